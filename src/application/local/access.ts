// Safe access to local/: only one sync runs at a time, and an interrupted change is recovered before a scan.
import { dirname, join } from 'node:path';
import type { BuildContext } from '../../builders/context.ts';
import { ignoringErrors, readText, UNREACHABLE, writeFileAtomically } from '../../fs/files.ts';
import { removeIfEmpty } from '../../install/transaction/recover.ts';
import { recoverHomes } from '../../install/transaction/transaction.ts';
import type { PerlConfig } from '../../perl/interpreter.ts';
import { ModmakeError, systemErrorCode } from '../../support/errors.ts';
import { type Application, libraryOf, syncFolderOf } from '../application.ts';
import { relocate } from './relocate.ts';
import { type InstalledDistribution, scanLocal } from './scan-local.ts';

const MAX_LOCK_ATTEMPTS = 100;

function cannotWrite({ local }: Application, code: string, cause: unknown): ModmakeError {
  const isInTheWay = ['ENOTDIR', 'EEXIST', 'ENOENT'].includes(code);
  const hint =
    code === 'ENOSPC'
      ? 'free some disk space'
      : "run this as the folder's owner, or choose another folder with --lib DIR";
  const details = { file: local, hint: isInTheWay ? 'move or remove it' : hint, cause };
  return new ModmakeError('not-writable', isInTheWay ? 'this is not a folder' : `cannot write here (${code})`, details);
}

/**
 * Runs `work` under the file lock of local/, and then removes the folders made for the lock if they are empty.
 * If local/ is not writable, `work` runs without the lock and is given the error.
 */
export async function withSyncLock<Result>(
  context: BuildContext,
  application: Application,
  work: (writeError?: ModmakeError) => Promise<Result>,
) {
  const { fs, report, signal } = context;
  const folder = syncFolderOf(application);
  const made: string[] = [];
  for (let path = folder; !ignoringErrors(UNREACHABLE, () => fs.lstat(path)); path = dirname(path)) made.push(path);
  const onWait = () =>
    report({ kind: 'stage', text: `waiting for another modmake that is changing ${application.local}` });
  const interruption = new Promise<never>((_, reject) =>
    signal?.addEventListener('abort', () => reject(signal.reason)),
  );
  interruption.catch(() => {});
  let unlock: (() => void) | undefined;
  try {
    for (let attempt = 1; !unlock; attempt++) {
      try {
        fs.makeDirectory(folder);
        const taking = fs.lock(folder, onWait);
        taking.then((unlockLate) => !unlock && signal?.aborted && unlockLate()).catch(() => {});
        unlock = await Promise.race([taking, interruption]);
      } catch (error) {
        const code = systemErrorCode(error);
        // Another sync that failed may have removed the empty folder while this one waited.
        if (code === 'ENOENT' && attempt < MAX_LOCK_ATTEMPTS) continue;
        if (code === 'EACCES' || code === 'EROFS') return await work(cannotWrite(application, code, error));
        throw code ? cannotWrite(application, code, error) : error;
      }
    }
    return await work();
  } finally {
    unlock?.();
    for (const path of made) removeIfEmpty(fs, path);
  }
}

export async function recoverLocal({ fs, report }: Pick<BuildContext, 'fs' | 'report'>, application: Application) {
  await recoverHomes(fs, [libraryOf(application)], ({ kind, message }) => {
    report(kind === 'warning' ? { kind, message } : { kind: 'stage', text: message });
  });
}

/** Install hooks run after the commit. This file lists the releases whose hooks have not yet succeeded. */
function unfinishedHooksPath(application: Application): string {
  return join(syncFolderOf(application), 'unfinished');
}

export function readUnfinishedHooks({ fs }: BuildContext, application: Application): string[] {
  return (
    ignoringErrors(UNREACHABLE, () => readText(fs, unfinishedHooksPath(application)).split('\n').filter(Boolean)) ?? []
  );
}

export function writeUnfinishedHooks({ fs }: BuildContext, application: Application, names: readonly string[]): void {
  const path = unfinishedHooksPath(application);
  if (names.length > 0) writeFileAtomically(fs, path, `${[...new Set(names)].join('\n')}\n`);
  else if (fs.lstat(path)) fs.removeFile(path);
}

export async function recoverAndScanLocal(
  context: BuildContext,
  application: Application,
  config: PerlConfig,
  mayRelocate: boolean,
) {
  const { fs } = context;
  await recoverLocal(context, application);
  let dists: InstalledDistribution[] = scanLocal(fs, application.local, config);
  if (mayRelocate && (await relocate(fs, application.local, dists))) dists = scanLocal(fs, application.local, config);
  const unfinished = readUnfinishedHooks(context, application);
  for (const dist of dists) {
    if (unfinished.includes(dist.release?.name ?? '')) dist.problem ??= 'its install hook had not finished';
  }
  return dists;
}
