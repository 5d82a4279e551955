// Finds the previous installs of a distribution. MakeMaker and Module::Build name the packlist after the main module,
// while cpm and static installs name it after the distribution. A release may also change its main module.
import { describeDamage, listedFiles } from '../../installed/contents.ts';
import type { InstallMeta } from '../../installed/install-meta.ts';
import { type InstalledModule, modulePath, packlistPath } from '../../installed/layout.ts';
import { filesStillAsRecorded, type InstallRecord, isCurrent, readLastRecord } from '../../installed/records.ts';
import { plainVersionOf } from '../../installed/versions.ts';
import { splitReleaseName } from '../../perl/release-name.ts';
import type { NewInstall } from './new-install.ts';
import type { TreeScan } from './tree-scan.ts';

/** An install that is replaced or removed. */
export interface PreviousInstall {
  module: InstalledModule;
  /** The last record written, even if it is stale. */
  record?: InstallRecord | undefined;
  distribution?: string | undefined;
  version?: string | undefined;
  files: string[];
  /** What is wrong with its packlist. */
  damage?: string | undefined;
}

export function readPreviousInstall(scan: TreeScan, module: InstalledModule): PreviousInstall | undefined {
  const { fs } = scan;
  const record = readLastRecord(fs, module);
  if (record && isCurrent(fs, module, record)) {
    const [distribution, version] = [record.distribution ?? undefined, record.version ?? undefined];
    return { module, record, distribution, version, files: Object.keys(record.files) };
  }
  const listed = fs.lstat(module.packlist) && listedFiles(fs, module);
  if (!record && !listed) return undefined;
  const [meta] = scan.installMetaOfModule(module);
  const mainFile = listed?.files.find((path) => path.endsWith(`/${modulePath(module.name)}.pm`));
  return {
    module,
    record,
    distribution: meta?.distribution,
    version: (mainFile && plainVersionOf(fs, mainFile)) ?? meta?.version,
    files: [...filesStillAsRecorded(fs, record), ...(listed?.files ?? [])],
    damage: listed?.damage && describeDamage(listed.damage),
  };
}

/** The distribution's name in the archive's file name may differ from the name in its metadata. */
function distributionNames({ request }: NewInstall): string[] {
  const names = [request.distribution, request.cpanMeta && splitReleaseName(request.cpanMeta.name).distribution];
  return [...new Set(names)].filter((name) => name !== undefined);
}

export function isSameVersion(left: string | undefined, right: string | undefined): boolean {
  return left?.replace(/^v/, '') === right?.replace(/^v/, '');
}

/** One release may write two packlists, so a name is not enough: the version must differ, or a file be shared. */
function isPreviousInstallOf(scan: TreeScan, newInstall: NewInstall, found: PreviousInstall): boolean {
  if (found.distribution && !distributionNames(newInstall).includes(found.distribution)) return false;
  if (found.distribution && !isSameVersion(found.version, newInstall.request.version)) return true;
  const files = new Set(found.files.map(scan.canonical));
  return newInstall.sources.some(({ to }) => files.has(scan.canonical(to)));
}

/** The install with the same packlist comes first. */
export function findPreviousInstalls(scan: TreeScan, newInstall: NewInstall): PreviousInstall[] {
  const { home, name } = newInstall.module;
  const otherNames = distributionNames(newInstall).flatMap((distribution) => [
    distribution.replaceAll('-', '::'),
    ...scan.installMetaOfDistribution(home, distribution).flatMap((meta) => meta.module ?? []),
    ...scan.recordedModulesOf(home, distribution).map((module) => module.name),
  ]);
  const others = [...new Set(otherNames)]
    .filter((other) => other !== name && /^[\w+-]+(?:::[\w+.-]*\w)*$/.test(other))
    .flatMap((other) => readPreviousInstall(scan, { name: other, home, packlist: packlistPath(home, other) }) ?? [])
    .filter((found) => isPreviousInstallOf(scan, newInstall, found));
  const own = readPreviousInstall(scan, newInstall.module);
  return own ? [own, ...others] : others;
}

/** The install metadata of these installs and, if `newInstall` replaces them, of its distribution's other releases. */
export function findOutdatedInstallMeta(
  scan: TreeScan,
  previousInstalls: readonly PreviousInstall[],
  newInstall?: NewInstall,
): InstallMeta[] {
  const metas = previousInstalls.flatMap(({ module, distribution }) => {
    const belongsToAnother = (meta: InstallMeta) => {
      const packlist = packlistPath(module.home, meta.module ?? module.name);
      return scan.isRemovable(packlist) && scan.canonical(packlist) !== scan.canonical(module.packlist);
    };
    const otherReleases = distribution ? scan.installMetaOfDistribution(module.home, distribution) : [];
    return [...scan.installMetaOfModule(module), ...otherReleases.filter((meta) => !belongsToAnother(meta))];
  });
  if (!newInstall) return metas;
  const { request, module } = newInstall;
  metas.push(...distributionNames(newInstall).flatMap((name) => scan.installMetaOfDistribution(module.home, name)));
  return metas.filter((meta) => request.cpanMeta || !isSameVersion(meta.version, request.version));
}
