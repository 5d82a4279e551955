import type { Command } from 'commander';
import { chooseInterpreter } from '../../perl/choose-interpreter.ts';
import type { PerlTarget } from '../../perl/interpreter.ts';
import { UsageError } from '../../support/errors.ts';
import { nearestName } from '../../support/suggest.ts';
import { printData, printJson } from '../report/output.ts';

const SUMMARY_KEYS = [
  'version',
  'archname',
  'startperl',
  'cc',
  'installsitelib',
  'installsitearch',
  'installsitescript',
  'installsiteman1dir',
  'installsiteman3dir',
];

function checkKeys(keys: readonly string[], { config }: PerlTarget): void {
  const unknown = keys.find((key) => !Object.hasOwn(config, key));
  if (unknown === undefined) return;
  const nearest = nearestName(unknown, Object.keys(config));
  const hint = nearest ? `did you mean ${nearest}?` : 'run `modmake config --json` to see every key';
  throw new UsageError(`this perl's %Config has no key '${unknown}'`, hint);
}

function formatSummary({ path, config, inc }: PerlTarget): string {
  const rows = [
    ['perl', path],
    ...SUMMARY_KEYS.map((key) => [key, config[key] ?? '']),
    ...inc.map((folder, index) => [index === 0 ? '@INC' : '', folder]),
  ];
  return rows.map(([name = '', value]) => `${`${name.padEnd(20)}${value}`.trimEnd()}\n`).join('');
}

export function define(command: Command): void {
  command
    .argument('[KEY...]', "print only these keys' values from %Config, one per line")
    .option('--json', 'print everything, in the format that --target-config reads')
    .option('--perl <PATH>', 'the perl to describe, or `bundled`')
    .option('--target-config <FILE>', 'describe the perl in this file')
    .addHelpText('after', '\nExample:\n  modmake config --json > target.json')
    .action(async (keys: string[], options: { json?: boolean; perl?: string; targetConfig?: string }) => {
      const target = await (await chooseInterpreter(options.perl, options.targetConfig)).target();
      checkKeys(keys, target);
      const chosen = (names: string[]) => Object.fromEntries(names.map((key) => [key, target.config[key]]));
      if (!options.json) printData(keys.map((key) => `${target.config[key]}\n`).join('') || formatSummary(target));
      else if (keys.length > 0) printJson(chosen(keys));
      else printJson({ path: target.path, inc: target.inc, config: chosen(Object.keys(target.config).sort()) });
    });
}
