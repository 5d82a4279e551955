// Reads the modules that a build has made.
import { join } from 'node:path';
import type { FinishedBuild, VersionRanges } from '../builders/builder.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { filesBelow } from '../fs/files.ts';
import type { InstallTree } from '../install/types.ts';
import { bundleContents, isBundle } from '../meta/bundle.ts';
import { hasGeneratedVersion } from '../meta/own-file.ts';
import type { ProvidedPackages } from '../meta/provides.ts';
import type { PerlEvaluator } from '../perl/module-version.ts';
import { fileOfModule } from './installed-modules.ts';

export const LIBRARY_ROLES: readonly InstallTree['role'][] = ['arch', 'lib'];
export const PROGRAM_ROLES: readonly InstallTree['role'][] = ['script', 'bin'];

/** If an install hook does the whole install, the build has no trees, so other builds load from its blib. */
export function treesOf({ placement, folder }: FinishedBuild): readonly InstallTree[] {
  return (
    placement?.trees ??
    [...LIBRARY_ROLES, ...PROGRAM_ROLES].map((role) => ({ role, from: join(folder, 'blib', role), to: '' }))
  );
}

export interface LibraryFile {
  /** Such as `Foo/Bar.pm`. */
  name: string;
  read(): Buffer;
}

export function libraryFilesOf(fs: FileSystem, built: FinishedBuild): LibraryFile[] {
  return treesOf(built)
    .filter(({ role }) => LIBRARY_ROLES.includes(role))
    .flatMap(
      ({ files, from }): readonly LibraryFile[] =>
        files ?? filesBelow(fs, from).map((name) => ({ name, read: () => fs.readFile(join(from, name)) })),
    );
}

type BundleFilter = (module: string) => boolean;

export function needsBuildForMetadata(provides: ProvidedPackages, expandsBundle: BundleFilter): boolean {
  return Object.entries(provides).some(
    ([name, each]) => hasGeneratedVersion(each) || (isBundle(name) && expandsBundle(name)),
  );
}

/** The versions of the modules that the build generated, and the modules that the release's bundles list. */
export async function readBuiltFiles(
  fs: FileSystem,
  built: FinishedBuild,
  provides: ProvidedPackages,
  expandsBundle: BundleFilter,
  evaluate: PerlEvaluator | undefined,
): Promise<{ generated: ProvidedPackages; bundled: VersionRanges }> {
  const files = libraryFilesOf(fs, built);
  const filesFor = (modules: readonly string[]) => files.filter(({ name }) => modules.map(fileOfModule).includes(name));
  const names = Object.entries(provides).flatMap(([name, each]) => (hasGeneratedVersion(each) ? name : []));
  const found = await (await import('../meta/provides.ts')).packagesInFiles(filesFor(names), evaluate);
  const bundles = filesFor(Object.keys(provides).filter((name) => isBundle(name) && expandsBundle(name)));
  return {
    generated: Object.fromEntries(names.map((name) => [name, found[name] ?? { file: `lib/${fileOfModule(name)}` }])),
    bundled: Object.assign({}, ...bundles.map((file) => bundleContents(file.read().toString('latin1')))),
  };
}
