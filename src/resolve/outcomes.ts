// Turns the state of each release's job into a ReleaseOutcome, which is plain data.
import { join } from 'node:path';
import type { FinishedBuild } from '../builders/builder.ts';
import type { BuildContext, BuildEvent } from '../builders/context.ts';
import { modulePath, PACKLIST } from '../installed/layout.ts';
import { cpanMetaFor } from '../jobs/cpan-meta.ts';
import { type JobNode, skipDependants } from '../jobs/graph.ts';
import type { ReleaseJob } from '../jobs/release-job.ts';
import type { ScratchSpace } from '../jobs/scratch-space.ts';
import { cacheRoot, cacheSection } from '../support/cache-folder.ts';
import { errorMessage, systemErrorCode } from '../support/errors.ts';
import { displayCommand } from '../support/shell.ts';
import type { ReleaseOutcome, Resolution, ResolvedRelease, ResolveGoal } from './goal.ts';

/**
 * An author who copies another distribution's Makefile.PL may forget to change NAME. The packlist is named after NAME,
 * so the install would look like an upgrade of the other distribution, and remove its files. If only another release of
 * the run has the build's main module, this renames the build after its own distribution.
 */
function fixCopiedName(built: FinishedBuild, own: ResolvedRelease, all: readonly ResolvedRelease[]): FinishedBuild {
  const has = ({ provides }: ResolvedRelease) => Object.hasOwn(provides, built.module);
  const { placement } = built;
  const tail = `/auto/${modulePath(built.module)}/${PACKLIST}`;
  const isCopied = own.release.origin.kind === 'mirror' && !has(own) && all.some(has);
  // An install hook would still write the other distribution's packlist.
  if (!isCopied || built.hook || !placement?.packlist?.endsWith(tail)) return built;
  const { distribution } = own.release;
  const module = distribution.replaceAll('-', '::');
  const { previousPacklist: _, ...rest } = placement;
  const packlist = `${placement.packlist.slice(0, -tail.length)}/auto/${modulePath(module)}/${PACKLIST}`;
  const perllocal = placement.perllocal && { perllocal: { ...placement.perllocal, name: module } };
  return { ...built, module, distribution, placement: { ...rest, packlist, ...perllocal } };
}

function formatLogLine(event: BuildEvent): string {
  if (event.kind === 'command') return `$ ${displayCommand(event.argv)}\n`;
  if (event.kind === 'output') return event.text.replace(/\n?$/, '\n');
  if (event.kind === 'warning') return `warning: ${event.message}\n`;
  return event.kind === 'stage' ? `${event.text}\n` : '';
}

/** Writes to the cache or, if that fails, to a temporary folder that is not removed. Returns the file's path. */
function writeLog({ fs, env, options }: BuildContext, name: string, text: string): string | undefined {
  const file = `${name.replace(/^.*\/(?=.)/, '').replace(/[^\w.+-]/g, '_')}-${Date.now().toString(36)}.log`;
  const inTemporary = () =>
    process.getBuiltinModule('node:fs').mkdtempSync(join(process.getBuiltinModule('node:os').tmpdir(), 'modmake.log-'));
  const cache = options.cache === false ? undefined : cacheRoot(env);
  for (const folderFor of [...(cache ? [() => cacheSection(cache, 'logs')] : []), inTemporary]) {
    try {
      const folder = folderFor();
      fs.makeDirectory(folder);
      fs.writeFile(join(folder, file), text, 0o600);
      return join(folder, file);
    } catch (error) {
      if (!systemErrorCode(error)) throw error;
    }
  }
  return undefined;
}

export function outcomesOf(
  context: BuildContext,
  goal: ResolveGoal,
  space: ScratchSpace,
  { releases }: Resolution,
  nodes: readonly JobNode[],
  jobOf: (node: JobNode) => ReleaseJob,
): ReleaseOutcome[] {
  function outcomeOf(resolved: ResolvedRelease, node: JobNode): ReleaseOutcome {
    const { release, failure } = node;
    const { info, fetched, fromCache, events, built, provides = {}, mymeta = '' } = jobOf(node);
    const known = { ...resolved, sha256: fetched?.sha256, commit: fetched?.commit };
    if (failure?.status === 'failed') {
      const text = `${events.map(formatLogLine).join('')}error: ${errorMessage(failure.error)}\n`;
      const log = events.length > 0 ? writeLog(context, release.name, text) : undefined;
      return { ...known, status: 'failed', error: space.explain(failure.error, release.name), log };
    }
    if (failure) return { ...known, ...failure };
    if (node.isKept) return { ...known, info, status: 'kept' };
    const isOnlyRead = goal.lastStage === 'configure' || goal.prerequisitesOf?.releases.includes(release);
    if (isOnlyRead && node.isRead) return { ...known, info, status: 'configured' };
    if (!built || node.next !== 'done')
      return { ...known, status: 'skipped', reason: 'the run ended first', wasCancelled: true };
    const renamed = fixCopiedName(built, resolved, releases);
    const target = resolved.meets.map(({ module }) => module).sort()[0];
    const cpanMeta = cpanMetaFor(release, target, { built: renamed, provides, mymeta });
    return { ...known, info, status: 'built', built: renamed, fromCache, cpanMeta };
  }

  skipDependants(nodes);
  const byRelease = new Map(nodes.map((node) => [node.release, node]));
  return releases.map((resolved) => outcomeOf(resolved, byRelease.get(resolved.release) as JobNode));
}

/** Drops the failed and skipped releases, and the dependencies that only they need, so that those are not installed. */
export function withoutOrphans(outcomes: readonly ReleaseOutcome[]): ReleaseOutcome[] {
  const succeeded = outcomes.filter(({ status }) => status !== 'failed' && status !== 'skipped');
  const byRelease = new Map(succeeded.map((outcome) => [outcome.release, outcome]));
  const needed = new Set(succeeded.filter(({ isRequested }) => isRequested));
  for (const { dependencies } of needed) {
    for (const dependency of dependencies.flatMap(({ provider }) => byRelease.get(provider) ?? []))
      needed.add(dependency);
  }
  return succeeded.filter((outcome) => needed.has(outcome));
}
