import type { Context } from '../builders/context.ts';
import { isDirectory, isFile } from '../fs/files.ts';
import type { Committed } from '../resolve/commit.ts';
import type { BuildResults } from '../resolve/goal.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import type { Application } from './application.ts';
import type { SyncChange } from './differences.ts';
import type { Lock } from './lock.ts';
import { vendoredPath } from './source.ts';

/** Some release could not be found or built. The message is for programs; the command shows the results. */
export class SyncFailure extends ModmakeError {
  readonly results: BuildResults;
  /** What was installed all the same, under `keepGoing`. */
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

export function installRulesFailed({ outcome, hookError }: Committed): ModmakeError {
  const message = `${outcome.release.name} is installed, but its own install rules failed: ${errorMessage(hookError)}`;
  return new ModmakeError('install-rules-failed', message, { hint: 'the next sync runs them again', cause: hookError });
}

/** A run ends at the first archive that cannot be had, and a bundle that lacks one often lacks many. */
export function warnOfIncompleteBundle(
  { fs, report }: Context,
  application: Application,
  lock: Lock,
  { outcomes }: BuildResults,
): void {
  const isUnfetched = outcomes.some(({ status, sha256, commit }) => status === 'failed' && !sha256 && !commit);
  if (!isUnfetched || !isDirectory(fs, application.vendorCache)) return;
  const absent = lock.entries.filter((entry) => !isFile(fs, vendoredPath(application, lock.release(entry))));
  if (absent.length === 0) return;
  const names = absent.map(({ name }) => name).join(', ');
  const message = `vendor/cache lacks ${absent.length} of the locked archives, which \`modmake vendor\` can fetch from a mirror: ${names}`;
  report({ kind: 'warning', message });
}
