import { join, resolve } from 'node:path';
import { isCoreFolder } from '../installed/core.ts';
import { type InstalledModule, moduleAt, modulePath, PACKLIST, packlistPath } from '../installed/layout.ts';
import { hashOfFile, sha256 } from '../installed/records.ts';
import { fitsInPacklist } from '../packlist/format.ts';
import { ModmakeError } from '../support/errors.ts';
import { bookkeeping } from './bookkeeping.ts';
import type { Changes } from './changes.ts';
import { Destination } from './destination.ts';
import { findDropped, findShadows, type HashedSource, type InstallContext, isRemovable, some } from './leftovers.ts';
import { Neighbours } from './neighbours.ts';
import { appendingEntry, INSTALL_ELSEWHERE } from './perllocal.ts';
import type { InstallRequest, InstallResult } from './request.ts';
import { findSources, folderFor } from './sources.ts';
import type { Plan } from './transaction.ts';

export type { PerllocalEntry } from './perllocal.ts';
export type { InstallRequest, InstallResult, InstallTree } from './request.ts';

/** Where the module's packlist goes, or would go but for NO_PACKLIST. */
function placeOf(request: InstallRequest): InstalledModule {
  const name = request.module;
  if (request.packlist === undefined) {
    const home = folderFor(request, 'arch') ?? folderFor(request, 'lib') ?? resolve(request.trees[0]?.to ?? '/');
    return { name, home, packlist: packlistPath(home, name) };
  }
  const packlist = resolve(request.packlist);
  const tail = join('/auto', modulePath(name), PACKLIST);
  return packlist.endsWith(tail) ? { name, packlist, home: packlist.slice(0, -tail.length) } : moduleAt(packlist);
}

function installedMode({ status }: HashedSource): number {
  return status.mode & 0o111 ? 0o555 : 0o444;
}

function compareWithInstalled({ fs, request, sources }: InstallContext) {
  const env = request.env ?? process.env;
  const alwaysCopy = [env.EU_INSTALL_ALWAYS_COPY, env.EU_ALWAYS_COPY].some((value) => value && value !== '0');
  const groups = { written: [] as HashedSource[], unchanged: [] as string[], overwritten: [] as string[] };
  for (const source of sources) {
    const status = fs.stat(source.to);
    const sameContent = status?.size === source.status.size && hashOfFile(fs, source.to) === source.sha256;
    const sameUse = status && !(status.mode & 0o111) === !(source.status.mode & 0o111);
    if (sameContent && sameUse && !alwaysCopy) groups.unchanged.push(source.to);
    else groups.written.push(source);
    if (status && !sameContent) groups.overwritten.push(source.to);
  }
  return groups;
}

function warnOfOverwriting({ module, neighbours, ownPacklists, warnings }: InstallContext, paths: string[]): void {
  const byOwner = new Map<string, string[]>();
  for (const path of paths) {
    const owner = neighbours.otherOwner(path, ownPacklists);
    if (owner && !byOwner.has(owner)) byOwner.set(owner, []);
    if (owner) byOwner.get(owner)?.push(path);
  }
  for (const [owner, files] of byOwner)
    warnings.push(`${module.name} overwrites ${some(files)}, installed by ${owner}`);
}

function planInstall(context: InstallContext, destination: Destination): Plan<InstallResult> {
  const { request, fs, module, sources, libraryFolder, warnings } = context;
  const { written, unchanged, overwritten } = compareWithInstalled(context);
  const dropped = findDropped(context);
  const shadows = destination.isStaged ? [] : findShadows(context, dropped.removals);
  const removed = [...dropped.removals, ...shadows];
  warnOfOverwriting(context, overwritten);
  for (const { to } of sources.filter((source) => !fitsInPacklist(source.to))) {
    warnings.push(`${JSON.stringify(to)} has a line break in its name, so the packlist leaves it out`);
  }

  const facts = {
    module: module.name,
    distribution: request.distribution ?? null,
    version: request.version ?? null,
    prerequisites: request.prerequisites ?? {},
    perl: { version: request.perl.version, archname: request.perl.archname },
    files: Object.fromEntries(sources.map((source) => [source.to, source.sha256])),
  };
  const copies = written.map((source) => ({
    path: source.to,
    content: { copyOf: source.from },
    mode: installedMode(source),
    mtimeMs: Math.floor(source.status.mtimeMs / 1000) * 1000,
    folderMode: destination.folderMode,
  }));
  const withPacklist = request.packlist !== undefined;
  // An earlier version's packlist would now name the wrong files.
  const obsolete = !withPacklist && isRemovable(fs, module.packlist) ? [module.packlist] : [];
  const changes: Changes = {
    writes: [...copies, ...bookkeeping(destination, module, facts, withPacklist)],
    edits: request.perllocal ? [appendingEntry(request.perllocal, destination, request.env)] : [],
    removals: [...removed, ...obsolete],
    emptiedFolders: dropped.emptiedFolders,
  };
  return {
    changes,
    claims: [module.packlist, ...Object.keys(facts.files), ...dropped.considered, ...shadows],
    warnings: [...new Set([...warnings, ...context.neighbours.warnings()])],
    result: { written: written.map(({ to }) => to), unchanged, removed, libraryFolder },
  };
}

/** Installs or upgrades one distribution from its blib, as one transaction. */
export async function installTrees(request: InstallRequest): Promise<InstallResult> {
  const destination = new Destination(request);
  const { disk, view: fs } = destination;
  const module = placeOf(request);
  if (module.packlist === join(module.home, PACKLIST) && isCoreFolder(fs, module.home)) {
    throw new ModmakeError('core-packlist', "this is the packlist of Perl's core, which is never rewritten", {
      file: module.packlist,
      hint: `write the packlist to ${packlistPath(module.home, request.module)}`,
    });
  }
  const found = findSources(disk, request);
  const sources = found.sources.map((source) => ({ ...source, sha256: sha256(disk.readChunks(source.from)) }));
  // Before a first install into perl's own folders, the "previous" packlist may be the core's.
  const previous = request.previousPacklist?.includes('/auto/') ? [resolve(request.previousPacklist)] : [];
  const ownPacklists = [...new Set([module.packlist, ...previous])];

  return destination.change(module.home, INSTALL_ELSEWHERE, (round) => {
    const neighbours = Neighbours.around(round, fs, module.home, request.perl.inc);
    const { libraryFolder } = found;
    const context = { request, fs, module, ownPacklists, sources, libraryFolder, neighbours, warnings: [] };
    return planInstall(context, destination);
  });
}
