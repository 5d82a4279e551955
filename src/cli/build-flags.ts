// Flags of every command that builds. They stand apart so that a sync with nothing to do loads no builder.
import { InvalidArgumentError, Option } from 'commander';

function jobCount(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError('Give a number of 1 or more.');
  return Number(text);
}

export function jobsFlag(): Option {
  return new Option(
    '-j, --jobs <count>',
    'how many jobs run at once (default: one for each processor that it may use)',
  ).argParser(jobCount);
}

export function launcherFlag(): Option {
  return new Option('--launcher <program>', 'run compilers through this, such as ccache, or "none"');
}

export function allowUndefinedFlag(): Option {
  return new Option('--allow-undefined', 'accept a library that has undefined symbols');
}
