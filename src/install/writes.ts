// Plans what one distribution writes: its files, packlist, record and install metadata.
import { join } from 'node:path';
import { INSTALL_NOTE, META_NOTE, noteFolder } from '../installed/notes.ts';
import { hashOfFile } from '../installed/records.ts';
import { movesWithPerl } from '../installed/relocatable.ts';
import { fitsInPacklist } from '../packlist/format.ts';
import { groupBy } from '../support/collections.ts';
import type { Arrival } from './arrival.ts';
import { bookkeeping } from './bookkeeping.ts';
import type { Write } from './changes.ts';
import { type Joint, some } from './leftovers.ts';
import type { LinkPlan } from './linked-files.ts';
import type { Source } from './sources.ts';

const READ_ONLY = 0o444;

function installedMode({ mode }: Source): number {
  return mode & 0o111 ? 0o555 : READ_ONLY;
}

function compareWithInstalled({ survey, wanted, contested }: Joint, arrival: Arrival, skipped: ReadonlySet<Source>) {
  const env = arrival.request.env ?? process.env;
  const alwaysCopy = [env.EU_INSTALL_ALWAYS_COPY, env.EU_ALWAYS_COPY].some((value) => value && value !== '0');
  const written: Source[] = [];
  const unchanged: string[] = [];
  const overwritten: string[] = [];
  const overruled: { path: string; by: string }[] = [];
  for (const source of arrival.sources) {
    if (skipped.has(source)) continue;
    const winner = contested.has(source) && wanted.get(survey.canonical(source.to));
    if (winner) {
      if (winner.source.sha256 !== source.sha256) overruled.push({ path: source.to, by: winner.arrival.module.name });
      continue;
    }
    const status = survey.stat(source.to);
    const sameContent = status?.size === source.size && hashOfFile(survey.fs, source.to) === source.sha256;
    if (sameContent && status.mode === installedMode(source) && !alwaysCopy) unchanged.push(source.to);
    else written.push(source);
    if (status && !sameContent) overwritten.push(source.to);
  }
  return { written, unchanged, overwritten, overruled };
}

function overwriting(name: string, paths: readonly string[], owner: string): string {
  return `${name} overwrites ${some(paths)}, installed by ${owner}`;
}

function warnOfOverwriting({ survey, isGoing, inc, warnings }: Joint, { module }: Arrival, paths: string[]): void {
  const neighbours = survey.neighboursOf(module.home, inc);
  const ownerOf = (path: string) => neighbours.otherOwner(path, isGoing);
  for (const [owner, files] of groupBy(paths, ownerOf))
    if (owner) warnings.push(overwriting(module.name, files, owner));
}

export function notesOf({ request: { cpanMeta }, module, destination }: Arrival): (Write & { content: Buffer })[] {
  if (!cpanMeta) return [];
  const files = { [META_NOTE]: cpanMeta.mymetaJson, [INSTALL_NOTE]: cpanMeta.installJson };
  return Object.entries(files).map(([name, content]) => {
    const path = join(noteFolder(module.home, cpanMeta.name), name);
    return { path, content, mode: READ_ONLY, folderMode: destination.folderMode };
  });
}

export function planWrites(
  joint: Joint,
  arrival: Arrival,
  { skipped, links, notRepaired }: LinkPlan,
): { writes: Write[]; written: string[]; unchanged: string[] } {
  const { survey, warnings } = joint;
  const { request, destination, module, sources } = arrival;
  const { written, unchanged, overwritten, overruled } = compareWithInstalled(joint, arrival, skipped);
  warnOfOverwriting(joint, arrival, overwritten);
  for (const [winner, lost] of groupBy(overruled, ({ by }) => by)) {
    const paths = lost.map(({ path }) => path);
    warnings.push(overwriting(winner, paths, module.name));
  }
  for (const { to } of sources.filter((source) => !fitsInPacklist(source.to))) {
    warnings.push(`${JSON.stringify(to)} has a line break in its name, so the packlist leaves it out`);
  }

  const copies = written.map((source) => ({
    path: source.to,
    content: source.content,
    mode: installedMode(source),
    mtimeMs: Math.floor(source.mtimeMs / 1000) * 1000,
    folderMode: destination.folderMode,
  }));
  const notes = notesOf(arrival).filter(({ path, content }) => {
    return survey.stat(path)?.kind !== 'file' || !survey.fs.readFile(path).equals(content);
  });
  const facts = {
    module: module.name,
    distribution: request.distribution ?? null,
    version: request.version ?? null,
    prerequisites: request.prerequisites ?? {},
    perl: { version: request.perl.version, archname: request.perl.archname },
    files: Object.fromEntries(sources.map((source) => [source.to, source.sha256])),
    links,
    ...(notRepaired[0] && { notRepaired }),
    ...(overruled[0] && { overruledBy: Object.fromEntries(overruled.map(({ path, by }) => [path, by])) }),
    ...(!destination.isStaged &&
      movesWithPerl(survey.fs, module.packlist, request.perl.inc) && { relocatable: true as const }),
  };
  const books = bookkeeping(destination, module, facts, request.packlist !== undefined);
  return { writes: [...copies, ...notes, ...books], written: written.map(({ to }) => to), unchanged };
}
