// Brings the lock in line with the cpanfile, and local/ in line with the lock. Nothing changes until all is built.
import type { Context } from '../builders/context.ts';
import type { MirrorSource } from '../cpan/source.ts';
import { hasFailed } from '../resolve/outcomes.ts';
import { withResolution } from '../resolve/run.ts';
import { conclude, type Situation, saveLockOnly } from './conclude.ts';
import { Core, requireCovered, uncovered } from './coverage.ts';
import { type Declaration, requiredBy, selectRequired } from './cpanfile/cpanfile.ts';
import { goalFor, keptCopies, markLosersOfFiles } from './goal.ts';
import { cpanfileFrom, readSaved, type Setting, savedLike, textOf } from './inputs.ts';
import { withoutBuildRcDestinations } from './local/destinations.ts';
import { planRemovals } from './local/sharing.ts';
import { readSharing } from './local/usage-file.ts';
import { lookAtLocal, withSyncLock } from './local.ts';
import { withoutDestinations } from './local-environment.ts';
import { Lock, noSnapshot, requirementsOf, wantsOf } from './lock.ts';
import { entriesAgreeingWith, type Pin, pinsOf, unlockedPins } from './pins.ts';
import type { Request, SyncResult } from './request.ts';
import { settleStaged } from './saving.ts';
import { openSource } from './source.ts';
import { Traces } from './traces.ts';
import { loosen } from './update.ts';

/** Like Carton, a sync makes no manual pages unless asked. */
function aimedAt(context: Context, local: string): Context {
  const { arguments: settings = [], manPages = false } = context.options;
  const env = withoutDestinations(context.env);
  const others = settings.filter((word) => !/^INSTALL_BASE=/i.test(word));
  return {
    ...context,
    env,
    options: {
      ...context.options,
      env,
      manPages,
      chooseLikeCpanm: true,
      arguments: [...others, `INSTALL_BASE=${local}`],
    },
  };
}

async function readSituation(context: Context, setting: Setting, request: Request): Promise<Situation> {
  const { application } = setting;
  const before = readSaved(setting);
  if (request.frozen && !before.snapshot) throw noSnapshot(application);
  const text = request.edit ? await request.edit(textOf(before.cpanfile)) : textOf(before.cpanfile);
  const saved = request.edit ? { ...before, cpanfile: savedLike(before.cpanfile, text) } : before;
  const cpanfile = await cpanfileFrom(setting, text);
  const old = Lock.from(application, before);
  const pins = pinsOf(cpanfile, application);
  const lock = new Lock(entriesAgreeingWith(pins, old), old.sums);
  const core = new Core(context, await setting.interpreter());
  return { context, setting, request, before, saved, cpanfile, old, lock, pins, core };
}

/** Carton does not lock the cpanfile's configure phase, so a frozen sync takes of that only what is locked. */
function select({ cpanfile, request, lock }: Situation) {
  const { wanted, leftOut } = selectRequired(cpanfile, request.without ?? []);
  const isSpared = ({ phase, module }: Declaration) =>
    request.frozen && !request.check && phase === 'configure' && lock.providersOf(module).length === 0;
  return { wanted: wanted.filter((each) => !isSpared(each)), leftOut };
}

/** Whether the lock, by its own word, has all that is needed and nothing else. */
async function isComplete({ cpanfile, lock, old, core }: Situation, unlocked: readonly Pin[]): Promise<boolean> {
  const wants = wantsOf(requiredBy(cpanfile));
  if (unlocked.length > 0 || lock.reach(wants).size !== old.entries.length) return false;
  return (await uncovered([...wants, ...lock.entries.flatMap(requirementsOf)], lock, core)).length === 0;
}

async function resolveAndConclude(given: Situation, source: MirrorSource): Promise<SyncResult> {
  const { context, setting, request, cpanfile, pins, core } = given;
  const { wanted, leftOut } = select(given);
  const isWanted = ({ module }: Pin) => wanted.some((declaration) => declaration.module === module);
  const unlocked = unlockedPins(pins, given.lock.entries).filter(isWanted);
  if (request.frozen) await requireCovered(wantsOf(wanted), unlocked, given.lock, core);
  if (request.lockOnly && !request.update && (await isComplete(given, unlocked)))
    return saveLockOnly(given, given.lock, source);

  const { lock, successors } = request.update
    ? await loosen(context, { ...given, wants: wantsOf(requiredBy(cpanfile)) }, request.update, source)
    : { lock: given.lock, successors: new Map() };
  const { config } = await core.perl.target();
  const checkedAt = Date.now();
  const copies = await lookAtLocal(context, setting.application, config, !request.dryRun && !request.lockOnly);
  const traces = new Traces(context.fs, setting.application);
  const sharing = readSharing(context.fs, setting.application, config.archname ?? '', copies, given.old.entries);
  const goal = goalFor({ wanted, leftOut, pins, lock, successors, copies }, request, source);
  for (;;) {
    const result = await withResolution(context, goal, async (resolution) => {
      const kept = keptCopies(copies, resolution.outcomes);
      const needed = resolution.outcomes.map(({ release }) => release);
      const { extraneous } = planRemovals(sharing, copies, kept, needed, request.exact);
      if (!hasFailed(resolution) && (markLosersOfFiles(kept) || traces.markWriters(copies, kept, extraneous)))
        return undefined;
      return conclude({ ...given, lock }, resolution, { copies, sharing, traces, checkedAt }, source);
    });
    if (result) return result;
  }
}

async function attempt(context: Context, setting: Setting, request: Request): Promise<SyncResult> {
  if (!request.dryRun) await settleStaged(context, setting, !request.frozen);
  const situation = await readSituation(context, setting, request);
  const choices = { ...request, refresh: Boolean(request.update) };
  const source = openSource(context, setting.application, situation.cpanfile, choices);
  try {
    return await resolveAndConclude(situation, source);
  } finally {
    await source.close();
  }
}

export function reconcile(given: Context, setting: Setting, request: Request): Promise<SyncResult> {
  const context = aimedAt(given, setting.application.local);
  if (request.dryRun) return attempt(context, setting, request);
  return withSyncLock(context, setting.application, async (refusal) => {
    if (!refusal)
      return withoutBuildRcDestinations(context, setting.application, (own) => attempt(own, setting, request));
    if (request.lockOnly) return attempt(context, setting, request);
    // A tree that cannot be written, as in a container, may well be right already.
    const result = await attempt(context, setting, { ...request, dryRun: true });
    if (result.changes.length > 0 || result.written.length > 0) throw refusal;
    return result;
  });
}
