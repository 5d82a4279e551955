// A sync updates the lockfile to match the cpanfile, and the library to match the lockfile. `planAndApplySync` has the
// steps: solve, plan, build, apply. Nothing is changed until everything is built.
import type { BuildContext } from '../../builders/context.ts';
import type { MirrorSource } from '../../cpan/release.ts';
import { type BuildResults, hasFailed } from '../../resolve/goal.ts';
import { resolveAndBuild } from '../../resolve/resolve-and-build.ts';
import { verifyRequirements } from '../../resolve/verify-requirements.ts';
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
import { applySyncPlan, partialPlan } from './apply.ts';
import { installHookError, SyncFailure, warnOfMissingVendorArchives } from './failure.ts';
import { isLockfileComplete, lockfileResult, requireLockfileUnchanged, saveLockfileOnly } from './lock-only.ts';
import { checkPinnedUrls } from './pinned-urls.ts';
import { installsIn, planSync, type SyncPlan } from './plan-sync.ts';
import { reportLockfile, reportPlan } from './report-plan.ts';
import { writeStamp } from './stamp.ts';
import { type LibraryState, readLibraryState, readSyncState, type SyncState } from './state.ts';
import { syncGoalOf } from './sync-goal.ts';

async function planAndApplySync(state: SyncState, source: MirrorSource): Promise<SyncResult> {
  const { context, request, required, pins, lockfile, core } = state;
  if (request.frozen) await checkLockfileSatisfies(required, pins, lockfile, core);
  if (request.lockOnly && !request.update && (await isLockfileComplete(state, source))) {
    reportLockfile(state, lockfile);
    return saveLockfileOnly(state, lockfile, source);
  }

  const library = await readLibraryState(state);
  const goal = syncGoalOf(state, library, source);
  return resolveAndBuild(context, goal, {
    plan: (resolution) => planSync(state, library, resolution),
    rebuildsIn: (plan) => (goal.lastStage === 'configure' ? new Set() : rebuildsIn(plan)),
    async apply(plan, results) {
      if (hasFailed(results)) throw await handleFailure(state, library, plan, results);
      if (request.frozen) requireLockfileUnchanged(state, plan.lockfile);
      verifyRequirements(context.fs, goal, results.outcomes);
      reportPlan(state, plan);
      if (request.lockOnly) return saveLockfileOnly(state, plan.lockfile, source);

      const after = request.frozen ? state.before : withLockfile(state.editedFiles, state.oldLockfile, plan.lockfile);
      const result = resultOf(state, plan, after);
      if (request.dryRun) return result;
      const failedHook = await applySyncPlan(state, library, plan, results.outcomes, after);
      if (failedHook) throw installHookError(failedHook);
      await stampUnlessEdited(state, library, plan, result, after);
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
    ...lockfileResult(state, state.request.frozen ? state.oldLockfile : plan.lockfile, after),
    ...(extraneous.length > 0 && { extraneous: extraneous.map(releaseNameOf).sort() }),
  };
}

/** Returns the error to throw. With `keepGoing`, first installs the releases that were built. */
async function handleFailure(
  state: SyncState,
  library: LibraryState,
  plan: SyncPlan,
  results: BuildResults,
): Promise<SyncFailure> {
  const { context, appContext, request, cpanfile, lockfile, before } = state;
  // With `lock --check`, an entry that nothing requires is an error, whatever the failed releases contain.
  if (request.check)
    requireLockfileUnchanged(
      state,
      new Lockfile([...lockfile.reachableFrom(lockfileRootsOf(cpanfile))], lockfile.sums),
    );
  warnOfMissingVendorArchives(context, appContext.application, lockfile, results);
  // A release whose rebuild was skipped is still installed, so do not report it as skipped.
  const rebuilds = rebuildsIn(plan);
  const outcomes = results.outcomes.filter(({ release, status }) => status !== 'skipped' || !rebuilds.has(release));
  if (!request.keepGoing || request.lockOnly || request.dryRun) return new SyncFailure({ ...results, outcomes });
  const part = partialPlan(plan, library, outcomes);
  await applySyncPlan(state, library, part, outcomes, before);
  return new SyncFailure({ ...results, outcomes }, part.changes);
}

async function stampUnlessEdited(
  state: SyncState,
  { checkedAt }: LibraryState,
  { keep }: SyncPlan,
  result: SyncResult,
  saved: ApplicationFiles,
) {
  // Write no stamp, so that every sync warns again about the files that it did not repair.
  if (keep.some(({ installed }) => installed.linked?.length || installed.edited)) return;
  const keptFiles = keep.flatMap(({ installed }) => installed.files);
  const checked = { ...result, target: await state.core.perl.target(), keptFiles, checkedAt };
  await writeStamp(state.appContext, { cpanfile: state.cpanfile, saved, options: state.request }, checked);
}

/** Like Carton, a sync makes no manual pages by default. */
function withInstallBase(context: BuildContext, local: string): BuildContext {
  const { arguments: settings = [], manPages = false } = context.options;
  const env = withoutDestinations(context.env);
  const args = [...settings.filter((argument) => !/^INSTALL_BASE=/i.test(argument)), `INSTALL_BASE=${local}`];
  return { ...context, env, options: { ...context.options, env, manPages, chooseLikeCpanm: true, arguments: args } };
}

async function readAndSync(
  context: BuildContext,
  appContext: ApplicationContext,
  request: SyncRequest,
): Promise<SyncResult> {
  if (!request.dryRun) await recoverStagedFiles(context, appContext, !request.frozen);
  const state = await readSyncState(context, appContext, request);
  const source = openApplicationSource(context, appContext.application, state.cpanfile, {
    ...request,
    refresh: Boolean(request.update),
  });
  try {
    return await planAndApplySync(await checkPinnedUrls(state, source), source);
  } finally {
    await source.close();
  }
}

/** Runs under the library's file lock, except in a dry run. */
export function syncApplication(
  given: BuildContext,
  appContext: ApplicationContext,
  request: SyncRequest,
): Promise<SyncResult> {
  const context = withInstallBase(given, appContext.application.local);
  if (request.dryRun) return readAndSync(context, appContext, request);
  return withSyncLock(context, appContext.application, async (writeError) => {
    if (!writeError)
      return withoutBuildRcDestinations(context, appContext.application, (own) =>
        readAndSync(own, appContext, request),
      );
    if (request.lockOnly) return readAndSync(context, appContext, request);
    // A read-only library, as in a container, is no error if it is already up to date.
    const result = await readAndSync(context, appContext, { ...request, dryRun: true });
    if (result.changes.length > 0 || result.written.length > 0) throw writeError;
    return result;
  });
}
