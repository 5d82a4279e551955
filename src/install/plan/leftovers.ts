// Finds the files to remove along with a previous version or a removed distribution.
import { resolve } from 'node:path';
import { isInside } from '../../fs/files.ts';
import { listedFiles } from '../../installed/contents.ts';
import type { InstalledModule } from '../../installed/layout.ts';
import { describeProtected } from '../../installed/links.ts';
import { hashOfFile, readRecord } from '../../installed/records.ts';
import type { IsOutgoing } from './neighbours.ts';
import type { NewInstall } from './new-install.ts';
import type { PreviousInstall } from './previous-installs.ts';
import { RemovalBoundary } from './removal-boundary.ts';
import { folderFor, type SourceFile } from './source-files.ts';
import type { TreeScan } from './tree-scan.ts';

export interface NewFile {
  newInstall: NewInstall;
  source: SourceFile;
}

/** The state shared while planning all the distributions of one transaction. Paths are canonical. */
export interface InstallPlanContext {
  scan: TreeScan;
  /** For each path that the transaction installs, the file that goes there and its distribution. */
  newFiles: ReadonlyMap<string, NewFile>;
  /** The files that are not written because a later distribution has the same path. */
  overruledFiles: ReadonlySet<SourceFile>;
  /** The packlists that are replaced or removed. */
  outgoingPacklists: ReadonlySet<string>;
  isOutgoing: IsOutgoing;
  /** The `@INC` folders of all the target perls. */
  inc: readonly string[];
  warnings: string[];
}

export interface Leftovers {
  /** Every file that was considered for removal. */
  considered: string[];
  removals: string[];
  emptiedFolders: string[];
}

/** Formats a list as "FIRST and N more". */
export function formatFirstAndCount(paths: readonly string[]): string {
  return paths.length > 1 ? `${paths[0]} and ${paths.length - 1} more` : (paths[0] ?? '');
}

/** Ignores a path outside `auto/`: before a first install into perl's own folders, it may be the core's packlist. */
export function previousPacklists({ request, module }: NewInstall): string[] {
  const previous = request.previousPacklist?.includes('/auto/') ? [resolve(request.previousPacklist)] : [];
  return previous.filter((packlist) => packlist !== module.packlist);
}

/**
 * Files that a previous version may have left in the library and architecture folders: those in `previousPacklist`,
 * and files with the same names as the new ones in whichever of the two folders this install does not use.
 */
export function findStaleLibraryFiles({ fs }: TreeScan, newInstall: NewInstall): string[] {
  const { request, sources, libraryFolder } = newInstall;
  const folders = [folderFor(request, 'lib'), folderFor(request, 'arch')].filter((folder) => folder !== undefined);
  const previous = previousPacklists(newInstall)
    .flatMap((packlist) => (fs.lstat(packlist) ? listedFiles(fs, { packlist }).files : []))
    .filter((path) => folders.some((folder) => isInside(path, folder)));
  const sameNames = folders
    .filter((folder) => folder !== libraryFolder)
    .flatMap((folder) => sources.flatMap(({ libraryName }) => (libraryName ? `${folder}/${libraryName}` : [])));
  return [...previous, ...sameNames];
}

/** Whether the core or a remaining module also lists the file. Warns if that module installed other content. */
function isOwnedByAnother(
  { scan, isOutgoing, inc, warnings }: InstallPlanContext,
  module: InstalledModule,
  path: string,
): boolean {
  const neighbours = scan.neighboursOf(module.home, inc);
  if (neighbours.isCore(path)) return true;
  const [owner] = neighbours.otherOwners(path, isOutgoing);
  const recorded = owner && readRecord(scan.fs, owner)?.files[path];
  if (recorded && recorded !== hashOfFile(scan.fs, path)) {
    warnings.push(
      `kept ${path} because ${owner.name} also lists it, but the content is not what ${owner.name} installed; install ${owner.name} again`,
    );
  }
  return owner !== undefined;
}

/** Picks the files to remove: those in the module's tree that are not installed again or listed by another module. */
export function findLeftovers(
  context: InstallPlanContext,
  { module, record, files }: Pick<PreviousInstall, 'module' | 'record' | 'files'>,
  installFolders: readonly string[],
): Leftovers {
  const { scan, newFiles, warnings } = context;
  const dropped = files.filter((path) => scan.isRemovable(path) && !newFiles.has(scan.canonical(path)));
  const considered = [...new Map(dropped.map((path) => [scan.canonical(path), path])).values()];
  if (considered.length === 0) return { considered, removals: [], emptiedFolders: [] };

  const boundary = new RemovalBoundary(scan.fs, module, installFolders, record);
  const outside = considered.filter((path) => !boundary.contains(path));
  if (outside[0]) {
    warnings.push(
      `did not remove ${formatFirstAndCount(outside)}: listed in the packlist of ${module.name}, but outside the install folder ${boundary.tree}`,
    );
  }
  const mayRemove = (path: string) => boundary.contains(path) && !isOwnedByAnother(context, module, path);
  const own = considered.filter((path) => path !== module.packlist && mayRemove(path));
  const linked = scan.linksIn(module.home).protectedAmong(module, own);
  warnings.push(...describeProtected(linked, 'remove'));
  const removals = own.filter((path) => !linked.some((file) => file.path === path));
  return { considered, removals, emptiedFolders: boundary.foldersEmptiedBy(removals) };
}
