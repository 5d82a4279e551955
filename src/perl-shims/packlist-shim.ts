import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { Packlist } from '../packlist/packlist.ts';
import { asHash, asText, isHash, type PerlValue } from '../perl/values.ts';
import { ModmakeError } from '../support/errors.ts';
import type { PerlShim } from './shim.ts';

export function textValues(hash: PerlValue | undefined): Record<string, string> {
  return Object.fromEntries(Object.entries(asHash(hash)).map(([key, value]) => [key, asText(value)]));
}

/** Replaces a packlist's entries with those of a Perl hash. A value that is not a hash means a plain entry. */
export function withEntries(packlist: Packlist, entries: PerlValue | undefined): Packlist {
  packlist.clear();
  for (const [path, value] of Object.entries(asHash(entries))) {
    packlist.set(path, isHash(value) ? textValues(value) : undefined);
  }
  return packlist;
}

function pathOf(cwd: string, file: PerlValue | undefined): string {
  if (typeof file !== 'string') throw new ModmakeError('no-packlist-file', 'No packlist filename specified');
  return resolve(cwd, file);
}

/** Serves perl/bundled/ExtUtils/Packlist.pm. */
export function createPacklistShim(fs: FileSystem): PerlShim {
  return {
    read(cwd, [file]) {
      const packlist = new Packlist(undefined, { fs }).read(pathOf(cwd, file));
      return Object.fromEntries([...packlist].map(([path, attributes]) => [path, attributes ?? null]));
    },
    write(cwd, [file, entries]) {
      withEntries(new Packlist(undefined, { fs }), entries).write(pathOf(cwd, file));
      return '1';
    },
  };
}
