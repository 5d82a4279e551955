// Applies a plan: the library in one transaction, then the application's files, and then the releases' install hooks.
import { join } from 'node:path';
import { INSTALL_JSON, installMetaFolder, MYMETA_JSON } from '../../installed/install-meta.ts';
import { type CommittedRelease, commitBuilt } from '../../resolve/commit-built.ts';
import type { BuiltOutcome, ReleaseOutcome } from '../../resolve/goal.ts';
import { type Application, libraryOf } from '../application.ts';
import type { ApplicationFiles } from '../application-files.ts';
import { readUnfinishedHooks, writeUnfinishedHooks } from '../local/access.ts';
import { requireInsideLibrary } from '../local/destinations.ts';
import { installMetaFor } from '../local/installed-release.ts';
import type { InstalledDistribution } from '../local/scan-local.ts';
import { mergeUsage } from '../local/sharing.ts';
import { writeSharing } from '../local/usage-file.ts';
import { pathnameOf } from '../lockfile/pathnames.ts';
import { type CommitMarker, stageFiles } from '../lockfile/staged-files.ts';
import { hashesMatch } from '../lockfile/sums.ts';
import { installsIn, type SyncPlan } from './plan-sync.ts';
import type { LibraryState, SyncState } from './state.ts';

function commitMarkersFor(application: Application, { built, cpanMeta }: BuiltOutcome): CommitMarker[] {
  if (!built.placement || !cpanMeta) return [];
  const folder = installMetaFolder(join(libraryOf(application), built.perl.archname), cpanMeta.name);
  return [
    { path: join(folder, INSTALL_JSON), content: cpanMeta.installJson },
    { path: join(folder, MYMETA_JSON), content: cpanMeta.mymetaJson },
  ];
}

/** A distribution that has lost its install metadata is identified by the version in its record. */
function isRepairOf({ module, release, record }: InstalledDistribution, outcome: BuiltOutcome): boolean {
  const { built, sha256, commit } = outcome;
  if (built.placement?.packlist !== module.packlist) return false;
  if (!release) return record?.version === built.version;
  return release.pathname === pathnameOf(outcome.release.origin, commit) && hashesMatch(release.sha256, sha256);
}

/** The part of a plan to apply after a failure. It removes nothing, as a failed release may need what is installed. */
export function partialPlan(plan: SyncPlan, { sharing }: LibraryState, outcomes: readonly ReleaseOutcome[]): SyncPlan {
  const built = new Set(outcomes.filter(({ status }) => status === 'built').map(({ release }) => release));
  const [fromCache = [], build = []] = [plan.fromCache, plan.build].map((list) =>
    list.filter(({ resolved }) => built.has(resolved.release)),
  );
  const names = new Set([...fromCache, ...build].map(({ entry }) => entry.name));
  const changes = plan.changes.filter(({ action, release }) => action !== 'remove' && names.has(release));
  return { ...plan, fromCache, build, remove: [], hookFiles: [], usage: mergeUsage(sharing.own, plan.usage), changes };
}

/** `after` is the new content of the application's files. Returns the first release whose install hook failed. */
export async function applySyncPlan(
  { context, appContext, before }: SyncState,
  { sharing, hookFiles }: LibraryState,
  plan: SyncPlan,
  outcomes: readonly ReleaseOutcome[],
  after: ApplicationFiles,
): Promise<CommittedRelease | undefined> {
  const { application } = appContext;
  const planned = new Map(installsIn(plan).map((each) => [each.resolved.release, each]));
  const built = outcomes.flatMap((outcome) => {
    const install = planned.get(outcome.release);
    return install && outcome.status === 'built'
      ? { ...outcome, cpanMeta: installMetaFor(outcome, install.entry, install.builtWith) }
      : [];
  });
  requireInsideLibrary(
    context.fs,
    application,
    built.map((outcome) => outcome.built),
  );

  const replaced = new Set(built.map((outcome) => outcome.built.placement?.packlist));
  const removePacklists = plan.remove
    .map(({ module }) => module.packlist)
    .filter((packlist) => !replaced.has(packlist));
  const repaired = plan.remove.filter((dist) => built.some((each) => isRepairOf(dist, each)));
  const hooked = built.filter((outcome) => outcome.built.hook).map(({ cpanMeta }) => cpanMeta.name);
  const earlier = readUnfinishedHooks(context, application);
  const markers = [
    ...built.flatMap((each) => commitMarkersFor(application, each)),
    ...removePacklists.map((path) => ({ path })),
  ];
  const staged = await stageFiles(appContext, before, after, markers);
  try {
    writeUnfinishedHooks(context, application, [...earlier, ...hooked]);
    const committed = await commitBuilt(context, built, {
      removePacklists,
      repairPacklists: repaired.map(({ module }) => module.packlist),
      protectUnowned: !sharing.own.isOwner,
      async afterInstall() {
        await staged.commit();
        writeSharing(context, application, { ...sharing, own: plan.usage });
        for (const message of hookFiles.remove(plan.hookFiles)) context.report({ kind: 'warning', message });
      },
      async aroundHook({ cpanMeta }, run) {
        for (const path of await hookFiles.track(cpanMeta?.name ?? '', run)) {
          const message = `the install hook of ${cpanMeta?.name} changed ${path}, which no packlist owns`;
          context.report({ kind: 'warning', message });
        }
      },
    });
    const failed = committed.filter(({ hookError }) => hookError);
    const untouched = earlier.filter(
      (name) => !hooked.includes(name) && !plan.remove.some((dist) => dist.release?.name === name),
    );
    writeUnfinishedHooks(context, application, [
      ...untouched,
      ...failed.map(({ outcome }) => outcome.cpanMeta?.name ?? ''),
    ]);
    return failed[0];
  } finally {
    staged.discard();
  }
}
