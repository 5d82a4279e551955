// Makes a set of changes all at once. journal.ts describes the states on disk, and recover.ts undoes them.
import { dirname } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { errorMessage, ModmakeError, systemErrorCode } from '../support/errors.ts';
import { type Changes, planSteps, resolveEdits, type Write } from './changes.ts';
import { hiddenPath, type Journal, journalPath, type Phase, writeJournal } from './journal.ts';
import { changedFolders, recover, settle } from './recover.ts';

/** Files go to disk in groups of this many, off the main thread, while the next group is written. */
const SYNC_GROUP = 32;

/** Some file systems have no hard links, and Linux refuses one to another user's file. */
const NO_HARD_LINK = ['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'EMLINK', 'ENOSYS'];

/** With `mode`, whatever the process's umask. An inherited set-group-ID bit stays. */
export function makeFolder(fs: FileSystem, folder: string, mode: number | undefined): void {
  fs.makeDirectory(folder, mode);
  const actual = mode === undefined ? undefined : fs.stat(folder)?.mode;
  if (mode === undefined || actual === undefined || (actual & 0o777) === mode) return;
  fs.setMode(folder, (actual & 0o7000) | mode);
}

function writeContent(fs: FileSystem, { content, mode, mtimeMs }: Write, path: string): void {
  if ('copyOf' in content) {
    fs.copyFile(content.copyOf, path);
    if (mode !== undefined) fs.setMode(path, mode);
  } else {
    fs.writeFile(path, content, mode);
  }
  if (mtimeMs !== undefined) fs.setModifiedTime(path, mtimeMs);
}

/** Keeps the old file without ever taking it from its place. Says whether that took a copy. */
function keepOld(fs: FileSystem, path: string, backup: string): 'copied' | 'linked' {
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

/** Errors name the file that the user knows, not the hidden one. */
function atPath(path: string, action: () => void): void {
  try {
    action();
  } catch (error) {
    throw systemErrorCode(error) ? Object.assign(error as Error, { target: path }) : error;
  }
}

async function stage(fs: FileSystem, journal: Journal, writes: ReadonlyMap<string, Write>): Promise<void> {
  let unsynced: string[] = [];
  let syncing = Promise.resolve();
  for (const [index, { action, path }] of journal.steps.entries()) {
    const write = action === 'clear' ? undefined : writes.get(path);
    if (!write) continue;
    const [staged, backup] = [hiddenPath(journal, index, 'new'), hiddenPath(journal, index, 'old')];
    atPath(path, () => {
      writeContent(fs, write, staged);
      if (action === 'replace' && keepOld(fs, path, backup) === 'copied') unsynced.push(backup);
    });
    if (unsynced.push(staged) < SYNC_GROUP) continue;
    await syncing;
    syncing = fs.sync(unsynced);
    // If staging fails first, nobody waits for this one.
    syncing.catch(() => {});
    unsynced = [];
  }
  const workFolders = new Set(journal.steps.map(({ workFolder }) => workFolder));
  await syncing;
  await fs.sync([...unsynced, ...workFolders]);
}

function apply(fs: FileSystem, journal: Journal, writes: ReadonlyMap<string, Write>): void {
  const newFolders = new Set(journal.newFolders);
  function makeIfNew(folder: string, mode: number | undefined): void {
    if (!newFolders.delete(folder)) return;
    makeIfNew(dirname(folder), mode);
    makeFolder(fs, folder, mode);
  }
  for (const [index, { action, path }] of journal.steps.entries()) {
    atPath(path, () => {
      if (action === 'clear' || action === 'remove') return fs.rename(path, hiddenPath(journal, index, 'old'));
      makeIfNew(dirname(path), writes.get(path)?.folderMode);
      fs.rename(hiddenPath(journal, index, 'new'), path);
    });
  }
}

async function rollBack(fs: FileSystem, stateFolder: string, cause: unknown): Promise<void> {
  try {
    await recover(fs, stateFolder);
  } catch (error) {
    const message = `${errorMessage(cause)}; undoing the work failed too: ${errorMessage(error)}`;
    const hint = 'mend the cause, and the next modmake command on this tree will undo it';
    throw new ModmakeError('rollback-failed', message, { file: dirname(stateFolder), hint, cause });
  }
}

/** The caller holds the lock. If this throws, the tree is as it was. */
export async function commit(
  fs: FileSystem,
  stateFolder: string,
  given: Changes,
  warn: (message: string) => void,
): Promise<void> {
  const changes = resolveEdits(fs, given);
  const journal: Journal = { id: Math.random().toString(36).slice(2, 10), stateFolder, ...planSteps(fs, changes) };
  if (journal.steps.length === 0) return;
  const writes = new Map(changes.writes.map((write) => [write.path, write]));
  const advance = (from: Phase, to: Phase) => fs.rename(journalPath(stateFolder, from), journalPath(stateFolder, to));

  try {
    writeJournal(fs, journal);
    await fs.sync([journalPath(stateFolder, 'staging'), stateFolder]);
    await stage(fs, journal, writes);
    advance('staging', 'applying');
    await fs.sync([stateFolder]);
    apply(fs, journal, writes);
    await fs.sync(changedFolders(journal));
    advance('applying', 'done');
  } catch (error) {
    await rollBack(fs, stateFolder, error);
    throw error;
  }

  try {
    await fs.sync([stateFolder]);
    await settle(fs, journal, 'done');
  } catch (error) {
    warn(`the work is done, but clearing up is left to the next modmake command: ${errorMessage(error)}`);
  }
}
