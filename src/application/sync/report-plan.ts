// The warnings, notes and `--explain` lines of a sync.

import { isInNamespaceOf } from '../../cpan/ownership.ts';
import { splitReleaseName } from '../../cpan/release-spec.ts';
import { describeProtected } from '../../installed/links.ts';
import { isOwnFile } from '../../meta/own-file.ts';
import { groupBy } from '../../support/collections.ts';
import { pinWarnings } from '../cpanfile/pins.ts';
import { releaseNameOf } from '../local/sharing.ts';
import { CPANFILE, type Lockfile, meets } from '../lockfile/lockfile.ts';
import { installsIn, type SyncPlan } from './plan-sync.ts';
import type { SyncState } from './state.ts';

export function reportLockfile({ context: { report }, cpanfile, request }: SyncState, lockfile: Lockfile): void {
  for (const message of pinWarnings(cpanfile)) report({ kind: 'warning', message });
  // No installer enforces `conflicts`, but the cpanfile's author would want to know.
  for (const conflict of cpanfile.declarations.filter(({ relation }) => relation === 'conflicts')) {
    const entry = lockfile.providersOf(conflict.module).find((provider) => meets(provider, conflict));
    if (!entry) continue;
    const message = `line ${conflict.line} of the cpanfile has \`conflicts '${conflict.module}'\`, but the lockfile has ${entry.name}; modmake does not enforce \`conflicts\``;
    report({ kind: 'warning', message });
  }
  const added = request.without?.length ? [] : (request.added ?? []);
  for (const module of added.filter((each) => each !== 'perl' && lockfile.providersOf(each).length === 0)) {
    report({ kind: 'stage', text: `note: ${module} comes with this perl, so it is not added to the lockfile` });
  }
}

function warningsFor({ lockfile, request }: SyncState, plan: SyncPlan): string[] {
  const releases = [...plan.keep, ...installsIn(plan)];
  const duplicates = [...groupBy(lockfile.entries, ({ name }) => splitReleaseName(name).distribution).values()].flatMap(
    (entries) => {
      const taken =
        entries.length > 1 && entries.find(({ pathname }) => releases.some(({ entry }) => entry.pathname === pathname));
      return taken
        ? `the lockfile has ${entries.map(({ name }) => name).join(' and ')}; only ${taken.name} is used`
        : [];
    },
  );
  // Without --frozen, the solver has already looked such modules up in the index.
  const stubs = (request.frozen ? releases : []).flatMap(({ resolved: { release, meets: met, info } }) =>
    met.flatMap(({ module, requiredBy }) => {
      const file = info.packages[module]?.file;
      if (requiredBy !== CPANFILE || !file || isOwnFile(module, file) || isInNamespaceOf(release.distribution, module))
        return [];
      return `the lockfile has ${module} only as a package inside ${file} of ${release.name}; run \`modmake lock\` to look for the module itself`;
    }),
  );
  const linked = request.lockOnly ? [] : plan.keep.flatMap(({ installed }) => installed.linked ?? []);
  const edited = (request.lockOnly ? [] : plan.keep).flatMap(({ installed: { edited: path } }) =>
    path
      ? `did not repair ${path}: it was edited, and \`modmake sync\` did not install it; use --exact to replace it`
      : [],
  );
  return [...duplicates, ...stubs, ...describeProtected(linked, 'repair'), ...edited];
}

export function reportPlan(state: SyncState, plan: SyncPlan): void {
  const { context, request, updating } = state;
  const { report } = context;
  for (const message of warningsFor(state, plan)) report({ kind: 'warning', message });
  reportLockfile(state, plan.lockfile);
  const used = new Set([...plan.keep, ...installsIn(plan)].map(({ entry }) => entry.pathname));
  const isLockedButUnused = ({ pathname }: { pathname: string }) =>
    !used.has(pathname) && plan.lockfile.entries.some((entry) => entry.pathname === pathname);
  for (const { name } of request.update?.length ? updating.filter(isLockedButUnused) : []) {
    report({
      kind: 'stage',
      text: `note: ${name} stays in the lockfile unchanged: it is not installed here, because this perl or this sync does not need it`,
    });
  }
  if (request.lockOnly) return;
  const step = (description: string, reason: string) => report({ kind: 'step', description, reason, slow: false });
  for (const { entry } of plan.keep) step(`keep ${entry.name}`, 'it is installed and unchanged');
  for (const { entry, reason } of plan.fromCache) step(`install ${entry.name} from the cache`, reason);
  for (const { entry, reason } of plan.build) step(`build ${entry.name}`, reason);
  const removed = new Set(plan.changes.filter(({ action }) => action === 'remove').map(({ release }) => release));
  for (const name of plan.remove.map(releaseNameOf))
    if (removed.has(name)) step(`remove ${name}`, 'nothing requires it');
}
