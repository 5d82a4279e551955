// What an install takes away: the earlier version's files, and copies that perl would load instead of ours.
import { isAbsolute, join, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isInside, UNREACHABLE } from '../fs/files.ts';
import { describeDamage, listedFiles } from '../installed/contents.ts';
import { canonicalPaths, type InstalledModule, realFolder } from '../installed/layout.ts';
import { filesStillAsRecorded, hashOfFile, isCurrent, readLastRecord } from '../installed/records.ts';
import { Boundary } from './boundary.ts';
import type { Neighbours } from './neighbours.ts';
import type { InstallRequest } from './request.ts';
import { folderFor, type Source } from './sources.ts';

export interface HashedSource extends Source {
  sha256: string;
}

export interface InstallContext {
  request: InstallRequest;
  /** The tree under its final paths. */
  fs: FileSystem;
  module: InstalledModule;
  /** The packlists that are this module's own, now or before. */
  ownPacklists: readonly string[];
  sources: readonly HashedSource[];
  libraryFolder: string | undefined;
  neighbours: Neighbours;
  warnings: string[];
}

export function isRemovable(fs: FileSystem, path: string): boolean {
  const kind = ignoringErrors(UNREACHABLE, () => fs.lstat(path))?.kind;
  return kind === 'file' || kind === 'symlink';
}

function libraryFolders(request: InstallRequest): string[] {
  return [folderFor(request, 'lib'), folderFor(request, 'arch')].filter((folder) => folder !== undefined);
}

function earlierFiles({ request, fs, module, ownPacklists, warnings }: InstallContext) {
  const record = readLastRecord(fs, module);
  if (record && isCurrent(fs, module, record)) return { record, files: Object.keys(record.files) };

  const files = filesStillAsRecorded(fs, record);
  const inLibrary = (path: string) => libraryFolders(request).some((folder) => isInside(path, folder));
  for (const packlist of ownPacklists.filter((path) => fs.lstat(path))) {
    const listed = listedFiles(fs, { packlist });
    if (listed.damage) warnings.push(`${describeDamage(listed.damage)}; files of the earlier version may remain`);
    for (const path of listed.files) if (packlist === module.packlist || inLibrary(path)) files.push(path);
  }
  return { record, files };
}

/** The same names in the other of the plain and the architecture folder, which a packlist may have lost track of. */
function twins({ request, sources, libraryFolder }: InstallContext): string[] {
  const others = libraryFolders(request).filter((folder) => folder !== libraryFolder);
  return sources.flatMap(({ libraryName }) => (libraryName ? others.map((folder) => join(folder, libraryName)) : []));
}

export interface Leftovers {
  /** Every file that was weighed. */
  considered: string[];
  removals: string[];
  emptiedFolders: string[];
}

export function findDropped(context: InstallContext): Leftovers {
  const { request, fs, module, ownPacklists, sources, neighbours, warnings } = context;
  const { record, files } = earlierFiles(context);
  const canonical = canonicalPaths(fs);
  const present = [...files, ...twins(context)].filter((path) => isRemovable(fs, path));
  const wanted = new Set(present.length > 0 ? sources.map(({ to }) => canonical(to)) : []);
  const byPlace = new Map(present.map((path) => [canonical(path), path]));
  const considered = [...byPlace].filter(([place]) => !wanted.has(place)).map(([, path]) => path);
  if (considered.length === 0) return { considered, removals: [], emptiedFolders: [] };

  const installFolders = request.trees.map(({ to }) => resolve(to));
  const boundary = new Boundary(fs, module, installFolders, record);
  const outside = considered.filter((path) => !boundary.contains(path));
  if (outside[0]) warnings.push(`left ${some(outside)} alone: listed for ${module.name}, but outside ${boundary.tree}`);
  const mayGo = (path: string) => boundary.contains(path) && !neighbours.otherOwner(path, ownPacklists);
  const removals = considered.filter((path) => path !== module.packlist && mayGo(path));
  return { considered, removals, emptiedFolders: boundary.foldersEmptiedBy(removals) };
}

/** The first path, and how many more there are. */
export function some(paths: readonly string[]): string {
  return paths.length > 1 ? `${paths[0]} and ${paths.length - 1} more` : (paths[0] ?? '');
}

/** The differing copies earlier in `@INC` that UNINST=1 removes. Warns of those that stay. */
export function findShadows(context: InstallContext, going: readonly string[]): string[] {
  const { request, fs, module, sources, libraryFolder, neighbours, warnings } = context;
  if (!libraryFolder) return [];
  const inc = request.perl.inc.filter((folder) => isAbsolute(folder)).map((folder) => realFolder(fs, folder));
  const position = inc.indexOf(realFolder(fs, libraryFolder));
  if (position <= 0) return [];

  const gone = new Set(going.map(canonicalPaths(fs)));
  const shadows = [...new Set(inc.slice(0, position))].flatMap((folder) => {
    return sources.flatMap(({ libraryName, sha256 }) => {
      const path = libraryName && join(folder, libraryName);
      return path && !gone.has(path) && (hashOfFile(fs, path) ?? sha256) !== sha256 ? [path] : [];
    });
  });
  const core = shadows.filter((path) => neighbours.isCore(path));
  const others = shadows.filter((path) => !neighbours.isCore(path));
  const shadowing = (paths: string[]) => `${some(paths)}, earlier in @INC, will shadow ${module.name}`;
  if (core[0]) warnings.push(`${shadowing(core)}; Perl's core is never removed, so put ${libraryFolder} in PERL5LIB`);
  if (request.removeShadows) return others;
  if (others[0]) warnings.push(`${shadowing(others)}; install with UNINST=1 to remove such copies`);
  return [];
}
