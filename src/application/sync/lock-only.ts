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
async function mayBeStub({ lock, request }: SyncState, module: string, source: MirrorSource): Promise<boolean> {
  const holders = lock.providersOf(module).map((entry) => lock.release(entry).distribution);
  const isLikely = request.added?.includes(module) || !holders.some((name) => isInNamespaceOf(name, module));
  if (request.check || holders.length === 0 || !isLikely) return false;
  const indexed = await source.newest(module).catch((error) => {
    if (!(error instanceof ModmakeError) || error.code === 'interrupted') throw error;
  });
  return typeof indexed === 'object' && !holders.includes(indexed.distribution);
}

/** Whether the lockfile's entries meet all requirements, and none is unused. If so, the solver need not run. */
export async function isComplete(state: SyncState, source: MirrorSource): Promise<boolean> {
  const { cpanfile, required, leftOut, pins, lock, old, core } = state;
  const isRequired = (module: string) => required.some((each) => each.module === module);
  if (unlockedPins(pins, lock.entries).some(({ module }) => isRequired(module))) return false;
  if (lock.reachableFrom(lockfileRootsOf(cpanfile)).size !== old.entries.length) return false;
  const own = requirementsFrom([...required, ...leftOut]);
  if ((await findUnmetRequirements([...own, ...lock.entries.flatMap(requirementsOf)], lock, core)).length > 0)
    return false;
  return !(await Promise.all(own.map(({ module }) => mayBeStub(state, module, source)))).includes(true);
}

/** For `--frozen`, which allows unused entries, and for `lock --check`, which does not. */
export function requireUnchanged({ old, request }: SyncState, next: Lockfile): void {
  const changes = diffReleases(old.entries, next.entries).filter(({ action }) => request.check || action !== 'remove');
  if (changes.length === 0) return;
  const lines = changes.map(
    ({ action, release }) => `${release} is ${action === 'remove' ? 'no longer needed' : 'needed, but not locked'}`,
  );
  throw new ModmakeError('not-locked', ['the lockfile is out of date:', ...lines].join('\n  '), {
    hint: 'run `modmake lock`',
  });
}

/** Fetches the archives that have no hash yet. A failed fetch only warns: the release may be for another platform. */
async function withAllSums({ context, pins }: SyncState, lock: Lockfile, source: ReleaseSource): Promise<Lockfile> {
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
      context.report({
        kind: 'warning',
        message: `cannot record the SHA-256 of ${entry.name}: ${errorMessage(error)}`,
      });
    }
  });
  await Promise.all(hashing);
  return new Lockfile(lock.entries, sums);
}

export function lockResult({ setting, before, old }: SyncState, lock: Lockfile, after: ApplicationFiles) {
  const written = changedFiles(before, after).map((name) => setting.application[name]);
  const withSums = ({ entries, sums }: Lockfile) =>
    entries.map((entry) => ({ ...entry, sha256: sums.get(entry.pathname) }));
  return { lockChanges: diffReleases(withSums(old), withSums(lock)), written: written.reverse() };
}

export async function saveLockOnly(state: SyncState, next: Lockfile, source: ReleaseSource): Promise<SyncResult> {
  const { setting, request, before, saved, old } = state;
  const lock = request.dryRun ? next : await withAllSums(state, next, source);
  const after = request.check ? before : withLockfile(saved, old, lock);
  if (!request.dryRun) await (await stageFiles(setting, before, after)).commit();
  return { releases: lock.entries.map(({ name }) => name).sort(), changes: [], ...lockResult(state, lock, after) };
}
