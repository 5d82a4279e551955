// Sums a finished round up as plain data.
import { join } from 'node:path';
import type { BuildEvent, Context } from '../builders/context.ts';
import { cacheRoot, cacheSection } from '../support/cache-folder.ts';
import { errorMessage, systemErrorCode } from '../support/errors.ts';
import { shownCommand } from '../support/shell.ts';
import type { Conflict } from './bindings.ts';
import { cpanMetaFor } from './cpan-meta.ts';
import type { Outcome, Resolution, Unmet, Want } from './goal.ts';
import { inOrderOfNeed, type Node, skipDependants } from './graph.ts';
import { underOwnName } from './own-name.ts';
import type { ReleaseJob } from './release-job.ts';
import type { Round } from './round.ts';
import type { Run, Workers } from './workers.ts';

function logLine(event: BuildEvent): string {
  if (event.kind === 'command') return `$ ${shownCommand(event.argv)}\n`;
  if (event.kind === 'output') return event.text.replace(/\n?$/, '\n');
  if (event.kind === 'warning') return `warning: ${event.message}\n`;
  return event.kind === 'stage' ? `${event.text}\n` : '';
}

/** In the cache or, failing that, in a temporary folder that stays. */
function writeLog({ fs, env, options }: Context, name: string, text: string): string | undefined {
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

function outcomeOf(run: Run, node: Node, job: ReleaseJob, nodes: readonly Node[]): Outcome {
  const { release, wantedBy, ending } = node;
  const { facts, fromCache } = job;
  const built = job.built && underOwnName(job.built, node, nodes);
  const known = {
    release,
    wantedBy: node.isNamed ? [] : wantedBy,
    sha256: job.fetched?.sha256,
    commit: job.fetched?.commit,
  };
  if (ending?.status === 'failed') {
    const text = `${job.events.map(logLine).join('')}error: ${errorMessage(ending.error)}\n`;
    const log = run.context.isAlone || job.events.length === 0 ? undefined : writeLog(run.context, release.name, text);
    return {
      ...known,
      facts,
      status: 'failed',
      error: run.space.explain(ending.error, release.name),
      log,
    };
  }
  if (ending) return { ...known, facts, ...ending };
  const isOnlyConfigured = run.goal.through === 'configure' || (node.isNamed && run.goal.prerequisitesOnly);
  if (facts && node.isKept) return { ...known, facts, status: 'kept' };
  if (facts && isOnlyConfigured) return { ...known, facts, status: 'configured' };
  if (!facts || !built || node.next !== 'done')
    return { ...known, facts, status: 'skipped', reason: 'the run ended first', wasCutShort: true };
  const target = wantedBy.map(({ module }) => module).sort()[0];
  const { provides, mymeta = '' } = job;
  return {
    ...known,
    facts,
    status: 'built',
    built,
    fromCache,
    cpanMeta: cpanMetaFor(release, target, { built, provides, mymeta }),
  };
}

function compareUnmet(left: Unmet, right: Unmet): number {
  return left.wantedBy.localeCompare(right.wantedBy, 'en') || left.module.localeCompare(right.module, 'en');
}

export function resolutionOf(run: Run, round: Round, workers: Workers, conflicts: readonly Conflict[]): Resolution {
  const onlyReports = (want: Want) => run.goal.whenUnknown === 'report' || want.isOnlyReported;
  for (const { want, node: provider } of conflicts.filter((conflict) => !onlyReports(conflict.want))) {
    const reason = `it needs another version of ${want.module}`;
    const wanter = round.nodes.find(({ release }) => release.name === want.wantedBy) ?? provider;
    wanter.ending ??= {
      status: 'skipped',
      reason: wanter === provider ? `it does not have the ${want.module} that is wanted` : reason,
    };
  }
  skipDependants(round.nodes);
  // A package may have come to light only when its release was configured.
  const isProvided = ({ module, error }: Unmet) =>
    !error && round.nodes.some(({ provides = {} }) => Object.hasOwn(provides, module));
  const unmet = [
    ...round.unmet.filter((want) => !isProvided(want)),
    ...conflicts.map(({ want, have, error }) => ({ ...want, have, error: onlyReports(want) ? undefined : error })),
  ];
  const distinct = new Map(unmet.map((want) => [`${want.wantedBy} ${want.module}`, want]));
  return {
    outcomes: inOrderOfNeed(round.nodes).map((node) => outcomeOf(run, node, workers.jobOf(node), round.nodes)),
    unmet: [...distinct.values()].sort(compareUnmet),
  };
}

export function hasFailed({ outcomes, unmet }: Resolution): boolean {
  return unmet.some(({ error }) => error) || outcomes.some(({ status }) => status === 'failed' || status === 'skipped');
}
