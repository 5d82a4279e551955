import { perlLibrary } from '../support/package.ts';
import type { PerlConfig, PerlTarget } from './interpreter.ts';
import { asHash, asList, asText, type PerlValue } from './values.ts';

/** Every Makefile.PL of a run reports the same text. */
let lastParsed: { text: string; config: PerlConfig } | undefined;

function parseConfig(text: string): PerlConfig {
  if (lastParsed?.text === text) return lastParsed.config;
  const rows = [...text.matchAll(/^(\w+)='(.*)'$/gm)].map(([, key, value]) => [key, value === 'undef' ? '' : value]);
  lastParsed = { text, config: Object.fromEntries(rows) };
  return lastParsed.config;
}

/** Reads what `Modmake::Target::describe` reports of a running perl. A later report omits `config_sh`. */
export function targetFromReport(report: PerlValue, earlier?: PerlTarget): PerlTarget {
  const { path, inc, config_sh: shellText, changed } = asHash(report);
  const config: Record<string, string | undefined> = {
    ...(shellText ? parseConfig(asText(shellText)) : earlier?.config),
  };
  for (const [key, value] of Object.entries(asHash(changed))) config[key] = asText(value);
  return { path: asText(path), config, inc: asList(inc).filter((folder) => !folder.startsWith(perlLibrary)) };
}
