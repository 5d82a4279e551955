// Finds the previous installs of a distribution. MakeMaker and Module::Build name the packlist after the main module,
// while cpm and static installs name it after the distribution. A release may also change its main module.
import { describeDamage, listedFiles } from '../installed/contents.ts';
import { type InstalledModule, modulePath, packlistPath } from '../installed/layout.ts';
import { type Note, splitRelease } from '../installed/notes.ts';
import { filesStillAsRecorded, type InstallRecord, isCurrent, readLastRecord } from '../installed/records.ts';
import { plainVersionOf } from '../installed/versions.ts';
import type { Arrival } from './arrival.ts';
import type { Survey } from './survey.ts';

/** An install that is replaced or removed. */
export interface Predecessor {
  module: InstalledModule;
  /** The last record written, even if it is stale. */
  record?: InstallRecord | undefined;
  distribution?: string | undefined;
  version?: string | undefined;
  files: string[];
  /** What is wrong with its packlist. */
  damage?: string | undefined;
}

export function readPredecessor(survey: Survey, module: InstalledModule): Predecessor | undefined {
  const { fs } = survey;
  const record = readLastRecord(fs, module);
  if (record && isCurrent(fs, module, record)) {
    const [distribution, version] = [record.distribution ?? undefined, record.version ?? undefined];
    return { module, record, distribution, version, files: Object.keys(record.files) };
  }
  const listed = fs.lstat(module.packlist) && listedFiles(fs, module);
  if (!record && !listed) return undefined;
  const [note] = survey.notesOnModule(module);
  const mainFile = listed?.files.find((path) => path.endsWith(`/${modulePath(module.name)}.pm`));
  return {
    module,
    record,
    distribution: note?.distribution,
    version: (mainFile && plainVersionOf(fs, mainFile)) ?? note?.version,
    files: [...filesStillAsRecorded(fs, record), ...(listed?.files ?? [])],
    damage: listed?.damage && describeDamage(listed.damage),
  };
}

/** The distribution's name in the archive's file name may differ from the name in its metadata. */
function distributionNames({ request }: Arrival): string[] {
  const names = [request.distribution, request.cpanMeta && splitRelease(request.cpanMeta.name).distribution];
  return [...new Set(names)].filter((name) => name !== undefined);
}

export function isSameVersion(left: string | undefined, right: string | undefined): boolean {
  return left?.replace(/^v/, '') === right?.replace(/^v/, '');
}

/** One release may write two packlists, so a name is not enough: the version must differ, or a file be shared. */
function isEarlierCopy(survey: Survey, arrival: Arrival, found: Predecessor): boolean {
  if (found.distribution && !distributionNames(arrival).includes(found.distribution)) return false;
  if (found.distribution && !isSameVersion(found.version, arrival.request.version)) return true;
  const files = new Set(found.files.map(survey.canonical));
  return arrival.sources.some(({ to }) => files.has(survey.canonical(to)));
}

/** The install with the same packlist comes first. */
export function findPredecessors(survey: Survey, arrival: Arrival): Predecessor[] {
  const { home, name } = arrival.module;
  const otherNames = distributionNames(arrival).flatMap((distribution) => [
    distribution.replaceAll('-', '::'),
    ...survey.notesOnDistribution(home, distribution).flatMap((note) => note.module ?? []),
    ...survey.recordedAs(home, distribution).map((module) => module.name),
  ]);
  const others = [...new Set(otherNames)]
    .filter((other) => other !== name && /^[\w+-]+(?:::[\w+.-]*\w)*$/.test(other))
    .flatMap((other) => readPredecessor(survey, { name: other, home, packlist: packlistPath(home, other) }) ?? [])
    .filter((found) => isEarlierCopy(survey, arrival, found));
  const own = readPredecessor(survey, arrival.module);
  return own ? [own, ...others] : others;
}

/** The install metadata of these installs and, if `newInstall` replaces them, of its distribution's other releases. */
export function outdatedNotes(survey: Survey, predecessors: readonly Predecessor[], arrival?: Arrival): Note[] {
  const notes = predecessors.flatMap(({ module, distribution }) => {
    const isAnothers = (note: Note) => {
      const packlist = packlistPath(module.home, note.module ?? module.name);
      return survey.isRemovable(packlist) && survey.canonical(packlist) !== survey.canonical(module.packlist);
    };
    const otherReleases = distribution ? survey.notesOnDistribution(module.home, distribution) : [];
    return [...survey.notesOnModule(module), ...otherReleases.filter((note) => !isAnothers(note))];
  });
  if (!arrival) return notes;
  const { request, module } = arrival;
  notes.push(...distributionNames(arrival).flatMap((name) => survey.notesOnDistribution(module.home, name)));
  return notes.filter((note) => request.cpanMeta || !isSameVersion(note.version, request.version));
}
