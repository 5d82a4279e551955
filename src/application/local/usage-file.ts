// lib/perl5/.modmake/applications.json: which applications sync into a library, and what each has there.
import { dirname, join } from 'node:path';
import type { BuildContext } from '../../builders/context.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import { writeFileAtomically } from '../../fs/files.ts';
import { removeIfEmpty } from '../../install/transaction/recover.ts';
import { readJson } from '../../installed/install-meta.ts';
import { realFolder, STATE_FOLDER } from '../../installed/layout.ts';
import { rethrowUnlessSystemError, systemErrorReason } from '../../support/errors.ts';
import { type Application, libraryOf } from '../application.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';
import type { InstalledDistribution } from './scan-local.ts';
import { distributionOf, isFromSync, type LibrarySharing, type LibraryUsage } from './sharing.ts';

const FORMAT = 1;

function usagePath(application: Application): string {
  return join(libraryOf(application), STATE_FOLDER, 'applications.json');
}

/** Resolves links in the folder only, because several applications may link to the same cpanfile. */
function keyOf(fs: FileSystem, { root, cpanfile }: Application): string {
  return join(realFolder(fs, root), cpanfile.slice(root.length));
}

/** Whether the packlists really are in the `local/` beside the cpanfile, and not behind a link to another library. */
function ownsLibrary(fs: FileSystem, application: Application, archname: string): boolean {
  const packlists = join('lib', 'perl5', archname, 'auto');
  const own = join(realFolder(fs, application.root), 'local', packlists);
  return realFolder(fs, join(application.local, packlists)) === own;
}

function isUsage(value: Partial<LibraryUsage> | null): value is LibraryUsage {
  return Array.isArray(value?.uses) && Array.isArray(value.installed);
}

function readUsages(fs: FileSystem, application: Application): Record<string, LibraryUsage> {
  const stored = readJson<{ format?: number; applications?: Record<string, LibraryUsage> }>(fs, usagePath(application));
  const entries = Object.entries((stored?.format === FORMAT && stored.applications) || {});
  return Object.fromEntries(entries.filter(([, usage]) => isUsage(usage)));
}

/** Older versions of modmake wrote no usage file. Adopts what they synced, if all of it is in this lockfile. */
function adoptFromOlderModmake(
  fs: FileSystem,
  application: Application,
  installed: readonly InstalledDistribution[],
  locked: readonly LockfileEntry[],
): string[] {
  if (fs.lstat(usagePath(application))) return [];
  const synced = installed.filter(isFromSync);
  const isLocked = ({ release }: InstalledDistribution) =>
    locked.some(({ pathname }) => pathname === release?.pathname);
  return synced.every(isLocked) ? synced.map(distributionOf) : [];
}

export function readSharing(
  fs: FileSystem,
  application: Application,
  archname: string,
  installed: readonly InstalledDistribution[],
  locked: readonly LockfileEntry[],
): LibrarySharing {
  const isOwner = ownsLibrary(fs, application, archname);
  const { [keyOf(fs, application)]: stored, ...rest } = readUsages(fs, application);
  const earlier = stored || isOwner ? [] : adoptFromOlderModmake(fs, application, installed, locked);
  // If another entry also owns this local/, it is this same application before it was moved or copied.
  const others = Object.entries(rest).filter(([, usage]) => !(isOwner && usage.isOwner));
  return { own: { uses: earlier, installed: earlier, ...stored, isOwner }, others: Object.fromEntries(others) };
}

/** A failure is only a warning: the sync is done, and the next one records what is used. */
export function writeSharing(
  { fs, report }: BuildContext,
  application: Application,
  { own, others }: LibrarySharing,
): void {
  const path = usagePath(application);
  const isEmpty = own.uses.length + own.installed.length === 0;
  const applications = isEmpty ? others : { ...others, [keyOf(fs, application)]: own };
  if (JSON.stringify(applications) === JSON.stringify(readUsages(fs, application))) return;
  try {
    const text = `${JSON.stringify({ format: FORMAT, applications }, null, 1)}\n`;
    if (Object.keys(applications).length > 0) writeFileAtomically(fs, path, text);
    else fs.removeFile(path);
    removeIfEmpty(fs, dirname(path));
  } catch (error) {
    rethrowUnlessSystemError(error);
    report({ kind: 'warning', message: `could not update ${path}: ${systemErrorReason(error)}` });
  }
}
