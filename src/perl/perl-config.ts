import { perlLibrary } from '../support/package.ts';
import type { PerlConfig, PerlTarget } from './interpreter.ts';
import { asHash, asList, asText, type PerlValue } from './values.ts';

/** Reads the text of `Config::config_sh`. */
export function parseConfig(text: string): PerlConfig {
  // Without a prototype it is a plain table, which is quicker to fill with this many keys.
  const config: Record<string, string> = Object.create(null);
  for (const [, key = '', value = ''] of text.matchAll(/^(\w+)='(.*)'$/gm))
    config[key] = value === 'undef' ? '' : value;
  return config;
}

/** Returns the same object if nothing differs, because copying a thousand keys takes a millisecond. */
export function withChanges(config: PerlConfig, changes: PerlConfig): PerlConfig {
  const differs = Object.keys(changes).some((key) => changes[key] !== config[key]);
  return differs ? Object.assign(Object.create(null), config, changes) : config;
}

/** Parses Modmake::Target's report on a running perl. Its `outline` omits most of `%Config`; pass that as `known`. */
export function targetFromReport(report: PerlValue, known?: PerlConfig): PerlTarget {
  const { path, inc, config_sh: shellText, changed } = asHash(report);
  const changes = Object.entries(asHash(changed)).map(([key, value]) => [key, asText(value)]);
  const config = withChanges(known ?? parseConfig(asText(shellText)), Object.fromEntries(changes));
  return { path: asText(path), config, inc: asList(inc).filter((folder) => !folder.startsWith(perlLibrary)) };
}
