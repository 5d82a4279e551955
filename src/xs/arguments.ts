import { UsageError } from '../support/errors.ts';
import { nearestName } from '../support/suggest.ts';
import type { TranslateOptions } from './translate-options.ts';

const SWITCHES = [
  'prototypes',
  'versioncheck',
  'linenumbers',
  'optimize',
  'inout',
  'argtypes',
  'hiertype',
  'except',
  'C++',
] as const;
const VALUE_FLAGS = ['typemap', 'output', 'csuffix', 's', 'strip'] as const;

const FLAGS = [...SWITCHES, ...SWITCHES.map((name) => `no${name}`), ...VALUE_FLAGS];

const HELP_HINT = 'run `modmake xs --help` to list the flags';

/** As in xsubpp, flags are case-insensitive and may be shortened to any unambiguous prefix. */
function fullFlagName(written: string): string {
  const wanted = written.toLowerCase().replace(/^no-/, 'no');
  const exact = FLAGS.find((flag) => flag.toLowerCase() === wanted);
  const [first, ...others] = exact ? [exact] : FLAGS.filter((flag) => flag.toLowerCase().startsWith(wanted));
  if (first && others.length === 0) return first;
  if (first)
    throw new UsageError(`-${written} could be -${[first, ...others].join(' or -')}`, 'use the full flag name');
  const nearest = nearestName(written, FLAGS);
  throw new UsageError(`unknown flag -${written}`, nearest ? `did you mean -${nearest}?` : HELP_HINT);
}

/** Reads xsubpp's command line: flags with one dash or two, and one XS file. */
export function parseXsubppArguments(argv: readonly string[]): TranslateOptions {
  const options: Omit<TranslateOptions, 'filename'> = {};
  const files: string[] = [];
  const rest = [...argv];
  for (let argument = rest.shift(); argument !== undefined; argument = rest.shift()) {
    if (argument === '--') {
      files.push(...rest.splice(0));
      break;
    }
    const [, written, attached] = /^--?([^=]+)(?:=(.*))?$/s.exec(argument) ?? [];
    if (written === undefined) {
      files.push(argument);
      continue;
    }
    const flag = fullFlagName(written);
    const valueFlag = VALUE_FLAGS.find((name) => name === flag);
    if (valueFlag) {
      const value = attached ?? rest.shift();
      if (value === undefined) throw new UsageError(`-${flag} needs a value`, HELP_HINT);
      if (valueFlag === 'typemap') options.typemap = [...(options.typemap ?? []), value];
      else options[valueFlag === 'strip' ? 's' : valueFlag] = value;
      continue;
    }
    if (attached !== undefined) throw new UsageError(`-${flag} takes no value`, HELP_HINT);
    const name = SWITCHES.find((candidate) => flag === candidate || flag === `no${candidate}`);
    if (name) options[name] = flag === name;
  }
  const [filename, ...extra] = files;
  if (filename === undefined) throw new UsageError('no XS file given', 'for example: modmake xs Foo.xs > Foo.c');
  if (extra.length > 0)
    throw new UsageError(`more than one XS file given: ${files.join(', ')}`, 'translate one at a time');
  return { ...options, filename };
}
