import type { DirectoryEntry, FileStatus, FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, UNREACHABLE } from '../fs/files.ts';
import { plainTextOf } from '../packlist/read.ts';
import { type InstalledModule, PACKLIST, packlistPath, realFolder, STATE_FOLDER } from './layout.ts';

/** `Foo` holds modules. `5.36.0`, `site_perl` and `x86_64-linux` may hold another library folder. */
const NAMESPACE = /^[A-Z_]\w*$/;
const MAX_NESTING = 4;

function entriesOf(fs: FileSystem, folder: string): DirectoryEntry[] {
  return ignoringErrors(UNREACHABLE, () => fs.readDirectory(folder)) ?? [];
}

function statusOf(fs: FileSystem, path: string): FileStatus | undefined {
  return ignoringErrors(UNREACHABLE, () => fs.lstat(path));
}

function homesBelow(fs: FileSystem, folder: string, everywhere: boolean, depth: number): string[] {
  const entries = entriesOf(fs, folder);
  const isHome = entries.some(({ name }) => name === 'auto' || name === STATE_FOLDER);
  const mayHoldMore = ({ name, kind }: DirectoryEntry) => {
    const isLinkedHome = kind === 'symlink' && folder.endsWith('/lib/perl5') && statusOf(fs, `${folder}/${name}/auto`);
    if ((kind !== 'directory' && !isLinkedHome) || name === 'auto' || name === STATE_FOLDER) return false;
    return everywhere || (depth < MAX_NESTING && !name.startsWith('.') && !NAMESPACE.test(name));
  };
  const children = entries.filter(mayHoldMore).map(({ name }) => `${folder === '/' ? '' : folder}/${name}`);
  const below = children.sort().flatMap((child) => homesBelow(fs, child, everywhere, depth + 1));
  return isHome ? [folder, ...below] : below;
}

/**
 * Finds the folders that may hold packlists: each of `folders`, followed by its version and architecture subfolders.
 * `everywhere` searches all subfolders instead.
 */
export function findHomes(fs: FileSystem, folders: readonly string[], everywhere = false): string[] {
  const unique = (paths: readonly string[]) => {
    const byRealPath = new Map<string, string>();
    for (const path of paths) {
      const real = realFolder(fs, path);
      if (!byRealPath.has(real)) byRealPath.set(real, path);
    }
    return [...byRealPath.values()];
  };
  return unique(unique(folders).flatMap((folder) => homesBelow(fs, folder, everywhere, 0)));
}

/**
 * Finds every packlist in these homes, in the order of the homes. A module in several homes appears once for each.
 * Pass `readAhead` if all the packlists will be read: reading one then replaces the check that it exists.
 */
export function findModules(fs: FileSystem, homes: readonly string[], readAhead = false): InstalledModule[] {
  const modules: InstalledModule[] = [];
  function walk(home: string, folder: string, name: string, links: number | undefined): void {
    const entries = entriesOf(fs, folder);
    const subfolders = entries.filter(({ kind }) => kind === 'directory');
    const packlist = entries.find((entry) => entry.name === PACKLIST);
    if (packlist && name)
      modules.push({ name, packlist: `${folder}/${PACKLIST}`, home, isPlainFile: packlist.kind === 'file' });
    // On most file systems a folder's link count is 2 plus its number of subfolders. If that holds here, a leaf folder
    // need not be listed, which avoids most of the work.
    const countsSubfolders = links === 2 + subfolders.length;
    for (const subfolder of subfolders) {
      const [path, inner] = [`${folder}/${subfolder.name}`, name ? `${name}::${subfolder.name}` : subfolder.name];
      const innerLinks = statusOf(fs, path)?.links;
      if (countsSubfolders && innerLinks === 2) addLeaf(home, `${path}/${PACKLIST}`, inner);
      else walk(home, path, inner, innerLinks);
    }
  }
  function addLeaf(home: string, packlist: string, name: string): void {
    const text = readAhead ? plainTextOf(fs, packlist) : undefined;
    if (text !== undefined) modules.push({ name, packlist, home, isPlainFile: true, text });
    else if (statusOf(fs, packlist)) modules.push({ name, packlist, home });
  }
  for (const home of homes) walk(home, `${home}/auto`, '', statusOf(fs, `${home}/auto`)?.links);
  return modules;
}

/** Finds one module's packlist in each of these homes, without scanning for other modules. */
export function findInstallsOf(fs: FileSystem, homes: readonly string[], name: string): InstalledModule[] {
  if (!name.split('::').every((part) => /^[^/\0]+$/.test(part) && part !== '.' && part !== '..')) return [];
  const candidates = homes.map((home) => ({ name, home, packlist: packlistPath(home, name) }));
  return candidates.filter(({ packlist }) => ignoringErrors(UNREACHABLE, () => fs.lstat(packlist)));
}
