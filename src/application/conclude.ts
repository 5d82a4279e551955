// Carries a resolution out: the tree in one transaction, and the application's files with it.
import type { Context } from '../builders/context.ts';
import type { ReleaseSource } from '../cpan/release.ts';
import { describeLeft } from '../installed/links.ts';
import type { Resolution } from '../resolve/goal.ts';
import { hasFailed } from '../resolve/outcomes.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import { commit } from './commit.ts';
import type { Core } from './coverage.ts';
import { type Cpanfile, requiredBy } from './cpanfile/cpanfile.ts';
import { differences, type Listed } from './differences.ts';
import { installRulesFailed, SyncFailure, warnOfIncompleteBundle } from './failure.ts';
import { wholeCopyOf } from './goal.ts';
import type { Saved, Setting } from './inputs.ts';
import { mergeUsage, planRemovals, releaseNameOf, type Sharing } from './local/sharing.ts';
import { Lock, meets, wantsOf } from './lock.ts';
import { isResolved, nextLock, type Resolved, withoutTestTools } from './next-lock.ts';
import { lockedRelease, type Pin } from './pins.ts';
import type { Request, SyncResult } from './request.ts';
import { changedInputs, stageFiles, withLock } from './saving.ts';
import { writeStamp } from './stamp.ts';
import type { Copy } from './survey.ts';
import type { Traces } from './traces.ts';

export interface Situation {
  context: Context;
  setting: Setting;
  request: Request;
  /** The files on disk. */
  before: Saved;
  /** The same, with the cpanfile as it is to be. */
  saved: Saved;
  cpanfile: Cpanfile;
  /** The lock on disk. */
  old: Lock;
  /** What still holds of it. */
  lock: Lock;
  pins: readonly Pin[];
  core: Core;
}

interface Surveyed {
  copies: readonly Copy[];
  sharing: Sharing;
  traces: Traces;
  checkedAt: number;
}

function listed(copy: Copy): Listed {
  return { name: releaseNameOf(copy), pathname: copy.release?.pathname, fault: copy.fault };
}

function lockResult({ setting, before, old }: Situation, lock: Lock, after: Saved) {
  const written = changedInputs(before, after).map((name) => setting.application[name]);
  return { lockChanges: differences(old.entries, lock.entries), written: written.reverse() };
}

function requireUnchanged({ old, request }: Situation, next: Lock): void {
  const changes = differences(old.entries, next.entries).filter(({ action }) => request.check || action !== 'remove');
  if (changes.length === 0) return;
  const lines = changes.map(
    ({ action, release }) => `${release} is ${action === 'remove' ? 'no longer' : 'not locked, and'} needed`,
  );
  throw new ModmakeError('not-locked', ['the lock is out of date:', ...lines].join('\n  '), {
    hint: 'run `modmake lock`',
  });
}

/** No installer acts on `conflicts`, but its author would want to know. */
function warnOfConflicts({ context, cpanfile }: Situation, lock: Lock): void {
  for (const conflict of cpanfile.declarations.filter(({ relation }) => relation === 'conflicts')) {
    const entry = lock.providersOf(conflict.module).find((provider) => meets(provider, conflict));
    if (entry)
      context.report({ kind: 'warning', message: `the cpanfile conflicts with ${entry.name} (line ${conflict.line})` });
  }
}

function noteCoreModules({ context, request }: Situation, lock: Lock): void {
  if (request.without?.length) return;
  const inCore = request.added?.filter((module) => module !== 'perl' && lock.providersOf(module).length === 0) ?? [];
  for (const module of inCore)
    context.report({ kind: 'stage', text: `note: ${module} comes with this perl, so nothing is locked for it` });
}

/** Fetches the archives that have no hash yet. One that cannot be had may be for another platform. */
async function withAllSums({ context, pins }: Situation, lock: Lock, source: ReleaseSource): Promise<Lock> {
  const sums = new Map(lock.sums);
  const lacking = lock.entries.filter(
    (entry) => !sums.has(entry.pathname) && lock.release(entry).origin.kind !== 'git',
  );
  const hashing = lacking.map(async (entry) => {
    try {
      const { sha256 } = await source.fetch(lockedRelease(lock, entry, pins));
      if (sha256) sums.set(entry.pathname, sha256);
    } catch (error) {
      if (!(error instanceof ModmakeError) || context.signal?.aborted || error.code === 'checksum-mismatch')
        throw error;
      context.report({ kind: 'warning', message: `${entry.name} gets no hash: ${errorMessage(error)}` });
    }
  });
  await Promise.all(hashing);
  return new Lock(lock.entries, sums);
}

export async function saveLockOnly(situation: Situation, next: Lock, source: ReleaseSource): Promise<SyncResult> {
  const { setting, request, before, saved, old } = situation;
  noteCoreModules(situation, next);
  const lock = request.dryRun ? next : await withAllSums(situation, next, source);
  const after = request.check ? before : withLock(saved, old, lock);
  if (!request.dryRun) await (await stageFiles(setting, before, after)).put();
  return { releases: lock.entries.map(({ name }) => name).sort(), changes: [], ...lockResult(situation, lock, after) };
}

export async function conclude(
  situation: Situation,
  resolution: Resolution,
  { copies, sharing, traces, checkedAt }: Surveyed,
  source: ReleaseSource,
): Promise<SyncResult> {
  const { setting, request, before, saved, cpanfile, old, lock, core } = situation;
  const isPartial = hasFailed(resolution);
  if (isPartial) warnOfIncompleteBundle(situation.context, setting.application, lock, resolution);
  if (isPartial && (!request.keepGoing || request.lockOnly || request.dryRun)) throw new SyncFailure(resolution);

  const keptCopy = ({ status, release }: Resolved) => (status === 'kept' ? wholeCopyOf(copies, release) : undefined);
  const outcomes = (request.test ? withoutTestTools(resolution.outcomes) : resolution.outcomes)
    .filter(isResolved)
    .map((outcome) => ({ ...outcome, sha256: outcome.sha256 ?? keptCopy(outcome)?.release?.sha256 }));
  const next = nextLock(lock, lock.entries, outcomes, wantsOf(requiredBy(cpanfile)));
  if (request.frozen) requireUnchanged(situation, next.lock);
  warnOfConflicts(situation, next.lock);
  if (request.lockOnly) return saveLockOnly(situation, next.lock, source);

  const kept = new Set(outcomes.flatMap((outcome) => keptCopy(outcome) ?? []));
  const entries = [...next.entryOf.values()];
  const needed = [...next.entryOf].map(([outcome, { name }]) => {
    return { name, packlist: outcome.status === 'built' ? outcome.built.placement?.packlist : undefined };
  });
  const { leaving, extraneous, usage } = planRemovals(sharing, copies, [...kept], needed, request.exact);
  const changes = differences([...kept, ...leaving].map(listed), entries);
  if (isPartial) {
    // What failed may still need what is there, so nothing is removed.
    const merged = { ...sharing, own: mergeUsage(sharing.own, usage) };
    await commit(situation, next, { traces, leaving: [], outdated: [], sharing: merged }, before);
    const made = changes.filter(({ action }) => action !== 'remove');
    throw new SyncFailure(resolution, made);
  }

  const linked = [...kept].flatMap((copy) => copy.linked ?? []);
  for (const message of describeLeft(linked, 'repair')) situation.context.report({ kind: 'warning', message });
  noteCoreModules(situation, next.lock);
  const after = request.frozen ? before : withLock(saved, old, next.lock);
  const releases = entries.map(({ name }) => name).sort();
  const others = extraneous.length > 0 ? { extraneous: extraneous.map(releaseNameOf).sort() } : {};
  const result = { releases, changes, ...lockResult(situation, request.frozen ? old : next.lock, after), ...others };
  if (request.dryRun) return result;
  const outdated = traces.outdated(copies, [...kept], extraneous);
  const unfinished = await commit(
    situation,
    next,
    { traces, leaving, outdated, sharing: { ...sharing, own: usage } },
    after,
  );
  if (unfinished) throw installRulesFailed(unfinished);
  // Without a stamp, each sync warns of them again.
  if (linked.length > 0) return result;
  const { without = [], frozen = false, perl } = request;
  const checked = {
    releases,
    ...others,
    target: await core.perl.target(),
    keptFiles: [...kept].flatMap(({ files }) => files),
    checkedAt,
  };
  await writeStamp(setting, { cpanfile, saved: after, without, frozen, perl }, checked);
  return result;
}
