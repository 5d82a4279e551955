// Saves the cpanfile and the lockfile together with the transaction on local/. The new contents are staged on disk
// before the commit, so that a full disk changes nothing, and are renamed into place after it. If the run is killed in
// between, pending.json in local/ lets the next command finish the renames.
import { basename, dirname, join, relative } from 'node:path';
import type { Context } from '../builders/context.ts';
import { ignoringErrors, UNREACHABLE, writeFileAtomically } from '../fs/files.ts';
import { isWritable } from '../fs/writable.ts';
import { readJson } from '../installed/notes.ts';
import { hashOfFile, sha256 } from '../installed/records.ts';
import {
  errorMessage,
  ModmakeError,
  rethrowUnlessSystemError,
  systemErrorCode,
  systemErrorReason,
} from '../support/errors.ts';
import { syncFolderOf } from './application.ts';
import { INPUTS, readSaved, type Saved, type Setting } from './inputs.ts';
import { settleLocal } from './local.ts';
import type { Lock } from './lock.ts';
import { replaceFile, requireReplaceable, rewriteInPlace } from './replace-file.ts';
import { formatSnapshot } from './snapshot.ts';
import { dropStamp } from './stamp.ts';
import { formatSums } from './sums.ts';

export interface StagedFiles {
  put(): Promise<void>;
  /** Does nothing after `commit`. */
  discard(): void;
}

/** A file of local/ as the transaction will leave it, used to tell whether it committed. No content means removed. */
export interface Sign {
  path: string;
  content?: Uint8Array;
}

/** The content of pending.json. Values are SHA-256 hashes, or null for a missing file. */
interface Pending {
  format: number;
  before: Record<keyof Saved, string | null>;
  after: Record<keyof Saved, string | null>;
  /** The commit markers, keyed by their path below local/. */
  signs: Record<string, string | null>;
}

const FORMAT = 1;

function isSame(left: Buffer | undefined, right: Buffer | undefined): boolean {
  return left && right ? left.equals(right) : left === right;
}

export function changedInputs(before: Saved, after: Saved): (keyof Saved)[] {
  return INPUTS.filter((name) => !isSame(before[name], after[name]));
}

/** A file whose meaning is unchanged keeps its exact bytes, whatever its formatting or encoding. */
export function withLock(saved: Saved, before: Lock, after: Lock): Saved {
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
  held?: Uint8Array | string | undefined;
}

/** Follows a symlink, so that it stays a link. If the file's folder is not writable, stages in local/ instead. */
function placesOf({ fs, application }: Setting, name: keyof Saved): StagedFile {
  const exists = fs.stat(application[name]) !== undefined;
  const path = exists ? fs.realPath(application[name]) : application[name];
  const isAside = exists && !isWritable(dirname(path)) && isWritable(path);
  const staged = isAside
    ? join(syncFolderOf(application), `${name}.new`)
    : join(dirname(path), `.${basename(path)}.modmake-new`);
  return { path, staged };
}

function pendingPath({ application }: Setting): string {
  return join(syncFolderOf(application), 'pending.json');
}

function discardStaged(setting: Setting): void {
  for (const path of [pendingPath(setting), ...INPUTS.map((name) => placesOf(setting, name).staged)]) {
    ignoringErrors([...UNREACHABLE, 'EROFS', 'EPERM'], () => setting.fs.removeFile(path));
  }
}

/** A failure to write pending.json is ignored: after a kill, the next sync then just goes back to the old files. */
function notePending(setting: Setting, before: Saved, after: Saved, signs: readonly Sign[]): void {
  const hash = (content: Uint8Array | undefined) => (content ? sha256([content]) : null);
  const hashes = ({ sums, snapshot, cpanfile }: Saved) => ({
    sums: hash(sums),
    snapshot: hash(snapshot),
    cpanfile: hash(cpanfile),
  });
  const entries = signs.map(({ path, content }) => [relative(setting.application.local, path), hash(content)]);
  const pending: Pending = {
    format: FORMAT,
    before: hashes(before),
    after: hashes(after),
    signs: Object.fromEntries(entries),
  };
  ignoringErrors([...UNREACHABLE, 'EROFS', 'EPERM'], () => {
    dropStamp(setting);
    writeFileAtomically(setting.fs, pendingPath(setting), JSON.stringify(pending));
  });
}

/** The files that a killed run still had to rename. Empty if it did not commit, or if one was edited since. */
function leftToRename(setting: Setting, { before, after, signs }: Partial<Pending>): (keyof Saved)[] {
  const holds = (path: string, hash: string | null | undefined) => (hashOfFile(setting.fs, path) ?? null) === hash;
  if (!signs || !Object.entries(signs).every(([path, hash]) => holds(join(setting.application.local, path), hash)))
    return [];
  const left = INPUTS.filter((name) => !holds(setting.application[name], after?.[name]));
  // A kill during a rewrite in place leaves the file empty.
  const isUnedited = (name: keyof Saved) =>
    [before?.[name], sha256([])].some((hash) => holds(setting.application[name], hash));
  const isReady = (name: keyof Saved) => isUnedited(name) && holds(placesOf(setting, name).staged, after?.[name]);
  return left.every(isReady) ? left : [];
}

/** Finishes the renames of a killed run if it can, and removes the run's staged files. */
export async function settleStaged(context: Context, setting: Setting, mayFinish: boolean): Promise<void> {
  const pending = mayFinish ? readJson<Partial<Pending>>(setting.fs, pendingPath(setting)) : undefined;
  if (pending?.format === FORMAT) {
    await settleLocal(context, setting.application);
    const files = leftToRename(setting, pending).map((name) => placesOf(setting, name));
    await renameAll(setting, files);
    const names = files.map(({ path }) => basename(path)).join(', ');
    if (names) context.report({ kind: 'warning', message: `finished an interrupted change to ${names}` });
  }
  discardStaged(setting);
}

async function renameAll({ fs }: Setting, files: readonly StagedFile[]): Promise<void> {
  for (const { path, staged, held } of files) {
    await (held === undefined ? replaceFile(fs, staged, path) : rewriteInPlace(fs, path, held)).catch((error) => {
      rethrowUnlessSystemError(error);
      throw new ModmakeError('cannot-write-lock', `cannot be written: ${systemErrorReason(error)}`, {
        file: path,
        hint: 'the modules may have changed already; fix the cause, and run the command again',
      });
    });
  }
  await fs.sync([...new Set(files.map(({ path }) => dirname(path)))]);
}

export async function stageFiles(
  setting: Setting,
  before: Saved,
  after: Saved,
  signs: readonly Sign[] = [],
): Promise<StagedFiles> {
  const { fs, application } = setting;
  const changed = changedInputs(before, after);
  const edited = changedInputs(before, readSaved(setting)).find((name) => changed.includes(name));
  if (edited) {
    throw new ModmakeError('changed-meanwhile', 'this file was edited while modmake was running; nothing was changed', {
      file: application[edited],
      hint: 'run the command again',
    });
  }
  const files = changed.map((name) => {
    const [{ path, staged }, content] = [placesOf(setting, name), after[name] ?? ''];
    return { path, staged, content, held: isWritable(path) && !isWritable(dirname(staged)) ? content : undefined };
  });
  for (const { path, staged, content, held } of files) {
    if (held !== undefined) continue;
    try {
      requireReplaceable(fs, path, staged);
      fs.writeFile(staged, content, fs.stat(path)?.mode);
      await fs.sync([staged]);
      if (staged === files.at(-1)?.staged) notePending(setting, before, after, signs);
    } catch (error) {
      discardStaged(setting);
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
    async put() {
      await renameAll(setting, files);
      if (files.length > 0) discardStaged(setting);
    },
    discard: () => discardStaged(setting),
  };
}
