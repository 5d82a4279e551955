// Turns the state of each release's job into a ReleaseOutcome, which is plain data.
import { join } from 'node:path';
import type { BuildContext, BuildEvent } from '../builders/context.ts';
import { cpanMetaFor } from '../jobs/cpan-meta.ts';
import { type Node, skipDependants } from '../jobs/graph.ts';
import type { ReleaseJob } from '../jobs/release-job.ts';
import type { ScratchSpace } from '../jobs/scratch-space.ts';
import { cacheRoot, cacheSection } from '../support/cache-folder.ts';
import { errorMessage, systemErrorCode } from '../support/errors.ts';
import { displayCommand } from '../support/shell.ts';
import type { Goal, Outcome, Resolution, ResolvedRelease } from './goal.ts';
import { underOwnName } from './own-name.ts';

function logLine(event: BuildEvent): string {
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
  goal: Goal,
  space: ScratchSpace,
  { releases }: Resolution,
  nodes: readonly Node[],
  jobOf: (node: Node) => ReleaseJob,
): Outcome[] {
  function outcomeOf(resolved: ResolvedRelease, node: Node): Outcome {
    const { release, ending } = node;
    const { facts, fetched, fromCache, events, built, provides = {}, mymeta = '' } = jobOf(node);
    const known = { ...resolved, sha256: fetched?.sha256, commit: fetched?.commit };
    if (ending?.status === 'failed') {
      const text = `${events.map(logLine).join('')}error: ${errorMessage(ending.error)}\n`;
      const log = events.length > 0 ? writeLog(context, release.name, text) : undefined;
      return { ...known, status: 'failed', error: space.explain(ending.error, release.name), log };
    }
    if (ending) return { ...known, ...ending };
    if (node.isKept) return { ...known, facts, status: 'kept' };
    const isOnlyRead = goal.through === 'configure' || goal.prerequisitesOf?.releases.includes(release);
    if (isOnlyRead && node.isRead) return { ...known, facts, status: 'configured' };
    if (!built || node.next !== 'done')
      return { ...known, status: 'skipped', reason: 'the run ended first', wasCutShort: true };
    const renamed = underOwnName(built, resolved, releases);
    const target = resolved.meets.map(({ module }) => module).sort()[0];
    const cpanMeta = cpanMetaFor(release, target, { built: renamed, provides, mymeta });
    return { ...known, facts, status: 'built', built: renamed, fromCache, cpanMeta };
  }

  skipDependants(nodes);
  const byRelease = new Map(nodes.map((node) => [node.release, node]));
  return releases.map((resolved) => outcomeOf(resolved, byRelease.get(resolved.release) as Node));
}

/** Drops the failed and skipped releases, and the dependencies that only they need, so that those are not installed. */
export function withoutOrphans(outcomes: readonly Outcome[]): Outcome[] {
  const sound = outcomes.filter(({ status }) => status !== 'failed' && status !== 'skipped');
  const byRelease = new Map(sound.map((outcome) => [outcome.release, outcome]));
  const needed = new Set(sound.filter(({ isAskedFor }) => isAskedFor));
  for (const { dependencies } of needed) {
    for (const dependency of dependencies.flatMap(({ provider }) => byRelease.get(provider) ?? []))
      needed.add(dependency);
  }
  return sound.filter((outcome) => needed.has(outcome));
}
