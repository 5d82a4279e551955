import {
  accessSync,
  chmodSync,
  constants,
  lstatSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readlinkSync,
  realpathSync,
  rmSync,
  statfsSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { ModmakeError, systemErrorCode, systemErrorReason, unlessRefused } from './errors.ts';

export interface ScratchFolder {
  path: string;
  remove(): void;
  /** What to throw for an error of the work in this folder: if the folder was full, one that says so. */
  explain(error: unknown): unknown;
}

/** A folder's name tells whose it is: the process, and the machine or container in which that number holds. */
const NAME = /^modmake-run-([1-9]\d{0,8})-([0-9a-f]{8})-\w{6}$/;
/** Another container's process cannot be asked after, but no run lasts this long. */
const ABANDONED_AFTER_MS = 7 * 24 * 60 * 60 * 1000;
const NEARLY_FULL_BYTES = 1 << 20;
const OTHER_FOLDER_HINT = 'name a folder with room, which you may write to, in TMPDIR';

const swept = new Set<string>();
let ownMachine: string | undefined;

function machineTag(): string {
  const name = `${process.getBuiltinModule('node:os').hostname()} ${unlessRefused(() => readlinkSync('/proc/self/ns/pid'))}`;
  const hash = Buffer.from(name).reduce((sum, byte) => (Math.imul(sum, 31) + byte) >>> 0, 0);
  return hash.toString(16).padStart(8, '0');
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return systemErrorCode(error) !== 'ESRCH';
  }
}

/** Names are kept as bytes, and links are not followed. */
function openUp(folder: Buffer): void {
  chmodSync(folder, 0o700);
  for (const name of readdirSync(folder, { encoding: 'buffer' })) {
    const path = Buffer.concat([folder, Buffer.from('/'), name]);
    if (lstatSync(path).isDirectory()) openUp(path);
  }
}

/** Archives and builds leave folders that their owner may not write to. */
function removeFolder(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // What still cannot go must not hide how the work ended. A later run tries again.
    unlessRefused(() => openUp(Buffer.from(path)));
    unlessRefused(() => rmSync(path, { recursive: true, force: true, maxRetries: 2 }));
  }
}

/** Removes what this user's killed runs have left. */
function sweep(parent: string): void {
  swept.add(parent);
  for (const name of unlessRefused(() => readdirSync(parent)) ?? []) {
    const [, pid, machine] = NAME.exec(name) ?? [];
    const stats = pid ? unlessRefused(() => lstatSync(join(parent, name))) : undefined;
    if (!stats?.isDirectory() || stats.uid !== process.geteuid?.()) continue;
    const isOver = machine === ownMachine ? !isRunning(Number(pid)) : Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS;
    if (isOver) removeFolder(join(parent, name));
  }
}

function isForWantOfRoom(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return /ENOSPC|EDQUOT|no space left|quota exceeded/i.test(error.message) || isForWantOfRoom(error.cause);
}

/** A failed write names no path, and the full disk may be another, such as the destination's. */
function explain(error: unknown, parent: string, path: string): unknown {
  if (!isForWantOfRoom(error)) return error;
  const room = unlessRefused(() => statfsSync(path));
  const isFull = room && (room.bavail * room.bsize < NEARLY_FULL_BYTES || (room.files > 0 && room.ffree === 0));
  const place = error instanceof ModmakeError ? error.file : (error as NodeJS.ErrnoException).path;
  if (!isFull && !place?.startsWith(path)) return error;
  const details = { file: parent, hint: `make room there, or ${OTHER_FOLDER_HINT}`, cause: error };
  return new ModmakeError('temporary-folder', 'the temporary folder is full', details);
}

/** Whether a file can be made in the folder, and could then be run. `access` fails where the mount is noexec. */
export function tryTemporaryFolder(folder: string): { runsPrograms: boolean; refusal?: string } {
  const trial = join(folder, `.modmake-${Math.random().toString(36).slice(2)}.tmp`);
  try {
    writeFileSync(trial, '', { flag: 'wx', mode: 0o700 });
  } catch (error) {
    return { runsPrograms: false, refusal: systemErrorReason(error) };
  }
  const runsPrograms = unlessRefused(() => accessSync(trial, constants.X_OK) ?? true) ?? false;
  rmSync(trial, { force: true });
  return { runsPrograms };
}

/** The first that can run programs, or else the first that can be written. */
function chooseParent(spareFolders: readonly string[]): string {
  const usual = [process.getBuiltinModule('node:os').tmpdir(), '/tmp', '/var/tmp'];
  // Builds find each other through PERL5LIB and PATH, which cannot name a folder with a colon.
  const candidates = [...usual, ...spareFolders].filter((folder) => !folder.includes(':'));
  let writable: string | undefined;
  for (const folder of candidates) {
    if (!usual.includes(folder)) unlessRefused(() => mkdirSync(folder, { recursive: true }));
    const { runsPrograms, refusal } = tryTemporaryFolder(folder);
    if (runsPrograms) return folder;
    if (!refusal) writable ??= folder;
  }
  return writable ?? candidates[0] ?? '/tmp';
}

/**
 * A private folder for this run's temporary files. If the run is killed, the next one removes it.
 * It lies in one of `spareFolders` if the usual places cannot be written or cannot run programs.
 */
export function makeScratchFolder(spareFolders: readonly string[] = []): ScratchFolder {
  const parent = chooseParent(spareFolders);
  ownMachine ??= machineTag();
  if (!swept.has(parent)) sweep(parent);
  try {
    const path = realpathSync(mkdtempSync(join(parent, `modmake-run-${process.pid}-${ownMachine}-`)));
    return { path, remove: () => removeFolder(path), explain: (error) => explain(error, parent, path) };
  } catch (cause) {
    const details = { file: parent, hint: OTHER_FOLDER_HINT, cause };
    throw new ModmakeError(
      'temporary-folder',
      `cannot make a temporary folder here: ${systemErrorReason(cause)}`,
      details,
    );
  }
}

/** The scratch folder that holds this path, if one does. */
export function scratchFolderAround(path: string): string | undefined {
  const names = path.split('/');
  const at = names.findIndex((name) => NAME.test(name));
  return at < 0 ? undefined : names.slice(0, at + 1).join('/');
}

/** Hands `work` a scratch folder, and removes it afterwards. */
export async function withScratchFolder<Result>(
  spareFolders: readonly string[],
  work: (path: string) => Promise<Result>,
): Promise<Result> {
  const scratch = makeScratchFolder(spareFolders);
  try {
    return await work(scratch.path);
  } catch (error) {
    throw scratch.explain(error);
  } finally {
    scratch.remove();
  }
}
