// Works out one root's changes from the tree as it is and the distributions that come and go. Nothing is done here.
import { dirname, join, resolve } from 'node:path';
import type { InstalledModule } from '../installed/layout.ts';
import { filesOfNote, type Note } from '../installed/notes.ts';
import { recordPath } from '../installed/records.ts';
import type { Arrival } from './arrival.ts';
import { Boundary } from './boundary.ts';
import { type Changes, mergeChanges, NO_CHANGES } from './changes.ts';
import { warnOfBrokenDependants } from './dependants.ts';
import type { Destination } from './destination.ts';
import { findDropped, type Joint, type Leftovers, previousPacklists, unlistedCopies } from './leftovers.ts';
import { appendingEntry, removingEntries } from './perllocal.ts';
import { findPredecessors, isSameVersion, outdatedNotes, type Predecessor, readPredecessor } from './predecessors.ts';
import type { InstallResult } from './request.ts';
import { findRespellings } from './respelling.ts';
import { findShadows } from './shadows.ts';
import { Survey } from './survey.ts';
import type { Plan } from './transaction.ts';
import { notesOf, planWrites } from './writes.ts';

interface Succession {
  arrival: Arrival;
  predecessors: Predecessor[];
}

/** Of two with one packlist, the later is an upgrade of the earlier, which then need not be installed at all. */
function withoutSuperseded({ canonical }: Survey, arrivals: readonly Arrival[], warnings: string[]): Arrival[] {
  const last = new Map(arrivals.map((arrival) => [canonical(arrival.module.packlist), arrival]));
  const title = ({ request }: Arrival) => [request.distribution ?? request.module, request.version].join(' ').trim();
  return arrivals.filter((arrival) => {
    const later = last.get(canonical(arrival.module.packlist)) ?? arrival;
    if (later !== arrival)
      warnings.push(`${title(later)} takes the place of ${title(arrival)}: both have one packlist`);
    return later === arrival;
  });
}

function jointOf(survey: Survey, successions: Succession[], removed: Predecessor[], warnings: string[]): Joint {
  const wanted = new Map<string, { arrival: Arrival; source: Arrival['sources'][number] }>();
  const going = removed.map(({ module }) => module.packlist);
  for (const { arrival, predecessors } of successions) {
    for (const source of arrival.sources) wanted.set(survey.canonical(source.to), { arrival, source });
    going.push(arrival.module.packlist, ...previousPacklists(arrival));
    going.push(...predecessors.map(({ module }) => module.packlist));
  }
  const inc = [...new Set(successions.flatMap(({ arrival }) => arrival.request.perl.inc))];
  const places = new Set(going.map(survey.canonical));
  const isGoing = ({ packlist }: InstalledModule) => places.has(survey.canonical(packlist));
  return { survey, wanted, going: places, isGoing, inc, warnings };
}

function leftoversOf(joint: Joint, { arrival, predecessors }: Succession): Leftovers[] {
  const installFolders = arrival.request.trees.map(({ to }) => resolve(to));
  const unlisted = { module: arrival.module, record: undefined, files: unlistedCopies(joint.survey, arrival) };
  return [...predecessors, unlisted].map((earlier) => findDropped(joint, earlier, installFolders));
}

/** Takes away the packlists, records and log entries of these modules, and these notes. */
function forgetting(survey: Survey, modules: readonly InstalledModule[], notes: readonly Note[]): Changes {
  const names = modules.map(({ name }) => name);
  const logs = new Set(modules.map(({ home }) => join(home, 'perllocal.pod')));
  const files = [...modules.flatMap((module) => [module.packlist, recordPath(module)]), ...notes.flatMap(filesOfNote)];
  return {
    writes: [],
    edits: [...logs].filter((file) => survey.stat(file)?.kind === 'file').map((file) => removingEntries(file, names)),
    removals: files.filter((path) => survey.isRemovable(path)),
    emptiedFolders: [
      ...modules.flatMap((module) => new Boundary(survey.fs, module, []).foldersEmptiedBy([module.packlist])),
      ...modules.map((module) => dirname(recordPath(module))),
      ...notes.flatMap(({ folder }) => [folder, dirname(folder)]),
    ],
  };
}

function planArrival(joint: Joint, { arrival, predecessors }: Succession, removed: string[]) {
  const { request, destination, module, libraryFolder } = arrival;
  const { writes, written, unchanged } = planWrites(joint, arrival);
  // An earlier version's packlist would now name the wrong files.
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

export function planInstall(
  round: object,
  destination: Destination,
  given: readonly Arrival[],
  leaving: readonly InstalledModule[],
): Plan<Map<Arrival, InstallResult>> {
  const survey = Survey.of(round, destination.view, destination.onDisk('/'));
  const { canonical } = survey;
  const warnings: string[] = [];
  const arrivals = withoutSuperseded(survey, given, warnings);
  const successions = arrivals.map((arrival) => ({ arrival, predecessors: findPredecessors(survey, arrival) }));
  const removed = leaving.map((module): Predecessor => readPredecessor(survey, module) ?? { module, files: [] });
  const joint = jointOf(survey, successions, removed, warnings);
  const earlier = [...removed, ...successions.flatMap(({ predecessors }) => predecessors)];
  for (const { damage } of earlier) if (damage) warnings.push(`${damage}; files of the earlier version may remain`);

  const dropped = successions.map((succession) => leftoversOf(joint, succession));
  const leftovers = [...dropped.flat(), ...removed.map((predecessor) => findDropped(joint, predecessor, []))];
  const gone = new Set(leftovers.flatMap(({ removals }) => removals.map(canonical)));
  const plans = successions.map((succession, index) => {
    const own = new Set(dropped[index]?.flatMap(({ removals }) => removals));
    return planArrival(joint, succession, [...own, ...findShadows(joint, succession.arrival, gone)]);
  });
  const changed = plans.filter(
    ({ arrival, result }) => !isSameVersion(result.previousVersion, arrival.request.version),
  );
  const replacing = changed.filter(({ result }) => result.previousVersion !== undefined).map(({ arrival }) => arrival);
  warnOfBrokenDependants(joint, replacing);

  const packlists = new Set(arrivals.map(({ module }) => canonical(module.packlist)));
  const noteFolders = new Set(arrivals.flatMap(notesOf).map(({ path }) => canonical(dirname(path))));
  const forgotten = forgetting(
    survey,
    earlier.map(({ module }) => module).filter(({ packlist }) => !packlists.has(canonical(packlist))),
    [
      ...outdatedNotes(survey, removed),
      ...successions.flatMap(({ arrival, predecessors }) => outdatedNotes(survey, predecessors, arrival)),
    ].filter(({ folder }) => !noteFolders.has(canonical(folder))),
  );
  const changes = mergeChanges([
    ...leftovers.map(({ removals, emptiedFolders }) => ({ ...NO_CHANGES, removals, emptiedFolders })),
    forgotten,
    ...plans.map((plan) => plan.changes),
  ]);
  // Two modules, or two spellings, may name one file.
  changes.removals = [...new Map(changes.removals.map((path) => [canonical(path), path])).values()];
  const considered = leftovers.flatMap((found) => found.considered);
  return {
    changes,
    claims: [...joint.going, ...joint.wanted.keys(), ...considered, ...changes.removals, ...noteFolders],
    warnings: [...new Set([...warnings, ...survey.warnings()])],
    result: new Map(plans.map(({ arrival, result }) => [arrival, result])),
  };
}
