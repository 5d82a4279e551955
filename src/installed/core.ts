import { join, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isInside, UNREACHABLE } from '../fs/files.ts';
import { listedFiles } from './contents.ts';
import { createCanonicalizer, PACKLIST, realFolder } from './layout.ts';

/** The name under which the core is listed. */
export const CORE = 'Perl';

/** Files that only perl itself installs. They identify its folders even without a `%Config`. */
const CORE_MARKERS = ['strict.pm', 'Config_heavy.pl'];

export function isCoreFolder(fs: FileSystem, folder: string): boolean {
  return CORE_MARKERS.some((name) => ignoringErrors(UNREACHABLE, () => fs.lstat(join(folder, name))));
}

/**
 * Returns a function that tells whether a file belongs to Perl's core. Core files are those in the core's packlist or,
 * if a packager left that packlist out, all files in the core folders among `libraryFolders`.
 */
export function createCoreFileTest(fs: FileSystem, libraryFolders: readonly string[]): (path: string) => boolean {
  const canonical = createCanonicalizer(fs);
  const folders = libraryFolders.map((folder) => realFolder(fs, resolve(folder)));
  const innermostFirst = folders.toSorted((left, right) => right.length - left.length);
  const coreFolders = folders.filter((folder) => isCoreFolder(fs, folder));
  const packlists = coreFolders.map((folder) => join(folder, PACKLIST));
  const listed = new Set(packlists.flatMap((packlist) => listedFiles(fs, { packlist }).files).map(canonical));
  const unlisted = coreFolders.filter((folder) => !CORE_MARKERS.some((name) => listed.has(join(folder, name))));
  return (given) => {
    const path = canonical(given);
    if (listed.has(path) || packlists.includes(path)) return true;
    return unlisted.includes(innermostFirst.find((folder) => isInside(path, folder)) ?? '');
  };
}
