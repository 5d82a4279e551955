// Finds shadows: files earlier in `@INC` that perl would load instead of the ones being installed.
import { isAbsolute } from 'node:path';
import type { InstalledModule } from '../installed/layout.ts';
import { hashOfFile } from '../installed/records.ts';
import type { Arrival } from './arrival.ts';
import { type Joint, some } from './leftovers.ts';
import { type Predecessor, readPredecessor } from './predecessors.ts';
import type { Survey } from './survey.ts';

/** The files earlier in `@INC` that have the same name as a new file, but different content. */
function differingCopies(survey: Survey, { request, destination, sources, libraryFolder }: Arrival): string[] {
  if (!libraryFolder || destination.isStaged) return [];
  const inc = request.perl.inc.filter((folder) => isAbsolute(folder)).map(survey.realFolder);
  const earlier = inc.slice(0, Math.max(0, inc.indexOf(survey.realFolder(libraryFolder))));
  return [...new Set(earlier)].filter(survey.hasFolder).flatMap((folder) => {
    return sources.flatMap(({ libraryName, sha256 }) => {
      const path = libraryName && `${folder}/${libraryName}`;
      return path && survey.isRemovable(path) && (hashOfFile(survey.fs, path) ?? sha256) !== sha256 ? path : [];
    });
  });
}

/** With UNINST=1, another install of the same module that would shadow this one is removed entirely. */
export function shadowingInstalls(survey: Survey, arrival: Arrival): Predecessor[] {
  const { request, module } = arrival;
  if (!request.removeShadows) return [];
  const neighbours = survey.neighboursOf(module.home, request.perl.inc);
  const isOwn = ({ packlist }: InstalledModule) => survey.canonical(packlist) === survey.canonical(module.packlist);
  const copies = differingCopies(survey, arrival).filter((path) => !neighbours.isCore(path));
  const owners = new Set(copies.flatMap((path) => neighbours.otherOwners(path, isOwn)));
  return [...owners].flatMap((owner) => (owner.name === module.name && readPredecessor(survey, owner)) || []);
}

/** Returns the shadows that UNINST=1 removes, and warns about the rest. `gone` holds canonical paths. */
export function findShadows(joint: Joint, arrival: Arrival, gone: ReadonlySet<string>): string[] {
  const { survey, wanted, warnings } = joint;
  const { request, module, libraryFolder } = arrival;
  const isSettled = (path: string) => gone.has(survey.canonical(path)) || wanted.has(survey.canonical(path));
  const shadows = differingCopies(survey, arrival).filter((path) => !isSettled(path));
  const neighbours = survey.neighboursOf(module.home, request.perl.inc);
  const core = shadows.filter((path) => neighbours.isCore(path));
  const others = shadows.filter((path) => !neighbours.isCore(path));
  const shadowing = (paths: string[]) => `${some(paths)}, earlier in @INC, will shadow ${module.name}`;
  if (core[0]) warnings.push(`${shadowing(core)}; Perl's core is never removed, so put ${libraryFolder} in PERL5LIB`);
  if (request.removeShadows) {
    const linked = others.filter(
      (path) => survey.canonical(path) !== path || survey.fs.lstat(path)?.kind === 'symlink',
    );
    if (linked[0]) warnings.push(`${shadowing(linked)}; UNINST=1 removes nothing behind a link`);
    return others.filter((path) => !linked.includes(path));
  }
  if (others[0]) warnings.push(`${shadowing(others)}; install with UNINST=1 to remove such files`);
  return [];
}

/** The remaining modules that list any of these removed shadows. */
export function ownersOfShadows({ survey, isGoing, inc }: Joint, home: string, shadows: readonly string[]) {
  const neighbours = survey.neighboursOf(home, inc);
  return [...new Set(shadows.flatMap((path) => neighbours.otherOwners(path, isGoing)))];
}
