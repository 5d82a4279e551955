// Ends a transaction from its journal alone. Each function can be cut off anywhere and run again.
import { dirname } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, makeFolder, removeTree } from '../fs/files.ts';
import {
  hiddenPath,
  isInNewFolder,
  type Journal,
  journalPath,
  nurseryOf,
  type Phase,
  phaseOfJournal,
  readJournal,
  type Step,
} from './journal.ts';

const FOLDER_STAYS = ['ENOENT', 'ENOTEMPTY', 'EEXIST', 'ENOTDIR', 'EACCES', 'EPERM', 'EBUSY', 'EROFS'];

export function removeIfEmpty(fs: FileSystem, folder: string): void {
  ignoringErrors(FOLDER_STAYS, () => fs.removeDirectory(folder));
}

/** Every change is made on the file system of one of these. */
export function workFoldersOf(steps: readonly Step[]): string[] {
  return [...new Set(steps.map(({ workFolder }) => workFolder))];
}

export function nurseriesOf(journal: Journal): string[] {
  return workFoldersOf(journal.steps.filter(isInNewFolder)).map((folder) => nurseryOf(journal, folder));
}

/** The folders whose entries a transaction changes. */
function changedFolders({ steps, newFolders }: Journal): string[] {
  const parents = [...steps.map(({ path }) => path), ...newFolders].map((path) => dirname(path));
  return [...new Set([...parents, ...workFoldersOf(steps)])];
}

/** The steps that come first, and so are undone last. */
const MADE_ROOM = ['respell', 'clear', 'clear-folder'];

function putBack(fs: FileSystem, journal: Journal): void {
  const restore = (index: number, path: string) => {
    const old = hiddenPath(journal, index, 'old');
    if (fs.lstat(old)) fs.rename(old, path);
  };
  const lastFirst = [...journal.steps.entries()].reverse();
  for (const [index, { action, path }] of lastFirst) {
    if (MADE_ROOM.includes(action) || fs.lstat(hiddenPath(journal, index, 'new'))) continue;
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

/** Brings back the old tree, or after `done` clears up around the new one, and removes the journal. */
export async function settle(fs: FileSystem, journal: Journal, phase: Phase): Promise<void> {
  const { stateFolder } = journal;
  if (phase === 'applying') {
    putBack(fs, journal);
    await fs.sync(changedFolders(journal), workFoldersOf(journal.steps));
    // `putBack` reads the hidden files as progress, so it must never run again once they start to go.
    fs.rename(journalPath(stateFolder, 'applying'), journalPath(stateFolder, 'staging'));
    await fs.sync([stateFolder]);
    return settle(fs, journal, 'staging');
  }
  for (const nursery of nurseriesOf(journal)) removeTree(fs, nursery);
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

/** Settles whatever an earlier holder of the lock left, and gives the phase that it had reached. */
export async function recover(fs: FileSystem, stateFolder: string): Promise<Phase | undefined> {
  const phase = phaseOfJournal(fs, stateFolder);
  if (phase) await settle(fs, readJournal(fs, stateFolder, phase), phase);
  return phase;
}
