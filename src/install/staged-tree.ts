import type { FileSystem } from '../fs/file-system.ts';
import { isInside } from '../fs/files.ts';
import { foldersAbove } from './changes.ts';
import { isRemovable } from './survey.ts';

/** Finds the DESTDIR that a tree was installed under: a prefix that turns one of `files` into a file in the tree. */
export function findDestdir(fs: FileSystem, tree: string, files: readonly string[]): string | undefined {
  const candidates = [tree, ...foldersAbove([tree], (folder) => folder !== '/')];
  const holds = (destdir: string, path: string) => isInside(destdir + path, tree) && isRemovable(fs, destdir + path);
  return candidates.find((destdir) => files.some((path) => holds(destdir, path)));
}
