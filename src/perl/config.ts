import { perlLibrary } from '../support/package.ts';
import type { PerlTarget } from './interpreter.ts';
import { asHash, asList, asText, type PerlValue } from './values.ts';

/** Reads what `Modmake::Target::describe` reports of a running perl. */
export function targetFromReport(report: PerlValue): PerlTarget {
  const { path, inc, config_sh: shellText, changed } = asHash(report);
  const config: Record<string, string> = {};
  for (const [, key = '', value = ''] of asText(shellText).matchAll(/^(\w+)='(.*)'$/gm)) {
    config[key] = value === 'undef' ? '' : value;
  }
  for (const [key, value] of Object.entries(asHash(changed))) config[key] = asText(value);
  return { path: asText(path), config, inc: asList(inc).filter((folder) => !folder.startsWith(perlLibrary)) };
}
