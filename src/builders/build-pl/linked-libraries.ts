// If the linker exits with status 0 but writes nothing, Module::Build and Module::Build::Tiny install no library and
// report no error. This check catches that.
import { basename, join, relative } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { filesBelow, isDirectory } from '../../fs/files.ts';
import { ADVICE_FOR_MISSING_OUTPUT } from '../../support/advice.ts';
import { ModmakeError } from '../../support/errors.ts';

/** Both tools create the library's folder just before they link, so an empty folder means that the link failed. */
function foldersWithoutLibrary(fs: FileSystem, folder: string): string[] {
  const entries = isDirectory(fs, folder) ? fs.readDirectory(folder) : [];
  const below = entries.filter(({ kind }) => kind === 'directory');
  const hasFile = entries.some(({ name, kind }) => kind !== 'directory' && !name.endsWith('.bs'));
  return [...(hasFile ? [] : [folder]), ...below.flatMap(({ name }) => foldersWithoutLibrary(fs, join(folder, name)))];
}

export function requireLinkedLibraries(fs: FileSystem, top: string): void {
  const auto = join(top, 'blib/arch/auto');
  if (!isDirectory(fs, auto)) return;
  const sources = new Set(filesBelow(fs, join(top, 'lib')));
  const objects = new Set([...sources, ...filesBelow(fs, join(top, 'temp'))].map((name) => basename(name)));
  for (const folder of foldersWithoutLibrary(fs, auto)) {
    if (!sources.has(`${relative(auto, folder)}.xs`) || !objects.has(`${basename(folder)}.o`)) continue;
    const message = `the linker exited with status 0, but did not write a library in ${relative(top, folder)}`;
    throw new ModmakeError('step-failed', message, { hint: ADVICE_FOR_MISSING_OUTPUT });
  }
}
