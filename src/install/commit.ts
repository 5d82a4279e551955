// Makes a set of changes all at once. journal.ts describes the states on disk, and recover.ts undoes them.
import { dirname } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, NO_MODES, setModeIfPossible } from '../fs/files.ts';
import { errorMessage, ModmakeError, systemErrorCode } from '../support/errors.ts';
import { type Changes, planSteps, resolveEdits, type Write } from './changes.ts';
import {
  hiddenPath,
  inNursery,
  isInNewFolder,
  type Journal,
  journalPath,
  newJournal,
  type Phase,
  type Step,
  writeJournal,
} from './journal.ts';
import { nurseriesOf, recover, settle, workFoldersOf } from './recover.ts';

/** Some file systems have no hard links, and Linux refuses one to another user's file. */
const NO_HARD_LINK = ['EPERM', 'ENOTSUP', 'EOPNOTSUPP', 'EMLINK', 'ENOSYS'];

/** With `mode`, whatever the process's umask. An inherited set-group-ID bit stays. */
export function makeFolder(fs: FileSystem, folder: string, mode: number | undefined): void {
  fs.makeDirectory(folder, mode);
  const actual = mode === undefined ? undefined : fs.stat(folder)?.mode;
  if (mode === undefined || actual === undefined || (actual & 0o777) === mode) return;
  setModeIfPossible(fs, folder, (actual & 0o7000) | mode);
}

function writeContent(fs: FileSystem, { content, mode, mtimeMs }: Write, path: string): void {
  if ('copyOf' in content) {
    fs.copyFile(content.copyOf, path);
    if (mode !== undefined) setModeIfPossible(fs, path, mode);
  } else {
    fs.writeFile(path, Buffer.isBuffer(content) ? content : content.read(), mode);
  }
  // Where a mount gives every file one owner, nobody else may set a date.
  if (mtimeMs !== undefined) ignoringErrors(NO_MODES, () => fs.setModifiedTime(path, mtimeMs));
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
  const workFolders = workFoldersOf(journal.steps);
  const folders = new Set(workFolders);
  const files: string[] = [];
  function provide(folder: string, mode: number | undefined): void {
    if (folders.has(folder)) return;
    provide(dirname(folder), mode);
    makeFolder(fs, folder, mode);
    folders.add(folder);
  }
  for (const [index, step] of journal.steps.entries()) {
    const write = step.action === 'clear' ? undefined : writes.get(step.path);
    if (!write) continue;
    const staged = hiddenPath(journal, index, 'new');
    atPath(step.path, () => {
      if (isInNewFolder(step)) provide(dirname(staged), write.folderMode);
      writeContent(fs, write, staged);
      if (step.action !== 'replace') return;
      const backup = hiddenPath(journal, index, 'old');
      if (keepOld(fs, step.path, backup) === 'copied') files.push(backup);
    });
    files.push(staged);
  }
  await fs.sync([...files, ...folders], workFolders);
}

/** Says whether it did. An install into another root may have made the folder meanwhile. */
function moveWhole(fs: FileSystem, hidden: string, folder: string): boolean {
  try {
    fs.rename(hidden, folder);
    return true;
  } catch (error) {
    if (['ENOTEMPTY', 'EEXIST', 'EXDEV'].includes(systemErrorCode(error) ?? '')) return false;
    throw error;
  }
}

async function apply(fs: FileSystem, journal: Journal, writes: ReadonlyMap<string, Write>): Promise<void> {
  const changed = new Set([...workFoldersOf(journal.steps), ...nurseriesOf(journal)]);
  const cameWhole = new Map<string, boolean>();
  /** Brings a new folder into place, and says whether its content came with it. */
  function bring(folder: string, step: Step): boolean {
    const { path, workFolder } = step;
    if (folder === workFolder) return false;
    const known = cameWhole.get(folder);
    if (known !== undefined) return known;
    const hidden = inNursery(journal, workFolder, folder);
    const whole = bring(dirname(folder), step) || moveWhole(fs, hidden, folder);
    if (!whole) {
      makeFolder(fs, folder, writes.get(path)?.folderMode);
      changed.add(folder).add(hidden);
    }
    cameWhole.set(folder, whole);
    return whole;
  }
  for (const [index, step] of journal.steps.entries()) {
    const { action, path } = step;
    atPath(path, () => {
      if (action === 'clear' || action === 'remove') fs.rename(path, hiddenPath(journal, index, 'old'));
      else if (!bring(dirname(path), step)) fs.rename(hiddenPath(journal, index, 'new'), path);
    });
  }
  await fs.sync([...changed], workFoldersOf(journal.steps));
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
  const journal = newJournal(stateFolder, planSteps(fs, changes));
  if (journal.steps.length === 0) return;
  const writes = new Map(changes.writes.map((write) => [write.path, write]));
  const advance = (from: Phase, to: Phase) => fs.rename(journalPath(stateFolder, from), journalPath(stateFolder, to));

  try {
    writeJournal(fs, journal);
    await fs.sync([journalPath(stateFolder, 'staging'), stateFolder]);
    await stage(fs, journal, writes);
    advance('staging', 'applying');
    await fs.sync([stateFolder]);
    await apply(fs, journal, writes);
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
