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
import { ignoreSystemErrors, ModmakeError, systemErrorCode, systemErrorReason } from './errors.ts';

export interface ScratchFolder {
  path: string;
  remove(): void;
  /** Returns a clearer error if the work failed because this folder's disk is full, and otherwise the same error. */
  explain(error: unknown): unknown;
}

/** A folder's name identifies its owner: the process id, and a hash of the machine or container. */
const NAME = /^modmake-run-([1-9]\d{0,8})-([0-9a-f]{8})-\w{6}$/;
/** We cannot check whether a process in another container is alive, but no run lasts this long. */
const ABANDONED_AFTER_MS = 7 * 24 * 60 * 60 * 1000;
const NEARLY_FULL_BYTES = 1 << 20;
const OTHER_FOLDER_HINT = 'set TMPDIR to a writable folder with free space';

const cleanedParents = new Set<string>();
let ownMachine: string | undefined;

function machineTag(): string {
  const name = `${process.getBuiltinModule('node:os').hostname()} ${ignoreSystemErrors(() => readlinkSync('/proc/self/ns/pid'))}`;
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

/** Gives the owner full access to every folder in the tree. Names are kept as bytes, and links are not followed. */
function makeTreeWritable(folder: Buffer): void {
  chmodSync(folder, 0o700);
  for (const name of readdirSync(folder, { encoding: 'buffer' })) {
    const path = Buffer.concat([folder, Buffer.from('/'), name]);
    if (lstatSync(path).isDirectory()) makeTreeWritable(path);
  }
}

/** Archives and builds can leave read-only folders, so after a failure this fixes the modes and tries again. */
function removeFolder(path: string): void {
  try {
    rmSync(path, { recursive: true, force: true });
  } catch {
    // A failure to clean up must not hide the result of the work. A later run tries again.
    ignoreSystemErrors(() => makeTreeWritable(Buffer.from(path)));
    ignoreSystemErrors(() => rmSync(path, { recursive: true, force: true, maxRetries: 2 }));
  }
}

/** Removes the scratch folders left by this user's killed runs. */
function removeAbandonedFolders(parent: string): void {
  cleanedParents.add(parent);
  for (const name of ignoreSystemErrors(() => readdirSync(parent)) ?? []) {
    const [, pid, machine] = NAME.exec(name) ?? [];
    const stats = pid ? ignoreSystemErrors(() => lstatSync(join(parent, name))) : undefined;
    if (!stats?.isDirectory() || stats.uid !== process.geteuid?.()) continue;
    const isAbandoned =
      machine === ownMachine ? !isRunning(Number(pid)) : Date.now() - stats.mtimeMs > ABANDONED_AFTER_MS;
    if (isAbandoned) removeFolder(join(parent, name));
  }
}

function isDiskFullError(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return /ENOSPC|EDQUOT|no space left|quota exceeded/i.test(error.message) || isDiskFullError(error.cause);
}

/** A failed write may have no path, so this checks that the full disk is ours and not, say, the destination's. */
function explainDiskFull(error: unknown, parent: string, path: string): unknown {
  if (!isDiskFullError(error)) return error;
  const room = ignoreSystemErrors(() => statfsSync(path));
  const isFull = room && (room.bavail * room.bsize < NEARLY_FULL_BYTES || (room.files > 0 && room.ffree === 0));
  const place = error instanceof ModmakeError ? error.file : (error as NodeJS.ErrnoException).path;
  if (!isFull && !place?.startsWith(path)) return error;
  const details = { file: parent, hint: `free some space there, or ${OTHER_FOLDER_HINT}`, cause: error };
  return new ModmakeError('temporary-folder', 'the temporary folder is full', details);
}

/** Whether a file can be created in the folder, and could then be run. `access` fails on a noexec mount. */
export function tryTemporaryFolder(folder: string): { runsPrograms: boolean; refusal?: string } {
  const trial = join(folder, `.modmake-${Math.random().toString(36).slice(2)}.tmp`);
  try {
    writeFileSync(trial, '', { flag: 'wx', mode: 0o700 });
  } catch (error) {
    return { runsPrograms: false, refusal: systemErrorReason(error) };
  }
  const runsPrograms = ignoreSystemErrors(() => accessSync(trial, constants.X_OK) ?? true) ?? false;
  rmSync(trial, { force: true });
  return { runsPrograms };
}

/** The first candidate folder that can run programs, or else the first that is writable. */
function chooseParent(fallbackFolders: readonly string[]): string {
  const usual = [process.getBuiltinModule('node:os').tmpdir(), '/tmp', '/var/tmp'];
  // Builds find each other through PERL5LIB and PATH, which cannot name a folder with a colon.
  const candidates = [...usual, ...fallbackFolders].filter((folder) => !folder.includes(':'));
  let writable: string | undefined;
  for (const folder of candidates) {
    if (!usual.includes(folder)) ignoreSystemErrors(() => mkdirSync(folder, { recursive: true }));
    const { runsPrograms, refusal } = tryTemporaryFolder(folder);
    if (runsPrograms) return folder;
    if (!refusal) writable ??= folder;
  }
  return writable ?? candidates[0] ?? '/tmp';
}

/**
 * A private folder for this run's temporary files. If the run is killed, the next one removes it.
 * It is created in one of `fallbackFolders` if the usual folders are not writable or cannot run programs.
 */
export function makeScratchFolder(fallbackFolders: readonly string[] = []): ScratchFolder {
  const parent = chooseParent(fallbackFolders);
  ownMachine ??= machineTag();
  if (!cleanedParents.has(parent)) removeAbandonedFolders(parent);
  try {
    const path = realpathSync(mkdtempSync(join(parent, `modmake-run-${process.pid}-${ownMachine}-`)));
    return { path, remove: () => removeFolder(path), explain: (error) => explainDiskFull(error, parent, path) };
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
export function enclosingScratchFolder(path: string): string | undefined {
  const names = path.split('/');
  const at = names.findIndex((name) => NAME.test(name));
  return at < 0 ? undefined : names.slice(0, at + 1).join('/');
}

/** Runs `work` with a scratch folder, and removes the folder afterwards. */
export async function withScratchFolder<Result>(
  fallbackFolders: readonly string[],
  work: (path: string) => Promise<Result>,
): Promise<Result> {
  const scratch = makeScratchFolder(fallbackFolders);
  try {
    return await work(scratch.path);
  } catch (error) {
    throw scratch.explain(error);
  } finally {
    scratch.remove();
  }
}
