// Plans one root's changes from the current tree and the distributions to install and remove. It writes nothing.
import { dirname, resolve } from 'node:path';
import { otherPerl, sharedObjectAmong } from '../installed/built-for.ts';
import type { InstalledModule } from '../installed/layout.ts';
import { groupBy } from '../support/collections.ts';
import type { Arrival } from './arrival.ts';
import { type Changes, mergeChanges, NO_CHANGES } from './changes.ts';
import { warnOfBrokenDependants } from './dependants.ts';
import type { Destination } from './destination.ts';
import { disowning, forgetting } from './forgetting.ts';
import {
  type Claim,
  findDropped,
  type Joint,
  type Leftovers,
  previousPacklists,
  some,
  unlistedCopies,
} from './leftovers.ts';
import { type LinkPlan, planLinkedFiles } from './linked-files.ts';
import { appendingEntry } from './perllocal.ts';
import { findPredecessors, isSameVersion, outdatedNotes, type Predecessor, readPredecessor } from './predecessors.ts';
import type { InstallResult } from './request.ts';
import { findRespellings } from './respelling.ts';
import { findShadows, ownersOfShadows, shadowingInstalls } from './shadows.ts';
import type { Source } from './sources.ts';
import { Survey } from './survey.ts';
import type { Plan } from './transaction.ts';
import { refuseUnownedFiles } from './unowned.ts';
import { notesOf, planWrites } from './writes.ts';

export interface OverwritePolicy {
  /** Refuse to overwrite a file that no packlist owns. */
  protectUnowned?: boolean | undefined;
  /** The packlists of releases that are reinstalled only as a repair. For these, a blocking link is only a warning. */
  repairPacklists?: readonly string[] | undefined;
}

interface Succession {
  arrival: Arrival;
  predecessors: Predecessor[];
}

/** If two installs have the same packlist, the later would upgrade the earlier, so the earlier is skipped. */
function withoutSuperseded({ canonical }: Survey, arrivals: readonly Arrival[], warnings: string[]): Arrival[] {
  const last = new Map(arrivals.map((arrival) => [canonical(arrival.module.packlist), arrival]));
  const title = ({ request }: Arrival) => [request.distribution ?? request.module, request.version].join(' ').trim();
  return arrivals.filter((arrival) => {
    const later = last.get(canonical(arrival.module.packlist)) ?? arrival;
    if (later !== arrival)
      warnings.push(`${title(later)} is installed instead of ${title(arrival)}: both use the same packlist`);
    return later === arrival;
  });
}

function jointOf(survey: Survey, successions: Succession[], removed: Predecessor[], warnings: string[]): Joint {
  const wanted = new Map<string, Claim>();
  const contested = new Set<Source>();
  const going = removed.map(({ module }) => module.packlist);
  for (const { arrival, predecessors } of successions) {
    for (const source of arrival.sources) {
      const place = survey.canonical(source.to);
      const earlier = wanted.get(place);
      if (earlier) contested.add(earlier.source);
      wanted.set(place, { arrival, source });
    }
    going.push(arrival.module.packlist, ...previousPacklists(arrival));
    going.push(...predecessors.map(({ module }) => module.packlist));
  }
  const inc = [...new Set(successions.flatMap(({ arrival }) => arrival.request.perl.inc))];
  const places = new Set(going.map(survey.canonical));
  const isGoing = ({ packlist }: InstalledModule) => places.has(survey.canonical(packlist));
  return { survey, wanted, contested, going: places, isGoing, inc, warnings };
}

function leftoversOf(joint: Joint, { arrival, predecessors }: Succession): Leftovers[] {
  const installFolders = arrival.request.trees.map(({ to }) => resolve(to));
  const unlisted = { module: arrival.module, record: undefined, files: unlistedCopies(joint.survey, arrival) };
  return [...predecessors, unlisted].map((earlier) => findDropped(joint, earlier, installFolders));
}

/** Two perls with the same archname share an INSTALL_BASE's architecture folder, but only one can load its XS code. */
function warnOfOtherPerls({ survey, warnings }: Joint, successions: readonly Succession[]): void {
  const replaced = successions.flatMap(({ arrival, predecessors }) => {
    return predecessors.flatMap(({ module, files }) => {
      const sharedObject = arrival.request.perl.version && sharedObjectAmong(files);
      const perl = sharedObject && otherPerl(survey.fs, arrival.request.perl, module, sharedObject);
      return perl ? { perl, name: module.name } : [];
    });
  });
  for (const [perl, modules] of groupBy(replaced, (each) => each.perl)) {
    const names = some(modules.map(({ name }) => name));
    warnings.push(
      `replaced the build of ${names} for ${perl}; if that perl is still in use, give it a library of its own`,
    );
  }
}

function planArrival(joint: Joint, { arrival, predecessors }: Succession, linkPlan: LinkPlan, removed: string[]) {
  const { request, destination, module, libraryFolder } = arrival;
  const { writes, written, unchanged } = planWrites(joint, arrival, linkPlan);
  // With NO_PACKLIST, remove the previous version's packlist, which would now list the wrong files.
  const isObsolete = request.packlist === undefined && joint.survey.isRemovable(module.packlist);
  const changes: Changes = {
    writes,
    edits: request.perllocal ? [appendingEntry(request.perllocal, destination, request.env)] : [],
    removals: isObsolete ? [...removed, module.packlist] : removed,
    emptiedFolders: [],
    respellings: findRespellings(joint.survey, arrival, predecessors),
  };
  const previousVersion = predecessors.find(({ version }) => version !== undefined)?.version;
  const result = { written, unchanged, removed, libraryFolder, ...(previousVersion && { previousVersion }) };
  return { arrival, changes, result };
}

/** Removes the records and install metadata of removed installs, and those that a new install stores elsewhere. */
function forgettingOutdated(survey: Survey, successions: readonly Succession[], removed: Predecessor[]): Changes {
  const { canonical } = survey;
  const arrivals = successions.map(({ arrival }) => arrival);
  const packlists = new Set(arrivals.map(({ module }) => canonical(module.packlist)));
  const noteFolders = new Set(arrivals.flatMap(notesOf).map(({ path }) => canonical(dirname(path))));
  const earlier = [...removed, ...successions.flatMap(({ predecessors }) => predecessors)];
  const notes = successions.flatMap(({ arrival, predecessors }) => outdatedNotes(survey, predecessors, arrival));
  return forgetting(
    survey,
    earlier.map(({ module }) => module).filter(({ packlist }) => !packlists.has(canonical(packlist))),
    [...outdatedNotes(survey, removed), ...notes].filter(({ folder }) => !noteFolders.has(canonical(folder))),
  );
}

/** Updates the packlists and records of the modules whose files UNINST=1 removes. */
function disowningShadows(joint: Joint, { destination, module }: Arrival, shadows: readonly string[]) {
  const { survey } = joint;
  const gone = new Set(shadows.map(survey.canonical));
  const owners = ownersOfShadows(joint, module.home, shadows);
  return owners.map((owner) => disowning(survey, destination, owner, (path) => gone.has(survey.canonical(path))));
}

export function planInstall(
  round: object,
  destination: Destination,
  given: readonly Arrival[],
  leaving: readonly InstalledModule[],
  policy: OverwritePolicy,
): Plan<Map<Arrival, InstallResult>> {
  const survey = Survey.of(round, destination.view, destination.onDisk('/'));
  const { canonical } = survey;
  const warnings: string[] = [];
  const arrivals = withoutSuperseded(survey, given, warnings);
  const successions = arrivals.map((arrival) => {
    return { arrival, predecessors: [...findPredecessors(survey, arrival), ...shadowingInstalls(survey, arrival)] };
  });
  const removed = leaving.map((module): Predecessor => readPredecessor(survey, module) ?? { module, files: [] });
  const joint = jointOf(survey, successions, removed, warnings);
  const earlier = [...removed, ...successions.flatMap(({ predecessors }) => predecessors)];
  for (const { damage } of earlier) {
    if (damage) warnings.push(`${damage}; files of the previous version may remain`);
  }

  const dropped = successions.map((succession) => leftoversOf(joint, succession));
  const leftovers = [...dropped.flat(), ...removed.map((predecessor) => findDropped(joint, predecessor, []))];
  const gone = new Set(leftovers.flatMap(({ removals }) => removals.map(canonical)));
  const shadows = arrivals.map((arrival) => findShadows(joint, arrival, gone));
  const plans = successions.map((succession, index) => {
    const own = new Set(dropped[index]?.flatMap(({ removals }) => removals));
    const { arrival, predecessors } = succession;
    const isRepair = policy.repairPacklists?.includes(arrival.module.packlist) ?? false;
    const linkPlan = planLinkedFiles(joint, arrival, predecessors, isRepair);
    if (policy.protectUnowned) refuseUnownedFiles(joint, arrival, linkPlan.skipped, earlier);
    return planArrival(joint, succession, linkPlan, [...own, ...(shadows[index] ?? [])]);
  });
  const newVersions = plans.flatMap(({ arrival, result: { previousVersion } }) => {
    return previousVersion && !isSameVersion(previousVersion, arrival.request.version) ? arrival : [];
  });
  warnOfBrokenDependants(joint, newVersions, gone);
  warnOfOtherPerls(joint, successions);

  const changes = mergeChanges([
    ...leftovers.map(({ removals, emptiedFolders }) => ({ ...NO_CHANGES, removals, emptiedFolders })),
    ...(arrivals[0] ? disowningShadows(joint, arrivals[0], shadows.flat()) : []),
    forgettingOutdated(survey, successions, removed),
    ...plans.map((plan) => plan.changes),
  ]);
  const read = [...joint.going, ...joint.wanted.keys(), ...leftovers.flatMap(({ considered }) => considered)];
  return {
    changes,
    claims: [...read, ...changes.removals, ...changes.writes.map(({ path }) => path)],
    warnings: [...new Set([...warnings, ...survey.warnings()])],
    result: new Map(plans.map(({ arrival, result }) => [arrival, result])),
  };
}
