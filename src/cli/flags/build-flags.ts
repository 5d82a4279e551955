// Flags of every command that builds. They are separate from run-build.ts so that a no-op sync loads no builder.
import { InvalidArgumentError, Option } from 'commander';

function parseJobCount(text: string): number {
  if (!/^[1-9]\d{0,3}$/.test(text)) throw new InvalidArgumentError('Give a number of 1 or more.');
  return Number(text);
}

export function jobsFlag(): Option {
  return new Option(
    '-j, --jobs <count>',
    'how many jobs run at once (default: one for each available processor)',
  ).argParser(parseJobCount);
}

export function launcherFlag(): Option {
  return new Option('--launcher <program>', 'run compilers through this, such as ccache, or "none"');
}

export function allowUndefinedFlag(): Option {
  return new Option('--allow-undefined', 'accept a compiled library that has undefined symbols');
}

export function verboseFlag(): Option {
  return new Option('-v, --verbose', 'show every step and command');
}

export function quietFlag(): Option {
  return new Option('-q, --quiet', 'show only warnings and errors');
}
