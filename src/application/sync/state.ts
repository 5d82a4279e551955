// All that a sync starts from: the application's files, and what its library holds.
import type { Context } from '../../builders/context.ts';
import { Core } from '../coverage.ts';
import { type Cpanfile, type Declaration, selectRequired } from '../cpanfile/cpanfile.ts';
import { cpanfileFrom, readSaved, type Saved, type Setting, savedLike, textOf } from '../inputs.ts';
import type { Sharing } from '../local/sharing.ts';
import { readSharing } from '../local/usage-file.ts';
import { lookAtLocal } from '../local.ts';
import { Lock, noSnapshot } from '../lock.ts';
import { entriesAgreeingWith, lockedRelease, ownUrlOf, type Pin, pinFor, pinsOf } from '../pins.ts';
import type { Request } from '../request.ts';
import type { LockEntry } from '../snapshot.ts';
import type { Copy } from '../survey.ts';
import { Traces } from '../traces.ts';

export interface SyncState {
  context: Context;
  setting: Setting;
  request: Request;
  /** The files on disk. */
  before: Saved;
  /** The same, with the cpanfile as it is to be. */
  saved: Saved;
  cpanfile: Cpanfile;
  /** What this sync installs, and what `without` leaves out. */
  required: readonly Declaration[];
  leftOut: readonly Declaration[];
  pins: readonly Pin[];
  /** The lockfile on disk. */
  old: Lock;
  /** What still holds of it: not what the cpanfile now takes from another place, nor what `update` fetches again. */
  lock: Lock;
  /** The entries that `update` is to move. */
  updating: readonly LockEntry[];
  core: Core;
}

export interface LibraryState {
  installed: readonly Copy[];
  sharing: Sharing;
  hookFiles: Traces;
  checkedAt: number;
}

/** Carton does not lock the cpanfile's configure phase, so a frozen sync takes of that only what is locked. */
function select(cpanfile: Cpanfile, request: Request, lock: Lock) {
  const { wanted, leftOut } = selectRequired(cpanfile, request.without ?? []);
  const isSpared = ({ phase, module }: Declaration) =>
    request.frozen && !request.check && phase === 'configure' && lock.providersOf(module).length === 0;
  return { required: wanted.filter((each) => !isSpared(each)), leftOut };
}

async function prepareUpdate({ report }: Context, lock: Lock, pins: readonly Pin[], names: readonly string[]) {
  const chosen =
    names.length > 0 ? [...new Set(await Promise.all(names.map((name) => lock.named(name))))] : lock.entries;
  const hasUrl = (entry: LockEntry) => ownUrlOf(lockedRelease(lock, entry, pins)) !== undefined;
  const pinned = chosen.filter((entry) => pinFor(entry, pins));
  const refetched = pinned.filter((entry) => hasUrl(entry) || lock.release(entry).origin.kind === 'git');
  for (const { name } of names.length > 0 ? pinned.filter((entry) => !refetched.includes(entry)) : []) {
    report({ kind: 'stage', text: `note: ${name} stays, as the cpanfile names that release` });
  }
  // A git pathname has the commit in it, so the sum of its vendored archive still holds.
  const urls = refetched.filter(hasUrl).map(({ pathname }) => pathname);
  const sums = new Map([...lock.sums].filter(([pathname]) => !urls.includes(pathname)));
  const entries = lock.entries.filter((entry) => !refetched.includes(entry));
  return { lock: new Lock(entries, sums), updating: chosen.filter((entry) => !pinned.includes(entry)) };
}

export async function readSyncState(context: Context, setting: Setting, request: Request): Promise<SyncState> {
  const { application } = setting;
  const before = readSaved(setting);
  if (request.frozen && !before.snapshot) throw noSnapshot(application);
  const text = request.edit ? await request.edit(textOf(before.cpanfile)) : textOf(before.cpanfile);
  const saved = request.edit ? { ...before, cpanfile: savedLike(before.cpanfile, text) } : before;
  const cpanfile = await cpanfileFrom(setting, text);
  const old = Lock.from(application, before);
  const pins = pinsOf(cpanfile, application);
  const agreeing = new Lock(entriesAgreeingWith(pins, cpanfile, old), old.sums);
  const { lock, updating } = request.update
    ? await prepareUpdate(context, agreeing, pins, request.update)
    : { lock: agreeing, updating: [] };
  const core = new Core(context, await setting.interpreter());
  const selected = select(cpanfile, request, lock);
  return { context, setting, request, before, saved, cpanfile, ...selected, pins, old, lock, updating, core };
}

export async function readLibraryState({ context, setting, request, old, core }: SyncState): Promise<LibraryState> {
  const { application, fs } = setting;
  const { config } = await core.perl.target();
  const checkedAt = Date.now();
  const installed = await lookAtLocal(context, application, config, !request.dryRun && !request.lockOnly);
  const sharing = readSharing(fs, application, config.archname ?? '', installed, old.entries);
  // In a shared library, an edit in what someone else installed is theirs.
  const spared =
    sharing.own.isOwner || request.exact ? [] : installed.filter((each) => each.edited && !each.release?.isFromSync);
  for (const each of spared) each.fault = undefined;
  return { installed, sharing, hookFiles: new Traces(fs, application), checkedAt };
}
