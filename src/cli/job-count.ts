import { InvalidArgumentError } from 'commander';

export function jobCount(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError('Give a number of 1 or more.');
  return Number(text);
}
