// Changes local/ in one transaction, then the application's files, and then runs the releases' own install rules.
import { join } from 'node:path';
import type { Context } from '../builders/context.ts';
import { INSTALL_NOTE, META_NOTE, noteFolder } from '../installed/notes.ts';
import { commitBuilt } from '../resolve/commit.ts';
import { libraryOf } from './application.ts';
import type { Saved, Setting } from './inputs.ts';
import { requireInsideLibrary } from './local/destinations.ts';
import type { Sharing } from './local/sharing.ts';
import { writeSharing } from './local/usage-file.ts';
import { readUnfinished, writeUnfinished } from './local.ts';
import { type NextLock, pathnameOfOutcome } from './next-lock.ts';
import { type BuiltOutcome, noteFor } from './notes.ts';
import { type Sign, stageFiles } from './saving.ts';
import type { Copy } from './survey.ts';
import type { Traces } from './traces.ts';

interface Start {
  context: Context;
  setting: Setting;
  before: Saved;
}

interface Departures {
  leaving: readonly Copy[];
  traces: Traces;
  /** Those of the traces that go. */
  outdated: readonly string[];
  /** As it is once the transaction is done. */
  sharing: Sharing;
}

function signsOfArrival({ application }: Setting, { built, cpanMeta }: BuiltOutcome): Sign[] {
  if (!built.placement || !cpanMeta) return [];
  const folder = noteFolder(join(libraryOf(application), built.perl.archname), cpanMeta.name);
  return [
    { path: join(folder, INSTALL_NOTE), content: cpanMeta.installJson },
    { path: join(folder, META_NOTE), content: cpanMeta.mymetaJson },
  ];
}

/** A release that has lost its note is known by its record. */
function isRepairOf({ module, release, record }: Copy, outcome: BuiltOutcome): boolean {
  const { built, sha256 } = outcome;
  if (built.placement?.packlist !== module.packlist) return false;
  if (!release) return record?.version === built.version;
  return release.pathname === pathnameOfOutcome(outcome) && (release.sha256 ?? sha256) === (sha256 ?? release.sha256);
}

/** Gives the first failure of a release's own install rules, which run when all else is done. */
export async function commit(start: Start, { entryOf }: NextLock, departures: Departures, after: Saved) {
  const { context, setting, before } = start;
  const { leaving, traces, outdated, sharing } = departures;
  const { application } = setting;
  const built = [...entryOf].flatMap(([outcome, entry]) => {
    return outcome.status === 'built' ? [{ ...outcome, cpanMeta: noteFor(outcome, entry) }] : [];
  });
  requireInsideLibrary(
    context.fs,
    application,
    built.map((outcome) => outcome.built),
  );
  const replaced = new Set(built.map((outcome) => outcome.built.placement?.packlist));
  const removePacklists = leaving.map(({ module }) => module.packlist).filter((packlist) => !replaced.has(packlist));
  const hooked = built.filter((outcome) => outcome.built.hook).map(({ cpanMeta }) => cpanMeta.name);
  const earlier = readUnfinished(context, application);
  const signs = [
    ...built.flatMap((each) => signsOfArrival(setting, each)),
    ...removePacklists.map((path) => ({ path })),
  ];
  const staged = await stageFiles(setting, before, after, signs);
  async function afterInstall(): Promise<void> {
    await staged.put();
    writeSharing(context, application, sharing);
    for (const message of traces.remove(outdated)) context.report({ kind: 'warning', message });
  }
  try {
    writeUnfinished(context, application, [...earlier, ...hooked]);
    const committed = await commitBuilt(context, built, {
      removePacklists,
      repairPacklists: leaving
        .filter((copy) => built.some((each) => isRepairOf(copy, each)))
        .map(({ module }) => module.packlist),
      protectUnowned: !sharing.own.isOwner,
      afterInstall,
      aroundHook: ({ cpanMeta }, run) => traces.follow(cpanMeta?.name ?? '', run),
    });
    const failed = committed.filter(({ hookError }) => hookError);
    const untouched = earlier.filter(
      (name) => !hooked.includes(name) && !leaving.some((copy) => copy.release?.name === name),
    );
    writeUnfinished(context, application, [...untouched, ...failed.map(({ outcome }) => outcome.cpanMeta?.name ?? '')]);
    return failed[0];
  } finally {
    staged.discard();
  }
}
