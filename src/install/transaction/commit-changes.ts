// Applies a set of changes atomically. journal.ts describes the states on disk, and recover.ts rolls them back.
import { dirname } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, isDirectory, makeFolder, removeTree, UNREACHABLE } from '../../fs/files.ts';
import { errorMessage, ModmakeError, systemErrorCode, systemErrorReason } from '../../support/errors.ts';
import { type FileEdit, type FileWrite, resolveEdits, type TreeChanges } from './changes.ts';
import {
  hiddenPath,
  isInNewFolder,
  type Journal,
  type JournalPhase,
  type JournalStep,
  journalPath,
  newJournal,
  pathInStagingFolder,
  writeJournal,
} from './journal.ts';
import { planSteps } from './journal-steps.ts';
import { finishOrRollBack, recover, stagingFoldersOf, workFoldersOf } from './recover.ts';
import { SecondWriter } from './second-writer.ts';
import { writeContent } from './write-content.ts';

interface LockedRoot {
  fs: FileSystem;
  stateFolder: string;
  /** Folders above the state folder that must be synced, so that the journal can be found after a power cut. */
  unsynced: readonly string[];
  warn(message: string): void;
}

const FILES_PER_TICK = 128;

/** Some file systems have no hard links, and Linux refuses one to another user's file. */
const NO_HARD_LINK = ['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'EMLINK', 'ENOSYS'];

/** Backs up a file without moving it, so that its path always exists. Copies it if it cannot be linked. */
function backUpFile(fs: FileSystem, path: string, backup: string): 'copied' | 'linked' {
  const status = fs.lstat(path);
  if (status?.kind === 'symlink') {
    fs.makeSymlink(fs.readLink(path), backup);
    return 'linked';
  }
  try {
    fs.makeHardLink(path, backup);
    return 'linked';
  } catch (error) {
    if (!NO_HARD_LINK.includes(systemErrorCode(error) ?? '')) throw error;
    writeContent(fs, { path, content: { copyOf: path }, mtimeMs: status?.mtimeMs }, backup);
    return 'copied';
  }
}

/** Runs `action`, and makes a system error name `path`, which the user knows, instead of the hidden file. */
function withErrorPath(path: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw systemErrorCode(error) ? Object.assign(error as Error, { target: path }) : error;
  }
}

async function stageFiles(fs: FileSystem, journal: Journal, writes: ReadonlyMap<string, FileWrite>): Promise<void> {
  const workFolders = workFoldersOf(journal.steps);
  const folders = new Set(workFolders);
  const backups: string[] = [];
  function ensureFolder(folder: string, mode: number | undefined): void {
    if (folders.has(folder)) return;
    ensureFolder(dirname(folder), mode);
    makeFolder(fs, folder, mode);
    folders.add(folder);
  }
  const second = SecondWriter.for(fs, writes.values());
  const staged = new Map<string, FileWrite>();
  function stageStep(step: JournalStep, index: number, write: FileWrite): void {
    const hidden = hiddenPath(journal, index, 'new');
    if (isInNewFolder(step)) ensureFolder(dirname(hidden), write.folderMode);
    if (!second?.take(write, hidden)) writeContent(fs, write, hidden);
    staged.set(hidden, write);
    if (step.action !== 'replace') return;
    const backup = hiddenPath(journal, index, 'old');
    if (backUpFile(fs, step.path, backup) === 'copied') backups.push(backup);
  }

  let unwritten: Set<string> | undefined;
  try {
    for (const [index, step] of journal.steps.entries()) {
      const write = step.action === 'add' || step.action === 'replace' ? writes.get(step.path) : undefined;
      if (write) withErrorPath(step.path, () => stageStep(step, index, write));
      if (second && index % FILES_PER_TICK === 0) await new Promise(setImmediate);
    }
  } finally {
    // Wait after a failure too: no write may still be running when the rollback starts.
    unwritten = await second?.finish();
  }
  for (const [hidden, write] of staged) {
    if (!unwritten?.has(hidden)) continue;
    removeTree(fs, hidden);
    withErrorPath(write.path, () => writeContent(fs, write, hidden));
  }
  await fs.sync([...staged.keys(), ...backups, ...folders], workFolders);
}

/** Renames a staged folder into place. Returns false if it cannot: an install into another root may have created it. */
function tryRenameFolder(fs: FileSystem, hidden: string, folder: string): boolean {
  try {
    fs.rename(hidden, folder);
    return true;
  } catch (error) {
    if (['ENOTEMPTY', 'EEXIST', 'EXDEV'].includes(systemErrorCode(error) ?? '')) return false;
    throw error;
  }
}

async function applySteps(fs: FileSystem, journal: Journal, writes: ReadonlyMap<string, FileWrite>): Promise<void> {
  const clearedFolders = journal.steps.filter(({ action }) => action === 'clear-folder').map(({ path }) => path);
  const changed = new Set([...workFoldersOf(journal.steps), ...stagingFoldersOf(journal), ...clearedFolders]);
  const movedWithContent = new Map<string, boolean>();
  /** Puts a new folder in place. Returns whether its content came too; if not, each file must be moved. */
  function placeFolder(folder: string, step: JournalStep): boolean {
    const { path, workFolder } = step;
    if (folder === workFolder) return false;
    const known = movedWithContent.get(folder);
    if (known !== undefined) return known;
    const hidden = pathInStagingFolder(journal, workFolder, folder);
    const whole = placeFolder(dirname(folder), step) || tryRenameFolder(fs, hidden, folder);
    if (!whole) {
      makeFolder(fs, folder, writes.get(path)?.folderMode);
      changed.add(folder).add(hidden);
    }
    movedWithContent.set(folder, whole);
    return whole;
  }
  for (const [index, step] of journal.steps.entries()) {
    const { action, path } = step;
    withErrorPath(path, () => {
      if (action === 'respell') fs.rename(`${dirname(path)}/${step.from}`, path);
      else if (action === 'clear-folder') fs.removeDirectory(path);
      else if (action === 'clear' || action === 'remove') fs.rename(path, hiddenPath(journal, index, 'old'));
      else if (!placeFolder(dirname(path), step)) fs.rename(hiddenPath(journal, index, 'new'), path);
    });
  }
  await fs.sync([...changed], workFoldersOf(journal.steps));
}

async function rollBack(fs: FileSystem, stateFolder: string, cause: unknown): Promise<void> {
  try {
    await recover(fs, stateFolder);
  } catch (error) {
    const message = `${errorMessage(cause)}; undoing the change also failed: ${errorMessage(error)}`;
    const hint = 'fix the cause; the next modmake command on this install folder will then undo the change';
    throw new ModmakeError('rollback-failed', message, { file: dirname(stateFolder), hint, cause });
  }
}

async function runCommit({ fs, stateFolder, unsynced, warn }: LockedRoot, given: TreeChanges): Promise<void> {
  const changes = resolveEdits(fs, given);
  const journal = newJournal(stateFolder, planSteps(fs, changes));
  if (journal.steps.length === 0) return;
  const writes = new Map(changes.writes.map((write) => [write.path, write]));
  const advance = (from: JournalPhase, to: JournalPhase) =>
    fs.rename(journalPath(stateFolder, from), journalPath(stateFolder, to));

  try {
    writeJournal(fs, journal);
    await fs.sync([journalPath(stateFolder, 'staging'), stateFolder, ...unsynced]);
    await stageFiles(fs, journal, writes);
    advance('staging', 'applying');
    await fs.sync([stateFolder]);
    await applySteps(fs, journal, writes);
    advance('applying', 'done');
  } catch (error) {
    await rollBack(fs, stateFolder, error);
    throw error;
  }

  try {
    await fs.sync([stateFolder]);
    await finishOrRollBack(fs, journal, 'done');
  } catch (error) {
    warn(`the change is complete, but cleanup failed; the next modmake command will retry: ${errorMessage(error)}`);
  }
}

const EDIT_DENIED_CODES = ['EACCES', 'EPERM', 'EROFS', 'EISDIR', 'EBUSY'];

function isEditDenied(fs: FileSystem, { path }: FileEdit, error: unknown): boolean {
  if (!EDIT_DENIED_CODES.includes(systemErrorCode(error) ?? '')) return false;
  const { target, path: touched } = error as { target?: string; path?: string };
  const realPath = ignoringErrors(UNREACHABLE, () => fs.realPath(path));
  // The error from reading a folder as a file (EISDIR) has no path.
  const failedPath = target ?? touched ?? (realPath && isDirectory(fs, realPath) ? path : undefined);
  return failedPath !== undefined && [path, realPath].includes(failedPath);
}

/** Applies the changes, or throws and leaves the tree unchanged. An edit that is not permitted only gives a warning. */
export async function commitChanges(root: LockedRoot, changes: TreeChanges): Promise<void> {
  try {
    await runCommit(root, changes);
  } catch (error) {
    const refused = changes.edits.find((edit) => isEditDenied(root.fs, edit, error))?.path;
    if (refused === undefined) throw error;
    await commitChanges(root, { ...changes, edits: changes.edits.filter(({ path }) => path !== refused) });
    root.warn(`could not update ${refused}: ${systemErrorReason(error)}`);
  }
}
