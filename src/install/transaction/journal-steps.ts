// Turns changes into the steps of a journal.
import { dirname } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isInside } from '../../fs/files.ts';
import { createCanonicalizer } from '../../installed/layout.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { TreeChanges } from './changes.ts';
import type { Journal, JournalStep } from './journal.ts';

function blockedPathError(path: string, what: string): ModmakeError {
  return new ModmakeError('in-the-way', `${what}, so nothing was installed`, { file: path, hint: 'move or remove it' });
}

/** Steps that remove a folder, children first. A rename would fail on overlayfs for a folder of a lower layer. */
function clearFolderSteps(fs: FileSystem, folder: string, workFolder: string): JournalStep[] {
  const inside = fs.readDirectory(folder).flatMap(({ name, kind }): JournalStep[] => {
    const path = `${folder}/${name}`;
    return kind === 'directory' ? clearFolderSteps(fs, path, workFolder) : [{ action: 'clear', path, workFolder }];
  });
  return [...inside, { action: 'clear-folder', path: folder, workFolder, mode: fs.lstat(folder)?.mode }];
}

/**
 * Orders the changes so that a running perl finds what it needs: new files come before the replaced ones
 * that may use them, and old files go last.
 */
export function planSteps(
  fs: FileSystem,
  changes: TreeChanges,
): Pick<Journal, 'steps' | 'newFolders' | 'emptiedFolders'> {
  const canonical = createCanonicalizer(fs);
  // Two modules, or two spellings, may name one file.
  const removals = new Map(changes.removals.map((path) => [canonical(path), path]));
  const takeRemoval = (path: string) => removals.size > 0 && removals.delete(canonical(path));
  const steps: Record<'clear' | 'add' | 'replace', JournalStep[]> = { clear: [], add: [], replace: [] };
  const newFolders: string[] = [];
  const workFolders = new Map([['/', '/']]);

  /** Also adds the missing folders to `newFolders`, and a `clear` step for a removed file that blocks one. */
  function nearestExisting(folder: string): string {
    const known = workFolders.get(folder);
    if (known) return known;
    const above = nearestExisting(dirname(folder));
    const kind = above === dirname(folder) ? fs.lstat(folder)?.kind : undefined;
    const isCleared = kind !== undefined && kind !== 'directory' && takeRemoval(folder);
    const exists = kind === 'directory' || (kind === 'symlink' && !isCleared && fs.stat(folder)?.kind === 'directory');
    if (isCleared) steps.clear.push({ action: 'clear', path: folder, workFolder: above });
    else if (kind && !exists) throw blockedPathError(folder, 'this path must be a folder but is not');
    if (!exists) newFolders.push(folder);
    workFolders.set(folder, exists ? folder : above);
    return exists ? folder : above;
  }

  for (const { path } of changes.writes) {
    const folder = dirname(path);
    const workFolder = nearestExisting(folder);
    const kind = workFolder === folder ? fs.lstat(path)?.kind : undefined;
    for (const step of kind === 'directory' ? clearFolderSteps(fs, path, workFolder) : []) {
      if (step.action === 'clear' && !takeRemoval(step.path))
        throw blockedPathError(path, 'a file must be installed at this path, but a folder is there');
      steps.clear.push(step);
    }
    const action = kind === undefined || kind === 'directory' ? 'add' : 'replace';
    steps[action].push({ action, path, workFolder });
  }

  const respell = (changes.respellings ?? []).map(({ path, from }): JournalStep => {
    return { action: 'respell', path, from, workFolder: dirname(path) };
  });
  const remove = [...removals.values()].map(
    (path): JournalStep => ({ action: 'remove', path, workFolder: dirname(path) }),
  );
  const cleared = (folder: string) => steps.clear.some(({ path }) => folder === path || isInside(folder, path));
  const emptiedFolders = [...new Set(changes.emptiedFolders)].filter((folder) => !cleared(folder));
  return {
    steps: [...respell, ...steps.clear, ...steps.add, ...steps.replace, ...remove],
    newFolders,
    emptiedFolders: emptiedFolders.sort().reverse(),
  };
}
