// `lock`, `lock --check` and `--no-sync`, which work on the lockfile and do not change the library.
import { isInNamespaceOf } from '../../cpan/ownership.ts';
import type { MirrorSource, ReleaseSource } from '../../cpan/release.ts';
import { errorMessage, ModmakeError } from '../../support/errors.ts';
import type { ApplicationFiles } from '../application-files.ts';
import { lockedRelease, unlockedPins } from '../cpanfile/pins.ts';
import { findUnmetRequirements } from '../lockfile/coverage.ts';
import { Lockfile, lockfileRootsOf, requirementsFrom, requirementsOf } from '../lockfile/lockfile.ts';
import { changedFiles, stageFiles, withLockfile } from '../lockfile/staged-files.ts';
import type { SyncResult } from '../sync-types.ts';
import { diffReleases } from './release-diff.ts';
import type { SyncState } from './state.ts';

/** Whether the lockfile may list the module only because another distribution has a stub of it. Asks the index. */
async function mayBeStub({ lockfile, request }: SyncState, module: string, source: MirrorSource): Promise<boolean> {
  const providers = lockfile.providersOf(module).map((entry) => lockfile.release(entry).distribution);
  const isLikely = request.added?.includes(module) || !providers.some((name) => isInNamespaceOf(name, module));
  if (request.check || providers.length === 0 || !isLikely) return false;
  const indexed = await source.newest(module).catch((error) => {
    if (!(error instanceof ModmakeError) || error.code === 'interrupted') throw error;
  });
  return typeof indexed === 'object' && !providers.includes(indexed.distribution);
}

/** Whether the lockfile's entries meet all requirements, and none is unused. If so, the solver need not run. */
export async function isLockfileComplete(state: SyncState, source: MirrorSource): Promise<boolean> {
  const { cpanfile, required, leftOut, pins, lockfile, oldLockfile, core } = state;
  const isRequired = (module: string) => required.some((each) => each.module === module);
  if (unlockedPins(pins, lockfile.entries).some(({ module }) => isRequired(module))) return false;
  if (lockfile.reachableFrom(lockfileRootsOf(cpanfile)).size !== oldLockfile.entries.length) return false;
  const own = requirementsFrom([...required, ...leftOut]);
  if ((await findUnmetRequirements([...own, ...lockfile.entries.flatMap(requirementsOf)], lockfile, core)).length > 0)
    return false;
  return !(await Promise.all(own.map(({ module }) => mayBeStub(state, module, source)))).includes(true);
}

/** For `--frozen`, which allows unused entries, and for `lock --check`, which does not. */
export function requireLockfileUnchanged({ oldLockfile, request }: SyncState, next: Lockfile): void {
  const changes = diffReleases(oldLockfile.entries, next.entries).filter(
    ({ action }) => request.check || action !== 'remove',
  );
  if (changes.length === 0) return;
  const lines = changes.map(
    ({ action, release }) => `${release} is ${action === 'remove' ? 'no longer needed' : 'needed, but not locked'}`,
  );
  throw new ModmakeError('not-locked', ['the lockfile is out of date:', ...lines].join('\n  '), {
    hint: 'run `modmake lock`',
  });
}

/** Fetches the archives that have no hash yet. A failed fetch only warns: the release may be for another platform. */
async function withAllSums({ context, pins }: SyncState, lockfile: Lockfile, source: ReleaseSource): Promise<Lockfile> {
  const sums = new Map(lockfile.sums);
  const lacking = lockfile.entries.filter(
    (entry) => !sums.has(entry.pathname) && lockfile.release(entry).origin.kind !== 'git',
  );
  const hashing = lacking.map(async (entry) => {
    try {
      const { sha256 } = await source.fetch(lockedRelease(lockfile, entry, pins));
      if (sha256) sums.set(entry.pathname, sha256);
    } catch (error) {
      if (!(error instanceof ModmakeError) || context.signal?.aborted || error.code === 'checksum-mismatch')
        throw error;
      context.report({
        kind: 'warning',
        message: `cannot record the SHA-256 of ${entry.name}: ${errorMessage(error)}`,
      });
    }
  });
  await Promise.all(hashing);
  return new Lockfile(lockfile.entries, sums);
}

export function lockfileResult(
  { appContext, before, oldLockfile }: SyncState,
  lockfile: Lockfile,
  after: ApplicationFiles,
) {
  const written = changedFiles(before, after).map((name) => appContext.application[name]);
  const withSums = ({ entries, sums }: Lockfile) =>
    entries.map((entry) => ({ ...entry, sha256: sums.get(entry.pathname) }));
  return { lockChanges: diffReleases(withSums(oldLockfile), withSums(lockfile)), written: written.reverse() };
}

export async function saveLockfileOnly(state: SyncState, next: Lockfile, source: ReleaseSource): Promise<SyncResult> {
  const { appContext, request, before, editedFiles, oldLockfile } = state;
  const lockfile = request.dryRun ? next : await withAllSums(state, next, source);
  const after = request.check ? before : withLockfile(editedFiles, oldLockfile, lockfile);
  if (!request.dryRun) await (await stageFiles(appContext, before, after)).commit();
  return {
    releases: lockfile.entries.map(({ name }) => name).sort(),
    changes: [],
    ...lockfileResult(state, lockfile, after),
  };
}
