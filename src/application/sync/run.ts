// A sync updates the lockfile to match the cpanfile, and the library to match the lockfile. `planAndApplySync` has the
// steps: solve, plan, build, apply. Nothing is changed until everything is built.
import type { BuildContext } from '../../builders/context.ts';
import type { MirrorSource } from '../../cpan/release.ts';
import { type BuildResults, hasFailed } from '../../resolve/goal.ts';
import { resolveAndBuild } from '../../resolve/run.ts';
import { verifyRequirements } from '../../resolve/verify.ts';
import type { ApplicationContext, ApplicationFiles } from '../application-files.ts';
import { withSyncLock } from '../local/access.ts';
import { withoutBuildRcDestinations } from '../local/destinations.ts';
import { withoutDestinations } from '../local/environment.ts';
import { releaseNameOf } from '../local/sharing.ts';
import { checkLockfileSatisfies } from '../lockfile/coverage.ts';
import { Lockfile, lockfileRootsOf } from '../lockfile/lockfile.ts';
import { recoverStagedFiles, withLockfile } from '../lockfile/staged-files.ts';
import type { SyncRequest, SyncResult } from '../sync-types.ts';
import { openApplicationSource } from '../vendor/vendored-source.ts';
import { applySyncPlan, partOf } from './apply.ts';
import { installHookError, SyncFailure, warnOfMissingVendorArchives } from './failure.ts';
import { goalOf } from './goal.ts';
import { isComplete, lockResult, requireUnchanged, saveLockOnly } from './lock-only.ts';
import { checkPinnedUrls } from './pinned-urls.ts';
import { installsIn, planSync, type SyncPlan } from './plan.ts';
import { remarkOnLock, remarkOnPlan } from './remarks.ts';
import { writeStamp } from './stamp.ts';
import { type LibraryState, readLibraryState, readSyncState, type SyncState } from './state.ts';

async function syncWith(state: SyncState, source: MirrorSource): Promise<SyncResult> {
  const { context, request, required, pins, lock, core } = state;
  if (request.frozen) await checkLockfileSatisfies(required, pins, lock, core);
  if (request.lockOnly && !request.update && (await isComplete(state, source))) {
    remarkOnLock(state, lock);
    return saveLockOnly(state, lock, source);
  }

  const library = await readLibraryState(state);
  const goal = goalOf(state, library, source);
  return resolveAndBuild(context, goal, {
    plan: (resolution) => planSync(state, library, resolution),
    rebuildsIn: (plan) => (goal.through === 'configure' ? new Set() : rebuildsIn(plan)),
    async apply(plan, results) {
      if (hasFailed(results)) throw await failure(state, library, plan, results);
      if (request.frozen) requireUnchanged(state, plan.lock);
      verifyRequirements(context.fs, goal, results.outcomes);
      remarkOnPlan(state, plan);
      if (request.lockOnly) return saveLockOnly(state, plan.lock, source);

      const after = request.frozen ? state.before : withLockfile(state.saved, state.old, plan.lock);
      const result = resultOf(state, plan, after);
      if (request.dryRun) return result;
      const unfinished = await applySyncPlan(state, library, plan, results.outcomes, after);
      if (unfinished) throw installHookError(unfinished);
      await stamp(state, library, plan, result, after);
      return result;
    },
  });
}

function rebuildsIn(plan: SyncPlan) {
  return new Set(installsIn(plan).flatMap(({ resolved, isRebuild }) => (isRebuild ? resolved.release : [])));
}

function resultOf(state: SyncState, plan: SyncPlan, after: ApplicationFiles): SyncResult {
  const { keep, changes, extraneous } = plan;
  return {
    releases: [...keep, ...installsIn(plan)].map(({ entry }) => entry.name).sort(),
    changes,
    ...lockResult(state, state.request.frozen ? state.old : plan.lock, after),
    ...(extraneous.length > 0 && { extraneous: extraneous.map(releaseNameOf).sort() }),
  };
}

/** Returns the error to throw. With `keepGoing`, first installs the releases that were built. */
async function failure(
  state: SyncState,
  library: LibraryState,
  plan: SyncPlan,
  results: BuildResults,
): Promise<SyncFailure> {
  const { context, setting, request, cpanfile, lock, before } = state;
  // With `lock --check`, an entry that nothing requires is an error, whatever the failed releases contain.
  if (request.check)
    requireUnchanged(state, new Lockfile([...lock.reachableFrom(lockfileRootsOf(cpanfile))], lock.sums));
  warnOfMissingVendorArchives(context, setting.application, lock, results);
  // A release whose rebuild was skipped is still installed, so do not report it as skipped.
  const rebuilds = rebuildsIn(plan);
  const outcomes = results.outcomes.filter(({ release, status }) => status !== 'skipped' || !rebuilds.has(release));
  if (!request.keepGoing || request.lockOnly || request.dryRun) return new SyncFailure({ ...results, outcomes });
  const part = partOf(plan, library, outcomes);
  await applySyncPlan(state, library, part, outcomes, before);
  return new SyncFailure({ ...results, outcomes }, part.changes);
}

async function stamp(
  state: SyncState,
  { checkedAt }: LibraryState,
  { keep }: SyncPlan,
  result: SyncResult,
  saved: ApplicationFiles,
) {
  // Write no stamp, so that every sync warns again about the files that it did not repair.
  if (keep.some(({ installed }) => installed.linked?.length || installed.edited)) return;
  const { without = [], frozen = false, perl } = state.request;
  const keptFiles = keep.flatMap(({ installed }) => installed.files);
  const checked = { ...result, target: await state.core.perl.target(), keptFiles, checkedAt };
  await writeStamp(state.setting, { cpanfile: state.cpanfile, saved, without, frozen, perl }, checked);
}

/** Like Carton, a sync makes no manual pages by default. */
function installingInto(context: BuildContext, local: string): BuildContext {
  const { arguments: settings = [], manPages = false } = context.options;
  const env = withoutDestinations(context.env);
  const words = [...settings.filter((word) => !/^INSTALL_BASE=/i.test(word)), `INSTALL_BASE=${local}`];
  return { ...context, env, options: { ...context.options, env, manPages, chooseLikeCpanm: true, arguments: words } };
}

async function readAndSync(
  context: BuildContext,
  setting: ApplicationContext,
  request: SyncRequest,
): Promise<SyncResult> {
  if (!request.dryRun) await recoverStagedFiles(context, setting, !request.frozen);
  const state = await readSyncState(context, setting, request);
  const source = openApplicationSource(context, setting.application, state.cpanfile, {
    ...request,
    refresh: Boolean(request.update),
  });
  try {
    return await syncWith(await checkPinnedUrls(state, source), source);
  } finally {
    await source.close();
  }
}

/** Runs under the library's file lock, except in a dry run. */
export function syncApplication(
  given: BuildContext,
  setting: ApplicationContext,
  request: SyncRequest,
): Promise<SyncResult> {
  const context = installingInto(given, setting.application.local);
  if (request.dryRun) return readAndSync(context, setting, request);
  return withSyncLock(context, setting.application, async (refusal) => {
    if (!refusal)
      return withoutBuildRcDestinations(context, setting.application, (own) => readAndSync(own, setting, request));
    if (request.lockOnly) return readAndSync(context, setting, request);
    // A read-only library, as in a container, is no error if it is already up to date.
    const result = await readAndSync(context, setting, { ...request, dryRun: true });
    if (result.changes.length > 0 || result.written.length > 0) throw refusal;
    return result;
  });
}
