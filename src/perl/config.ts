import { perlLibrary } from '../support/package.ts';
import type { PerlTarget } from './interpreter.ts';
import { asHash, asList, asText, type PerlValue } from './values.ts';

/** Reads what `Modmake::Target::describe` reports of a running perl. A later report omits `config_sh`. */
export function targetFromReport(report: PerlValue, earlier?: PerlTarget): PerlTarget {
  const { path, inc, config_sh: shellText, changed } = asHash(report);
  const config: Record<string, string | undefined> = { ...earlier?.config };
  for (const [, key = '', value = ''] of asText(shellText).matchAll(/^(\w+)='(.*)'$/gm)) {
    config[key] = value === 'undef' ? '' : value;
  }
  for (const [key, value] of Object.entries(asHash(changed))) config[key] = asText(value);
  return { path: asText(path), config, inc: asList(inc).filter((folder) => !folder.startsWith(perlLibrary)) };
}
