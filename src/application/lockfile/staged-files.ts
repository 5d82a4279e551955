// Saves the cpanfile and the lockfile together with the transaction on local/. The new contents are staged on disk
// before the commit, so that a full disk changes nothing, and are renamed into place after it. If the run is killed in
// between, pending.json in local/ lets the next command finish the renames.
import { basename, dirname, join, relative } from 'node:path';
import type { BuildContext } from '../../builders/context.ts';
import { ignoringErrors, UNREACHABLE, writeFileAtomically } from '../../fs/files.ts';
import { isWritable } from '../../fs/writable.ts';
import { readJson } from '../../installed/install-meta.ts';
import { hashOfFile, sha256 } from '../../installed/records.ts';
import {
  errorMessage,
  ModmakeError,
  rethrowUnlessSystemError,
  systemErrorCode,
  systemErrorReason,
} from '../../support/errors.ts';
import { syncFolderOf } from '../application.ts';
import {
  APPLICATION_FILES,
  type ApplicationContext,
  type ApplicationFiles,
  readApplicationFiles,
} from '../application-files.ts';
import { recoverLocal } from '../local/access.ts';
import { removeStamp } from '../sync/stamp.ts';
import type { Lockfile } from './lockfile.ts';
import { replaceFile, requireReplaceable, rewriteInPlace } from './replace-file.ts';
import { formatSnapshot } from './snapshot.ts';
import { formatSums } from './sums.ts';

export interface StagedFiles {
  commit(): Promise<void>;
  /** Does nothing after `commit`. */
  discard(): void;
}

/** A file of local/ as the transaction will leave it, used to tell whether it committed. No content means removed. */
export interface CommitMarker {
  path: string;
  content?: Uint8Array;
}

/** The content of pending.json. Values are SHA-256 hashes, or null for a missing file. */
interface PendingSave {
  format: number;
  before: Record<keyof ApplicationFiles, string | null>;
  after: Record<keyof ApplicationFiles, string | null>;
  /** The commit markers, keyed by their path below local/. */
  signs: Record<string, string | null>;
}

const FORMAT = 1;

function isSame(left: Buffer | undefined, right: Buffer | undefined): boolean {
  return left && right ? left.equals(right) : left === right;
}

export function changedFiles(before: ApplicationFiles, after: ApplicationFiles): (keyof ApplicationFiles)[] {
  return APPLICATION_FILES.filter((name) => !isSame(before[name], after[name]));
}

/** A file whose meaning is unchanged keeps its exact bytes, whatever its formatting or encoding. */
export function withLockfile(saved: ApplicationFiles, before: Lockfile, after: Lockfile): ApplicationFiles {
  const [snapshot, sums] = [formatSnapshot(after.entries), formatSums(after.sums)];
  return {
    cpanfile: saved.cpanfile,
    snapshot: saved.snapshot && snapshot === formatSnapshot(before.entries) ? saved.snapshot : Buffer.from(snapshot),
    sums: sums === formatSums(before.sums) ? saved.sums : Buffer.from(sums),
  };
}

interface StagedFile {
  path: string;
  /** The temporary file with the new content. */
  staged: string;
  /** The new content, kept in memory if the temporary file's folder is not writable. */
  inMemory?: Uint8Array | string | undefined;
}

/** Follows a symlink, so that it stays a link. If the file's folder is not writable, stages in local/ instead. */
function stagingPathsOf({ fs, application }: ApplicationContext, name: keyof ApplicationFiles): StagedFile {
  const exists = fs.stat(application[name]) !== undefined;
  const path = exists ? fs.realPath(application[name]) : application[name];
  const stagesInLocal = exists && !isWritable(dirname(path)) && isWritable(path);
  const staged = stagesInLocal
    ? join(syncFolderOf(application), `${name}.new`)
    : join(dirname(path), `.${basename(path)}.modmake-new`);
  return { path, staged };
}

function pendingPath({ application }: ApplicationContext): string {
  return join(syncFolderOf(application), 'pending.json');
}

function discardStaged(appContext: ApplicationContext): void {
  for (const path of [
    pendingPath(appContext),
    ...APPLICATION_FILES.map((name) => stagingPathsOf(appContext, name).staged),
  ]) {
    ignoringErrors([...UNREACHABLE, 'EROFS', 'EPERM'], () => appContext.fs.removeFile(path));
  }
}

/** A failure to write pending.json is ignored: after a kill, the next sync then just goes back to the old files. */
function writePending(
  appContext: ApplicationContext,
  before: ApplicationFiles,
  after: ApplicationFiles,
  markers: readonly CommitMarker[],
): void {
  const hash = (content: Uint8Array | undefined) => (content ? sha256([content]) : null);
  const hashes = ({ sums, snapshot, cpanfile }: ApplicationFiles) => ({
    sums: hash(sums),
    snapshot: hash(snapshot),
    cpanfile: hash(cpanfile),
  });
  const entries = markers.map(({ path, content }) => [relative(appContext.application.local, path), hash(content)]);
  const pending: PendingSave = {
    format: FORMAT,
    before: hashes(before),
    after: hashes(after),
    signs: Object.fromEntries(entries),
  };
  ignoringErrors([...UNREACHABLE, 'EROFS', 'EPERM'], () => {
    removeStamp(appContext);
    writeFileAtomically(appContext.fs, pendingPath(appContext), JSON.stringify(pending));
  });
}

/** The files that a killed run still had to rename. Empty if it did not commit, or if one was edited since. */
function findPendingRenames(
  appContext: ApplicationContext,
  { before, after, signs }: Partial<PendingSave>,
): (keyof ApplicationFiles)[] {
  const hasHash = (path: string, hash: string | null | undefined) => (hashOfFile(appContext.fs, path) ?? null) === hash;
  if (!signs || !Object.entries(signs).every(([path, hash]) => hasHash(join(appContext.application.local, path), hash)))
    return [];
  const left = APPLICATION_FILES.filter((name) => !hasHash(appContext.application[name], after?.[name]));
  // A kill during a rewrite in place leaves the file empty.
  const isUnedited = (name: keyof ApplicationFiles) =>
    [before?.[name], sha256([])].some((hash) => hasHash(appContext.application[name], hash));
  const isReady = (name: keyof ApplicationFiles) =>
    isUnedited(name) && hasHash(stagingPathsOf(appContext, name).staged, after?.[name]);
  return left.every(isReady) ? left : [];
}

/** Finishes the renames of a killed run if it can, and removes the run's staged files. */
export async function recoverStagedFiles(
  context: BuildContext,
  appContext: ApplicationContext,
  mayFinish: boolean,
): Promise<void> {
  const pending = mayFinish ? readJson<Partial<PendingSave>>(appContext.fs, pendingPath(appContext)) : undefined;
  if (pending?.format === FORMAT) {
    await recoverLocal(context, appContext.application);
    const files = findPendingRenames(appContext, pending).map((name) => stagingPathsOf(appContext, name));
    await renameAll(appContext, files);
    const names = files.map(({ path }) => basename(path)).join(', ');
    if (names) context.report({ kind: 'warning', message: `finished an interrupted change to ${names}` });
  }
  discardStaged(appContext);
}

async function renameAll({ fs }: ApplicationContext, files: readonly StagedFile[]): Promise<void> {
  for (const { path, staged, inMemory } of files) {
    await (inMemory === undefined ? replaceFile(fs, staged, path) : rewriteInPlace(fs, path, inMemory)).catch(
      (error) => {
        rethrowUnlessSystemError(error);
        throw new ModmakeError('cannot-write-lock', `cannot be written: ${systemErrorReason(error)}`, {
          file: path,
          hint: 'the modules may have changed already; fix the cause, and run the command again',
        });
      },
    );
  }
  await fs.sync([...new Set(files.map(({ path }) => dirname(path)))]);
}

export async function stageFiles(
  appContext: ApplicationContext,
  before: ApplicationFiles,
  after: ApplicationFiles,
  markers: readonly CommitMarker[] = [],
): Promise<StagedFiles> {
  const { fs, application } = appContext;
  const changed = changedFiles(before, after);
  const edited = changedFiles(before, readApplicationFiles(appContext)).find((name) => changed.includes(name));
  if (edited) {
    throw new ModmakeError('changed-meanwhile', 'this file was edited while modmake was running; nothing was changed', {
      file: application[edited],
      hint: 'run the command again',
    });
  }
  const files = changed.map((name) => {
    const [{ path, staged }, content] = [stagingPathsOf(appContext, name), after[name] ?? ''];
    return { path, staged, content, inMemory: isWritable(path) && !isWritable(dirname(staged)) ? content : undefined };
  });
  for (const { path, staged, content, inMemory } of files) {
    if (inMemory !== undefined) continue;
    try {
      requireReplaceable(fs, path, staged);
      fs.writeFile(staged, content, fs.stat(path)?.mode);
      await fs.sync([staged]);
      if (staged === files.at(-1)?.staged) writePending(appContext, before, after, markers);
    } catch (error) {
      discardStaged(appContext);
      if (!systemErrorCode(error)) throw error;
      const reason = /: ([^,]+)/.exec(errorMessage(error))?.[1] ?? systemErrorCode(error);
      throw new ModmakeError('cannot-write-lock', `cannot be written: ${reason}; nothing was changed`, {
        file: path,
        hint: ['ENOSPC', 'EDQUOT'].includes(systemErrorCode(error) ?? '')
          ? 'free some disk space, and try again'
          : '`modmake sync --frozen` installs without writing the lockfile',
      });
    }
  }
  return {
    async commit() {
      await renameAll(appContext, files);
      if (files.length > 0) discardStaged(appContext);
    },
    discard: () => discardStaged(appContext),
  };
}
