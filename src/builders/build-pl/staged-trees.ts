// Splits a staged install into one tree for each role (lib, arch, script and so on), as in blib.
import { join, relative } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isDirectory, isFile, removeTree } from '../../fs/files.ts';
import type { InstallTree } from '../../install/install.ts';
import { sourceFiles } from './source-files.ts';
import type { StagedInstall } from './staging.ts';

/** If two types have the same install folder, its files count as the type that is listed first. */
export const ROLE_OF_TYPE: ReadonlyMap<string, InstallTree['role']> = new Map([
  ['lib', 'lib'],
  ['arch', 'arch'],
  ['script', 'script'],
  ['bin', 'bin'],
  ['libdoc', 'man3'],
  ['bindoc', 'man1'],
]);

/** The outermost folders that hold a file. */
function foldersWithFiles(fs: FileSystem, folder: string): string[] {
  const entries = isDirectory(fs, folder) ? fs.readDirectory(folder) : [];
  if (entries.some(({ kind }) => kind !== 'directory')) return [folder];
  return entries.flatMap(({ name }) => foldersWithFiles(fs, join(folder, name)));
}

/** Moves the files of each known type to a folder of that name in `blib`. */
export function splitStagedInstall(
  fs: FileSystem,
  { root, installPaths, packlist }: StagedInstall,
  blib: string,
): InstallTree[] {
  removeTree(fs, blib);
  fs.makeDirectory(blib);
  if (packlist && isFile(fs, join(root, packlist))) fs.removeFile(join(root, packlist));

  const trees = [...ROLE_OF_TYPE].flatMap(([type, role]): InstallTree[] => {
    const to = installPaths.get(type);
    return to ? [{ from: join(blib, type), to, role }] : [];
  });
  // Longest path first, because folders may be nested: under an install base, arch is inside lib.
  for (const { from, to } of trees.toSorted((left, right) => right.to.length - left.to.length)) {
    if (isDirectory(fs, join(root, to))) fs.rename(join(root, to), from);
  }
  // The installer would move lib's files to arch if arch has any. `Build` has already decided that, so hide the role.
  const [lib, arch] = ['lib', 'arch'].map((type) => sourceFiles(fs, blib, type).length > 0);
  const placed = trees.map((tree) =>
    lib && arch && tree.role === 'arch' ? { ...tree, role: 'other' as const } : tree,
  );
  const others = foldersWithFiles(fs, root).map((from) => ({
    from,
    to: join('/', relative(root, from)),
    role: 'other' as const,
  }));
  return [...placed, ...others];
}
