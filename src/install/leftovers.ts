// The files that go with an earlier version, or with a distribution that is removed.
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

/** What the plans for the distributions of one transaction share. Paths are canonical. */
export interface Joint {
  survey: Survey;
  /** Who installs each file. */
  wanted: ReadonlyMap<string, Claim>;
  /** The files that a later distribution has too. */
  contested: ReadonlySet<Source>;
  /** The packlists that are replaced or removed. */
  going: ReadonlySet<string>;
  isGoing: IsGoing;
  /** The library folders of the perls that take part. */
  inc: readonly string[];
  warnings: string[];
}

export interface Leftovers {
  /** Every file that was weighed. */
  considered: string[];
  removals: string[];
  emptiedFolders: string[];
}

/** The first path, and how many more there are. */
export function some(paths: readonly string[]): string {
  return paths.length > 1 ? `${paths[0]} and ${paths.length - 1} more` : (paths[0] ?? '');
}

/** Before a first install into perl's own folders, the "previous" packlist may be the core's. */
export function previousPacklists({ request, module }: Arrival): string[] {
  const previous = request.previousPacklist?.includes('/auto/') ? [resolve(request.previousPacklist)] : [];
  return previous.filter((packlist) => packlist !== module.packlist);
}

/** What the previous packlist names in the library folders, and our own names in the other of those two. */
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

/** Whether a module that stays has the file. It may then be left with content that is not its own. */
function staysForAnother({ survey, isGoing, inc, warnings }: Joint, module: InstalledModule, path: string): boolean {
  const neighbours = survey.neighboursOf(module.home, inc);
  if (neighbours.isCore(path)) return true;
  const [owner] = neighbours.otherOwners(path, isGoing);
  const recorded = owner && readRecord(survey.fs, owner)?.files[path];
  if (recorded && recorded !== hashOfFile(survey.fs, path)) {
    warnings.push(`${path} stays for ${owner.name}, but is not its copy; install ${owner.name} again`);
  }
  return owner !== undefined;
}

/** Which of these files may go: those in the module's tree that nobody installs now, and nobody else has. */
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
  if (outside[0]) warnings.push(`left ${some(outside)} alone: listed for ${module.name}, but outside ${boundary.tree}`);
  const mayGo = (path: string) => boundary.contains(path) && !staysForAnother(joint, module, path);
  const own = considered.filter((path) => path !== module.packlist && mayGo(path));
  const linked = survey.linksIn(module.home).protectedAmong(module, own);
  warnings.push(...describeLeft(linked, 'remove'));
  const removals = own.filter((path) => !linked.some((file) => file.path === path));
  return { considered, removals, emptiedFolders: boundary.foldersEmptiedBy(removals) };
}
