import type { FileSystem } from '../fs/file-system.ts';
import { isInside } from '../fs/files.ts';
import { foldersAbove } from './changes.ts';
import { isRemovable } from './survey.ts';

/** The DESTDIR that a tree was installed under, if the paths that its packlist names are in it below that. */
export function findDestdir(fs: FileSystem, tree: string, files: readonly string[]): string | undefined {
  const candidates = [tree, ...foldersAbove([tree], (folder) => folder !== '/')];
  const holds = (destdir: string, path: string) => isInside(destdir + path, tree) && isRemovable(fs, destdir + path);
  return candidates.find((destdir) => files.some((path) => holds(destdir, path)));
}
