// Finds shadows: files earlier in `@INC` that perl would load instead of the ones being installed.
import { isAbsolute } from 'node:path';
import type { InstalledModule } from '../../installed/layout.ts';
import { hashOfFile } from '../../installed/records.ts';
import { formatFirstAndCount, type InstallPlanContext } from './leftovers.ts';
import type { NewInstall } from './new-install.ts';
import { type PreviousInstall, readPreviousInstall } from './previous-installs.ts';
import type { TreeScan } from './tree-scan.ts';

/** The files earlier in `@INC` that have the same name as a new file, but different content. */
function findShadowingFiles(scan: TreeScan, { request, destination, sources, libraryFolder }: NewInstall): string[] {
  if (!libraryFolder || destination.hasDestdir) return [];
  const inc = request.perl.inc.filter((folder) => isAbsolute(folder)).map(scan.realFolder);
  const earlier = inc.slice(0, Math.max(0, inc.indexOf(scan.realFolder(libraryFolder))));
  return [...new Set(earlier)].filter(scan.hasFolder).flatMap((folder) => {
    return sources.flatMap(({ libraryName, sha256 }) => {
      const path = libraryName && `${folder}/${libraryName}`;
      return path && scan.isRemovable(path) && (hashOfFile(scan.fs, path) ?? sha256) !== sha256 ? path : [];
    });
  });
}

/** With UNINST=1, another install of the same module that would shadow this one is removed entirely. */
export function findShadowingInstalls(scan: TreeScan, newInstall: NewInstall): PreviousInstall[] {
  const { request, module } = newInstall;
  if (!request.removeShadows) return [];
  const neighbours = scan.neighboursOf(module.home, request.perl.inc);
  const isOwn = ({ packlist }: InstalledModule) => scan.canonical(packlist) === scan.canonical(module.packlist);
  const shadows = findShadowingFiles(scan, newInstall).filter((path) => !neighbours.isCore(path));
  const owners = new Set(shadows.flatMap((path) => neighbours.otherOwners(path, isOwn)));
  return [...owners].flatMap((owner) => (owner.name === module.name && readPreviousInstall(scan, owner)) || []);
}

/** Returns the shadows that UNINST=1 removes, and warns about the rest. `gone` holds canonical paths. */
export function findShadows(context: InstallPlanContext, newInstall: NewInstall, gone: ReadonlySet<string>): string[] {
  const { scan, newFiles, warnings } = context;
  const { request, module, libraryFolder } = newInstall;
  const isRemovedOrReplaced = (path: string) => gone.has(scan.canonical(path)) || newFiles.has(scan.canonical(path));
  const shadows = findShadowingFiles(scan, newInstall).filter((path) => !isRemovedOrReplaced(path));
  const neighbours = scan.neighboursOf(module.home, request.perl.inc);
  const core = shadows.filter((path) => neighbours.isCore(path));
  const others = shadows.filter((path) => !neighbours.isCore(path));
  const shadowing = (paths: string[]) =>
    `${formatFirstAndCount(paths)}, earlier in @INC, will be loaded instead of the new ${module.name}`;
  if (core[0])
    warnings.push(`${shadowing(core)}; modmake never removes core modules, so put ${libraryFolder} in PERL5LIB`);
  if (request.removeShadows) {
    const linked = others.filter((path) => scan.canonical(path) !== path || scan.fs.lstat(path)?.kind === 'symlink');
    if (linked[0]) warnings.push(`${shadowing(linked)}; UNINST=1 skips a path that contains a symbolic link`);
    return others.filter((path) => !linked.includes(path));
  }
  if (others[0]) warnings.push(`${shadowing(others)}; install with UNINST=1 to remove such files`);
  return [];
}

/** The remaining modules that list any of these removed shadows. */
export function ownersOfShadows(
  { scan, isOutgoing, inc }: InstallPlanContext,
  home: string,
  shadows: readonly string[],
) {
  const neighbours = scan.neighboursOf(home, inc);
  return [...new Set(shadows.flatMap((path) => neighbours.otherOwners(path, isOutgoing)))];
}
