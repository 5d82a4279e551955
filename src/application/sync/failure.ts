import type { BuildContext } from '../../builders/context.ts';
import { isDirectory, isFile } from '../../fs/files.ts';
import type { CommittedRelease } from '../../resolve/commit-built.ts';
import type { BuildResults } from '../../resolve/goal.ts';
import { errorMessage, ModmakeError } from '../../support/errors.ts';
import type { Application } from '../application.ts';
import type { Lockfile } from '../lockfile/lockfile.ts';
import { vendoredPath } from '../vendor/vendored-source.ts';
import type { SyncChange } from './release-diff.ts';

/** A release could not be found or built. API callers get the message; the command line prints `results` instead. */
export class SyncFailure extends ModmakeError {
  readonly results: BuildResults;
  /** What was installed despite the failure, with `keepGoing`. */
  readonly changes: SyncChange[];

  constructor(results: BuildResults, changes: SyncChange[] = []) {
    const causes = [
      ...results.unmet.flatMap(({ requiredBy, error }) => (error ? [{ name: `for ${requiredBy}`, error }] : [])),
      ...results.outcomes.flatMap((each) =>
        each.status === 'failed' ? [{ name: each.release.name, error: each.error }] : [],
      ),
    ];
    const cause = causes[0]?.error;
    const known = cause instanceof ModmakeError ? cause : undefined;
    const lines = causes.map(({ name, error }) => `${name}: ${errorMessage(error)}`);
    super(known?.code ?? 'sync-failed', lines.join('\n'), { hint: known?.hint, cause });
    this.results = results;
    this.changes = changes;
  }
}

export function installHookError({ outcome, hookError }: CommittedRelease): ModmakeError {
  const message = `${outcome.release.name} is installed, but its install hook failed: ${errorMessage(hookError)}`;
  return new ModmakeError('install-rules-failed', message, {
    hint: 'the next sync runs the hook again',
    cause: hookError,
  });
}

/** A sync stops at the first archive that it cannot fetch, so this lists all that are missing from vendor/cache. */
export function warnOfMissingVendorArchives(
  { fs, report }: BuildContext,
  application: Application,
  lockfile: Lockfile,
  { outcomes }: BuildResults,
): void {
  const isUnfetched = outcomes.some(({ status, sha256, commit }) => status === 'failed' && !sha256 && !commit);
  if (!isUnfetched || !isDirectory(fs, application.vendorCache)) return;
  const absent = lockfile.entries.filter((entry) => !isFile(fs, vendoredPath(application, lockfile.release(entry))));
  if (absent.length === 0) return;
  const names = absent.map(({ name }) => name).join(', ');
  const message = `vendor/cache is missing ${absent.length} of the locked archives, which \`modmake vendor\` can fetch from a mirror: ${names}`;
  report({ kind: 'warning', message });
}
