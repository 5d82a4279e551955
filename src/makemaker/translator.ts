// Which XS translator a distribution uses, and what the translation reads.
import { dirname, join, posix } from 'node:path';
import { isFile, readText } from '../fs/files.ts';
import { perlLibrary } from '../support/package.ts';
import type { Distribution } from './distribution.ts';
import { isAccessibleFile } from './file-tests.ts';

export const OWN_XSUBPP = `${perlLibrary}/xsubpp`;

function perlsXsubpp(dist: Distribution): string | undefined {
  const candidates = dist.target.inc.map((folder) => dist.path(join(folder, 'ExtUtils/xsubpp')));
  return candidates.find((path) => isAccessibleFile(dist.fs, path));
}

/** modmake's xsubpp, unless the user asks for perl's or the distribution bundles its own in `@INC`. */
export function xsubppOf(dist: Distribution): string {
  const found = perlsXsubpp(dist);
  const isBundled = found?.startsWith(`${dist.root.folder}/`);
  if (found && isBundled) return found;
  return dist.settings.xsubpp === 'system' ? (found ?? `${dist.text('PERL_LIB')}/ExtUtils/xsubpp`) : OWN_XSUBPP;
}

/** From the lowest precedence to the highest. */
export function typemapsOf(dist: Distribution): string[] {
  const candidates = [`${dist.text('PERL_LIB')}/ExtUtils/typemap`, ...dist.list('TYPEMAPS'), 'typemap'];
  return candidates.filter((file) => isAccessibleFile(dist.fs, dist.path(file)));
}

/** The files that an XS file includes, directly or indirectly. Files that do not exist yet are omitted. */
export function includedFiles(dist: Distribution, xsFile: string): string[] {
  const reached = new Set([xsFile]);
  for (const file of reached) {
    if (!isFile(dist.fs, dist.path(file))) continue;
    for (const [, name = ''] of readText(dist.fs, dist.path(file)).matchAll(/^INCLUDE:[ \t]*(\S+)[ \t]*$/gm)) {
      const included = posix.join(dirname(xsFile), name);
      if (isFile(dist.fs, dist.path(included))) reached.add(included);
    }
  }
  return [...reached].slice(1);
}
