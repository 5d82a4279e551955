// Reads what a sync starts from: the application's files, and the contents of its library.
import type { BuildContext } from '../../builders/context.ts';
import {
  type ApplicationContext,
  type ApplicationFiles,
  decodeText,
  encodeLike,
  parseApplicationCpanfile,
  readApplicationFiles,
} from '../application-files.ts';
import { type Cpanfile, type CpanfileDeclaration, selectRequired } from '../cpanfile/cpanfile.ts';
import { entriesMatchingPins, lockedRelease, type Pin, pinFor, pinnedUrlOf, pinsOf } from '../cpanfile/pins.ts';
import { recoverAndScanLocal } from '../local/access.ts';
import { HookFiles } from '../local/hook-files.ts';
import type { InstalledDistribution } from '../local/scan-local.ts';
import type { LibrarySharing } from '../local/sharing.ts';
import { readSharing } from '../local/usage-file.ts';
import { CoreModules } from '../lockfile/coverage.ts';
import { Lockfile, noLockfileError } from '../lockfile/lockfile.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';
import type { SyncRequest } from '../sync-types.ts';

export interface SyncState {
  context: BuildContext;
  appContext: ApplicationContext;
  request: SyncRequest;
  /** The files on disk. */
  before: ApplicationFiles;
  /** The same files, after `request.edit` has changed the cpanfile. */
  editedFiles: ApplicationFiles;
  cpanfile: Cpanfile;
  /** The requirements that this sync installs, and those that `without` leaves out. */
  required: readonly CpanfileDeclaration[];
  leftOut: readonly CpanfileDeclaration[];
  pins: readonly Pin[];
  /** The lockfile on disk. */
  oldLockfile: Lockfile;
  /** The old lockfile, without the entries whose source the cpanfile has changed or that `update` fetches again. */
  lockfile: Lockfile;
  /** The entries that `update` should move to newer releases. */
  updating: readonly LockfileEntry[];
  core: CoreModules;
}

export interface LibraryState {
  installed: readonly InstalledDistribution[];
  sharing: LibrarySharing;
  hookFiles: HookFiles;
  checkedAt: number;
}

/** Carton does not lock the cpanfile's configure phase, so a frozen sync skips those modules unless they are locked. */
function selectRequirements(cpanfile: Cpanfile, request: SyncRequest, lockfile: Lockfile) {
  const { wanted, leftOut } = selectRequired(cpanfile, request.without ?? []);
  const isSkipped = ({ phase, module }: CpanfileDeclaration) =>
    request.frozen && !request.check && phase === 'configure' && lockfile.providersOf(module).length === 0;
  return { required: wanted.filter((each) => !isSkipped(each)), leftOut };
}

async function prepareUpdate(
  { report }: BuildContext,
  lockfile: Lockfile,
  pins: readonly Pin[],
  names: readonly string[],
) {
  const chosen =
    names.length > 0
      ? [...new Set(await Promise.all(names.map((name) => lockfile.findByName(name))))]
      : lockfile.entries;
  const hasUrl = (entry: LockfileEntry) => pinnedUrlOf(lockedRelease(lockfile, entry, pins)) !== undefined;
  const pinned = chosen.filter((entry) => pinFor(entry, pins));
  const refetched = pinned.filter((entry) => hasUrl(entry) || lockfile.release(entry).origin.kind === 'git');
  for (const { name } of names.length > 0 ? pinned.filter((entry) => !refetched.includes(entry)) : []) {
    report({ kind: 'stage', text: `note: ${name} is not updated, because the cpanfile requires that exact release` });
  }
  // A git pathname includes the commit, so the checksum of its vendored archive stays valid.
  const urls = refetched.filter(hasUrl).map(({ pathname }) => pathname);
  const sums = new Map([...lockfile.sums].filter(([pathname]) => !urls.includes(pathname)));
  const entries = lockfile.entries.filter((entry) => !refetched.includes(entry));
  return { lockfile: new Lockfile(entries, sums), updating: chosen.filter((entry) => !pinned.includes(entry)) };
}

export async function readSyncState(
  context: BuildContext,
  appContext: ApplicationContext,
  request: SyncRequest,
): Promise<SyncState> {
  const { application } = appContext;
  const before = readApplicationFiles(appContext);
  if (request.frozen && !before.snapshot) throw noLockfileError(application);
  const text = request.edit ? await request.edit(decodeText(before.cpanfile)) : decodeText(before.cpanfile);
  const editedFiles = request.edit ? { ...before, cpanfile: encodeLike(before.cpanfile, text) } : before;
  const cpanfile = await parseApplicationCpanfile(appContext, text);
  const oldLockfile = Lockfile.from(application, before);
  const pins = pinsOf(cpanfile, application);
  const matchingPins = new Lockfile(entriesMatchingPins(pins, cpanfile, oldLockfile), oldLockfile.sums);
  const { lockfile, updating } = request.update
    ? await prepareUpdate(context, matchingPins, pins, request.update)
    : { lockfile: matchingPins, updating: [] };
  const core = new CoreModules(context, await appContext.interpreter());
  const selected = selectRequirements(cpanfile, request, lockfile);
  return {
    context,
    appContext,
    request,
    before,
    editedFiles,
    cpanfile,
    ...selected,
    pins,
    oldLockfile,
    lockfile,
    updating,
    core,
  };
}

export async function readLibraryState({
  context,
  appContext,
  request,
  oldLockfile,
  core,
}: SyncState): Promise<LibraryState> {
  const { application, fs } = appContext;
  const { config } = await core.perl.target();
  const checkedAt = Date.now();
  const installed = await recoverAndScanLocal(context, application, config, !request.dryRun && !request.lockOnly);
  const sharing = readSharing(fs, application, config.archname ?? '', installed, oldLockfile.entries);
  // In a shared library, do not repair edited files of a distribution that another installer put there.
  const notToRepair =
    sharing.own.isOwner || request.exact ? [] : installed.filter((each) => each.edited && !each.release?.isFromSync);
  for (const each of notToRepair) each.problem = undefined;
  return { installed, sharing, hookFiles: new HookFiles(fs, application), checkedAt };
}
