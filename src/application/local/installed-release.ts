// Reads and writes the install metadata in `.meta`. cpanm's two files have no field for the archive's hash, nor for
// the prerequisites that configuring and building really used, so these go into MYMETA.json under `x_modmake`.
import { basename, dirname, join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import type { CpanMeta } from '../../install/install.ts';
import { INSTALL_JSON, type InstallMeta, MYMETA_JSON, readJson } from '../../installed/install-meta.ts';
import { moduleFilePaths } from '../../installed/layout.ts';
import { plainVersionOf } from '../../installed/versions.ts';
import type { ReleaseInfo } from '../../jobs/release-job.ts';
import { isMap, isSet, type MetaMap, mapOf, textOf } from '../../meta/meta-value.ts';
import type { ProvidedPackages } from '../../meta/provides.ts';
import { cleanRequirements } from '../../meta/requirements.ts';
import type { BuiltOutcome } from '../../resolve/goal.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';

/** Maps each distribution that a build could load to its release at that time. */
export type BuiltWith = Record<string, string>;

export interface InstalledRelease {
  name: string;
  pathname: string;
  info: ReleaseInfo;
  /** False if another installer, or `modmake install`, wrote the install metadata. */
  isFromSync: boolean;
  sha256: string | undefined;
  builtWith: BuiltWith | undefined;
}

export function parseMymeta(text: string | undefined): MetaMap | undefined {
  try {
    return mapOf(JSON.parse(text ?? ''));
  } catch {
    return undefined;
  }
}

export function requiredIn(meta: MetaMap | undefined, phase: string): MetaMap {
  return mapOf(mapOf(mapOf(meta?.prereqs)[phase]).requires);
}

/** The install metadata has no version for a module that the build generated, so read it from the installed file. */
function installedVersionOf(fs: FileSystem, metaFolder: string, module: string): string | undefined {
  const paths = moduleFilePaths(dirname(dirname(metaFolder)), module);
  return paths.map((path) => plainVersionOf(fs, path)).find(Boolean);
}

/** Undefined if the install metadata is damaged. */
export function readInstalledRelease(fs: FileSystem, { folder }: InstallMeta): InstalledRelease | undefined {
  const install = readJson<MetaMap>(fs, join(folder, INSTALL_JSON));
  const meta = readJson<MetaMap>(fs, join(folder, MYMETA_JSON));
  if (!meta || typeof install?.pathname !== 'string') return undefined;
  const packages: ProvidedPackages = {};
  for (const [name, entry] of Object.entries(mapOf(install.provides))) {
    const [file, stated] = [textOf(mapOf(entry).file), textOf(mapOf(entry).version) || undefined];
    const version = stated ?? (file.endsWith('.PL') ? installedVersionOf(fs, folder, name) : undefined);
    packages[name] = version === undefined ? { file } : { file, version };
  }
  const requires = (phase: string) => cleanRequirements(requiredIn(meta, phase));
  const own = mapOf(meta.x_modmake);
  const isFromSync = 'x_modmake' in mapOf(meta);
  try {
    const declared = isSet(meta.x_static_install) ? {} : requires('configure');
    const prerequisites = {
      configure: isFromSync ? cleanRequirements(own.configure) : declared,
      build: requires('build'),
      runtime: requires('runtime'),
      test: {},
    };
    const [name, sha256] = [basename(folder), textOf(own.sha256) || undefined];
    return {
      name,
      pathname: install.pathname,
      info: { prerequisites, packages, mymeta: JSON.stringify(meta) },
      isFromSync,
      sha256,
      builtWith: isMap(own.builtWith) ? (own.builtWith as BuiltWith) : undefined,
    };
  } catch (error) {
    if (error instanceof ModmakeError) return undefined;
    throw error;
  }
}

/** Unlike cpanm, a sync also writes install metadata for a release from a URL or git, to recognize it later. */
export function installMetaFor(
  { cpanMeta, built, info, sha256 }: BuiltOutcome,
  { name, pathname }: LockfileEntry,
  builtWith: BuiltWith,
): CpanMeta {
  const { module, version } = built;
  const install = {
    name: module,
    target: module,
    version,
    dist: name,
    pathname,
    provides: info.packages,
  };
  const { mymeta = '{ "prereqs" : {} }' } = info;
  const own = JSON.stringify({ sha256, configure: info.prerequisites.configure, builtWith });
  return {
    name,
    installJson: cpanMeta?.installJson ?? Buffer.from(JSON.stringify(install)),
    // Appended as text, to avoid parsing a file that may list thousands of packages.
    mymetaJson: Buffer.from(`${mymeta.slice(0, mymeta.lastIndexOf('}')).trimEnd()},\n   "x_modmake" : ${own}\n}\n`),
  };
}
