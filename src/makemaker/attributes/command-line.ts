import { readText } from '../../fs/files.ts';
import { asText, type PerlValue } from '../../perl/values.ts';
import { homeFolder } from '../../support/cache-folder.ts';
import { splitOptionWords } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { unknownAttributeWarning } from './attribute-warnings.ts';
import { attributeRow } from './table.ts';

const CONFLICTING_KEY: Record<string, string> = { PREFIX: 'INSTALL_BASE', INSTALL_BASE: 'PREFIX' };

type TildeContext = Pick<Distribution, 'env' | 'fs'>;

function homeOf(dist: TildeContext, user: string): string | undefined {
  if (user === '') return homeFolder(dist.env);
  if (!dist.fs.stat('/etc/passwd')) return undefined;
  const accounts = readText(dist.fs, '/etc/passwd').split('\n');
  return accounts.find((line) => line.startsWith(`${user}:`))?.split(':')[5];
}

export function expandTilde(dist: TildeContext, path: string): string {
  return path.replace(/^~([\w.-]*)(?=\/|$)/, (tilde, user: string) => homeOf(dist, user) ?? tilde);
}

export function parseSettings(dist: TildeContext, words: readonly string[]): Map<string, string> {
  const settings = new Map<string, string>();
  for (const word of words) {
    const [, name, value = ''] = /^(.*?)=(.*)$/s.exec(word) ?? [];
    if (name === undefined) continue;
    settings.set(name.toUpperCase(), expandTilde(dist, value));
  }
  return settings;
}

/** MakeMaker's `parse_args`, which a Makefile.PL calls on a hash of its own to see what the user asked for. */
export function parseArguments(dist: Distribution, words: readonly string[]): void {
  const settings = Object.fromEntries(parseSettings(dist, words));
  if (Object.keys(settings).length > 0) dist.set({ ...settings, ARGS: { ...dist.hash('ARGS'), ...settings } });
}

function attributeValue(name: string, text: string): PerlValue {
  if (name === 'AUTHOR') return [text];
  return attributeRow(name)?.[0] === 'list' ? text.split(name === 'DIR' ? ':' : /\s+/).filter(Boolean) : text;
}

/** Applies the KEY=VALUE arguments of PERL_MM_OPT and of the command line. The command line takes precedence. */
export function applyCommandLine(dist: Distribution, argv: readonly string[]): void {
  // A subdirectory inherits its settings from its parent, and reads only FIRST_MAKEFILE here.
  const given = parseSettings(dist, dist.parent ? argv.filter((word) => word.startsWith('FIRST_MAKEFILE=')) : argv);
  const envArguments = dist.parent ? [] : splitOptionWords(dist.env.PERL_MM_OPT ?? '');
  if (!envArguments) dist.author.warn('WARNING: PERL_MM_OPT has a quote that is not closed, and is ignored.\n');
  const fromEnv = parseSettings(dist, envArguments ?? []);
  for (const name of given.keys()) fromEnv.delete(CONFLICTING_KEY[name] ?? name);

  const args = { ...dist.hash('ARGS') };
  for (const [name, text] of [...fromEnv, ...given]) {
    if (!attributeRow(name)) dist.author.warn(unknownAttributeWarning(name));
    const value = attributeValue(name, text);
    dist.values[name] = value;
    args[name] = value;
  }
  dist.set({ ARGS: args });
  if (typeof dist.values.LIBS === 'string') dist.set({ LIBS: [asText(dist.values.LIBS)] });
  // PERL_MM_OPT's settings are included, so that the Makefile can rerun the script without that variable.
  dist.scriptArguments = [...[...fromEnv].map(([name, value]) => `${name}=${value}`), ...argv];
}
