// Finishes or rolls back a transaction using only its journal. Each function is safe to interrupt and run again.
import { dirname } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, makeFolder, removeTree } from '../../fs/files.ts';
import {
  hiddenPath,
  isInNewFolder,
  type Journal,
  type JournalPhase,
  type JournalStep,
  journalPath,
  phaseOfJournal,
  readJournal,
  stagingFolderOf,
} from './journal.ts';

const FOLDER_NOT_REMOVABLE_CODES = ['ENOENT', 'ENOTEMPTY', 'EEXIST', 'ENOTDIR', 'EACCES', 'EPERM', 'EBUSY', 'EROFS'];

export function removeIfEmpty(fs: FileSystem, folder: string): void {
  ignoringErrors(FOLDER_NOT_REMOVABLE_CODES, () => fs.removeDirectory(folder));
}

/** The steps' distinct work folders. Together they cover every file system that the transaction changes. */
export function workFoldersOf(steps: readonly JournalStep[]): string[] {
  return [...new Set(steps.map(({ workFolder }) => workFolder))];
}

export function stagingFoldersOf(journal: Journal): string[] {
  return workFoldersOf(journal.steps.filter(isInNewFolder)).map((folder) => stagingFolderOf(journal, folder));
}

/** The folders whose entries a transaction changes. */
function changedFolders({ steps, newFolders }: Journal): string[] {
  const parents = [...steps.map(({ path }) => path), ...newFolders].map((path) => dirname(path));
  return [...new Set([...parents, ...workFoldersOf(steps)])];
}

/** The actions that are applied first, and so are undone last. */
const PREPARING_ACTIONS = ['respell', 'clear', 'clear-folder'];

function restoreOldTree(fs: FileSystem, journal: Journal): void {
  const restore = (index: number, path: string) => {
    const old = hiddenPath(journal, index, 'old');
    if (fs.lstat(old)) fs.rename(old, path);
  };
  const lastFirst = [...journal.steps.entries()].reverse();
  for (const [index, { action, path }] of lastFirst) {
    if (PREPARING_ACTIONS.includes(action) || fs.lstat(hiddenPath(journal, index, 'new'))) continue;
    if (action !== 'add') restore(index, path);
    else if (fs.lstat(path)?.kind === 'file') fs.removeFile(path);
  }
  for (const folder of journal.newFolders.toReversed()) removeIfEmpty(fs, folder);
  for (const [index, { action, path, from, mode }] of lastFirst) {
    if (action === 'clear') restore(index, path);
    if (action === 'clear-folder' && !fs.lstat(path)) makeFolder(fs, path, mode);
    if (action === 'respell' && fs.lstat(path)) fs.rename(path, `${dirname(path)}/${from}`);
  }
}

/** Restores the old tree or, in the `done` phase, cleans up after the change. Then removes the journal. */
export async function finishOrRollBack(fs: FileSystem, journal: Journal, phase: JournalPhase): Promise<void> {
  const { stateFolder } = journal;
  if (phase === 'applying') {
    restoreOldTree(fs, journal);
    await fs.sync(changedFolders(journal), workFoldersOf(journal.steps));
    // `restoreOldTree` infers progress from the hidden files, so it must not run again once their removal has started.
    fs.rename(journalPath(stateFolder, 'applying'), journalPath(stateFolder, 'staging'));
    await fs.sync([stateFolder]);
    return finishOrRollBack(fs, journal, 'staging');
  }
  for (const stagingFolder of stagingFoldersOf(journal)) removeTree(fs, stagingFolder);
  for (const [index, { action }] of journal.steps.entries()) {
    if (phase === 'staging') removeTree(fs, hiddenPath(journal, index, 'new'));
    if (action !== 'add') removeTree(fs, hiddenPath(journal, index, 'old'));
  }
  if (phase === 'done') for (const folder of journal.emptiedFolders) removeIfEmpty(fs, folder);
  const leftHiddenFiles = journal.steps.filter(
    (step) => phase === 'staging' || step.action !== 'add' || isInNewFolder(step),
  );
  const swept = workFoldersOf(leftHiddenFiles);
  await fs.sync(swept, swept);
  fs.removeFile(journalPath(stateFolder, phase));
}

/** Recovers the transaction that a previous lock holder left unfinished, if any. Returns the phase it had reached. */
export async function recover(fs: FileSystem, stateFolder: string): Promise<JournalPhase | undefined> {
  const phase = phaseOfJournal(fs, stateFolder);
  if (phase) await finishOrRollBack(fs, readJournal(fs, stateFolder, phase), phase);
  return phase;
}
