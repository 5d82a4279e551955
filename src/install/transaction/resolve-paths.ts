// Resolves the paths that a transaction writes to, allowing for dangling links and disks that ignore case.
import { basename, dirname, join, resolve } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isInside } from '../../fs/files.ts';
import { createCaseNormalizer } from '../../fs/spelling.ts';
import type { TreeChanges } from './changes.ts';

/**
 * Returns a function that gives each folder one spelling, and follows a dangling link (`man -> share/man`) so that
 * the link's target gets created. A link that is in `removals`, or that points outside `top`, is not followed.
 */
export function createFolderResolver(
  fs: FileSystem,
  top: string,
  removals?: ReadonlySet<string>,
): (folder: string) => string {
  const spell = createCaseNormalizer(fs);
  const known = new Map([['/', { path: '/', exists: true }]]);
  function locate(folder: string): { path: string; exists: boolean } {
    const parent = locateCached(dirname(folder));
    const path = spell(join(parent.path, basename(folder)));
    if (!parent.exists) return { path, exists: false };
    const kind = fs.stat(path)?.kind;
    if (kind || removals?.has(folder) || fs.lstat(path)?.kind !== 'symlink')
      return { path, exists: kind === 'directory' };
    const target = resolve(fs.realPath(parent.path), fs.readLink(path));
    return isInside(target, fs.stat(top) ? fs.realPath(top) : top) ? locateCached(target) : { path, exists: false };
  }
  function locateCached(folder: string): { path: string; exists: boolean } {
    // Set a placeholder first, so that a cycle of links ends the recursion.
    if (!known.has(folder)) known.set(folder, { path: folder, exists: false }).set(folder, locate(folder));
    return known.get(folder) ?? { path: folder, exists: false };
  }
  return (folder) => locateCached(folder).path;
}

/** Returns the same changes, with the folder of each write and edit resolved. */
export function resolveWritePaths(fs: FileSystem, changes: TreeChanges, top: string): TreeChanges {
  if (changes.writes.length + changes.edits.length === 0) return changes;
  const resolveFolder = createFolderResolver(fs, top, new Set(changes.removals));
  const move = <Change extends { path: string }>(change: Change): Change => {
    const folder = dirname(change.path);
    const resolved = resolveFolder(folder);
    return resolved === folder ? change : { ...change, path: join(resolved, basename(change.path)) };
  };
  return { ...changes, writes: changes.writes.map(move), edits: changes.edits.map(move) };
}
