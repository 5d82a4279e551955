// Finds the files to remove along with a previous version or a removed distribution.
import { resolve } from 'node:path';
import { isInside } from '../fs/files.ts';
import { listedFiles } from '../installed/contents.ts';
import type { InstalledModule } from '../installed/layout.ts';
import { describeLeft } from '../installed/links.ts';
import { hashOfFile, readRecord } from '../installed/records.ts';
import type { Arrival } from './arrival.ts';
import { Boundary } from './boundary.ts';
import type { IsGoing } from './neighbours.ts';
import type { Predecessor } from './predecessors.ts';
import { folderFor, type Source } from './sources.ts';
import type { Survey } from './survey.ts';

export interface Claim {
  arrival: Arrival;
  source: Source;
}

/** The state shared while planning all the distributions of one transaction. Paths are canonical. */
export interface Joint {
  survey: Survey;
  /** For each path that the transaction installs, the file that goes there and its distribution. */
  wanted: ReadonlyMap<string, Claim>;
  /** The files that are not written because a later distribution has the same path. */
  contested: ReadonlySet<Source>;
  /** The packlists that are replaced or removed. */
  going: ReadonlySet<string>;
  isGoing: IsGoing;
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
export function some(paths: readonly string[]): string {
  return paths.length > 1 ? `${paths[0]} and ${paths.length - 1} more` : (paths[0] ?? '');
}

/** Ignores a path outside `auto/`: before a first install into perl's own folders, it may be the core's packlist. */
export function previousPacklists({ request, module }: Arrival): string[] {
  const previous = request.previousPacklist?.includes('/auto/') ? [resolve(request.previousPacklist)] : [];
  return previous.filter((packlist) => packlist !== module.packlist);
}

/**
 * Files that a previous version may have left in the library and architecture folders: those in `previousPacklist`,
 * and files with the same names as the new ones in whichever of the two folders this install does not use.
 */
export function unlistedCopies({ fs }: Survey, arrival: Arrival): string[] {
  const { request, sources, libraryFolder } = arrival;
  const folders = [folderFor(request, 'lib'), folderFor(request, 'arch')].filter((folder) => folder !== undefined);
  const previous = previousPacklists(arrival)
    .flatMap((packlist) => (fs.lstat(packlist) ? listedFiles(fs, { packlist }).files : []))
    .filter((path) => folders.some((folder) => isInside(path, folder)));
  const twins = folders
    .filter((folder) => folder !== libraryFolder)
    .flatMap((folder) => sources.flatMap(({ libraryName }) => (libraryName ? `${folder}/${libraryName}` : [])));
  return [...previous, ...twins];
}

/** Whether the core or a remaining module also lists the file. Warns if that module installed other content. */
function staysForAnother({ survey, isGoing, inc, warnings }: Joint, module: InstalledModule, path: string): boolean {
  const neighbours = survey.neighboursOf(module.home, inc);
  if (neighbours.isCore(path)) return true;
  const [owner] = neighbours.otherOwners(path, isGoing);
  const recorded = owner && readRecord(survey.fs, owner)?.files[path];
  if (recorded && recorded !== hashOfFile(survey.fs, path)) {
    warnings.push(`kept ${path} for ${owner.name}, but its content differs; install ${owner.name} again`);
  }
  return owner !== undefined;
}

/** Picks the files to remove: those in the module's tree that are not installed again or listed by another module. */
export function findDropped(
  joint: Joint,
  { module, record, files }: Pick<Predecessor, 'module' | 'record' | 'files'>,
  installFolders: readonly string[],
): Leftovers {
  const { survey, wanted, warnings } = joint;
  const unwanted = files.filter((path) => survey.isRemovable(path) && !wanted.has(survey.canonical(path)));
  const considered = [...new Map(unwanted.map((path) => [survey.canonical(path), path])).values()];
  if (considered.length === 0) return { considered, removals: [], emptiedFolders: [] };

  const boundary = new Boundary(survey.fs, module, installFolders, record);
  const outside = considered.filter((path) => !boundary.contains(path));
  if (outside[0]) {
    warnings.push(`did not remove ${some(outside)}: listed for ${module.name}, but outside ${boundary.tree}`);
  }
  const mayGo = (path: string) => boundary.contains(path) && !staysForAnother(joint, module, path);
  const own = considered.filter((path) => path !== module.packlist && mayGo(path));
  const linked = survey.linksIn(module.home).protectedAmong(module, own);
  warnings.push(...describeLeft(linked, 'remove'));
  const removals = own.filter((path) => !linked.some((file) => file.path === path));
  return { considered, removals, emptiedFolders: boundary.foldersEmptiedBy(removals) };
}
