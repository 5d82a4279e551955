// Scans local/, whichever installer filled it: finds the release behind each packlist, and checks its files.
import { join, relative } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, isInside, UNREACHABLE, withContent } from '../../fs/files.ts';
import { contentsOf, type ModuleContents } from '../../installed/contents.ts';
import { findHomes, findModules } from '../../installed/discover.ts';
import { listInstallMeta } from '../../installed/install-meta.ts';
import { type InstalledModule, moduleFilePaths, realFolder } from '../../installed/layout.ts';
import { type LinkedFile, TreeLinks } from '../../installed/links.ts';
import { expectedHash, listRecords, readLastRecord } from '../../installed/records.ts';
import { stateOfFile } from '../../installed/verify.ts';
import { plainVersionOf } from '../../installed/versions.ts';
import type { PerlConfig } from '../../perl/interpreter.ts';
import { PerlVersion } from '../../perl/version.ts';
import { type InstalledRelease, readInstalledRelease } from './installed-release.ts';

export interface InstalledDistribution extends ModuleContents {
  module: InstalledModule;
  /** Undefined if no install metadata identifies the release. */
  release?: InstalledRelease | undefined;
  /** Why it must be reinstalled or removed. */
  problem?: string | undefined;
  /** The modified file, if that is the problem. */
  edited?: string | undefined;
  /** Changed or missing files that are not repaired, because they are behind a symlink. */
  linked?: LinkedFile[];
  /** Its packlist is in the architecture folder of another perl. */
  isForOtherArchitecture?: boolean;
}

/** Some file systems store times with a resolution of two seconds. */
const TIME_SLACK_MS = 2000;
const ANOTHER_PERL = 'it was built for another perl';

export function findInstalledDistributions(fs: FileSystem, library: string): InstalledDistribution[] {
  const homes = findHomes(fs, [library]);
  const withoutPacklist = homes.flatMap((home) => listRecords(fs, home).map(({ module }) => module));
  const modules = new Map([...withoutPacklist, ...findModules(fs, homes)].map((module) => [module.packlist, module]));
  const dists = [...modules.values()].map((module) => ({ module, ...contentsOf(fs, module) }));
  // The library folder holds the records of every architecture. A record there counts only if its packlist exists.
  return dists.filter(({ module }) => module.home !== library || fs.lstat(module.packlist));
}

function mainFileOf({ files, module }: InstalledDistribution): string | undefined {
  return moduleFilePaths(module.home, module.name).find((path) => files.includes(path));
}

/** cpanm does not update the install metadata when it installs another version from a folder. */
function isInstallMetaStale(
  fs: FileSystem,
  dist: InstalledDistribution,
  { info }: InstalledRelease,
  links: TreeLinks,
): boolean {
  const file = mainFileOf(dist);
  if (file && links.protectingLink(dist.module, file)) return false;
  const found = PerlVersion.parse((file && ignoringErrors(UNREACHABLE, () => plainVersionOf(fs, file))) ?? '');
  const recorded = PerlVersion.parse(info.packages[dist.module.name]?.version ?? '');
  return Boolean(found && recorded && found.compare(recorded) !== 0);
}

/** Sets `release` on the distributions in `home`. If several `.meta` folders match one, the newest wins. */
function identifyReleases(fs: FileSystem, dists: readonly InstalledDistribution[], home: string): void {
  const here = new Map(dists.filter(({ module }) => module.home === home).map((dist) => [dist.module.name, dist]));
  const links = new TreeLinks(fs, home);
  for (const installMeta of listInstallMeta(fs, home)) {
    const release = readInstalledRelease(fs, installMeta);
    if (!release) continue;
    const providesModule = (dist: InstalledDistribution) =>
      !dist.release && Object.hasOwn(release.info.packages, dist.module.name);
    const dist = here.get(installMeta.module ?? '') ?? [...here.values()].find(providesModule);
    if (dist && !dist.release && (dist.record || !isInstallMetaStale(fs, dist, release, links))) dist.release = release;
  }
}

/** A compiled extension contains the perl API version that it was built for, which perl checks on loading. */
function isForAnotherPerl(fs: FileSystem, path: string, config: PerlConfig): boolean {
  const own = `v${config.api_revision}.${config.api_version}.${config.api_subversion}\0`;
  return withContent(fs, path, (bytes) => !bytes.includes(own) && /v5\.\d\d\.\d+\0/.test(bytes.toString('latin1')));
}

/** Other installers store no hashes. But they write the packlist last, so a newer file was changed afterwards. */
function stateOfForeignFile(fs: FileSystem, path: string, installedAt: number, config: PerlConfig): string {
  const status = ignoringErrors(UNREACHABLE, () => fs.stat(path));
  if (!status) return 'missing';
  if (status.kind !== 'file' || status.mtimeMs > installedAt + TIME_SLACK_MS) return 'changed';
  const isExtension = path.endsWith(`.${config.dlext}`);
  return isExtension && isForAnotherPerl(fs, path, config) ? 'for another perl' : 'intact';
}

function findProblem(
  fs: FileSystem,
  dist: InstalledDistribution,
  local: string,
  config: PerlConfig,
  links: TreeLinks,
): string | undefined {
  const { module, files, damage, release } = dist;
  if (damage) return 'its packlist was damaged';
  // Copying a tree without its file times makes a record look stale, but its hashes are still valid.
  const record = dist.record ?? (release?.isFromSync ? readLastRecord(fs, module) : undefined);
  if (record && record.perl.version !== config.version) return ANOTHER_PERL;
  const installedAt = fs.stat(module.packlist)?.mtimeMs;
  if (!dist.record && installedAt === undefined) return 'its packlist was missing';
  if (!record && release?.isFromSync) return 'its record was missing';
  const listed = new Set(files);
  if (Object.keys(record?.files ?? {}).some((path) => !listed.has(path))) return 'its packlist was changed';
  let missing: string | undefined;
  for (const path of files) {
    const state = record
      ? stateOfFile(fs, path, expectedHash(fs, module, record, path))
      : stateOfForeignFile(fs, path, installedAt ?? 0, config);
    if (state === 'intact') continue;
    const link = links.protectingLink(module, path);
    const problem = `${isInside(path, local) ? relative(local, path) : path} was ${state}`;
    if (link) dist.linked = [...(dist.linked ?? []), { path, link }];
    else if (state === 'missing') missing ??= problem;
    else {
      if (state === 'changed') dist.edited = path;
      return problem;
    }
  }
  return missing;
}

/** If two distributions list the same file and one has a problem, both are reinstalled, so the right file wins. */
function markSharedFileProblems(dists: readonly InstalledDistribution[]): void {
  const ownerByPath = new Map<string, InstalledDistribution>();
  for (const dist of dists) {
    for (const path of dist.files) {
      const other = ownerByPath.get(path);
      if (other && (other.problem || dist.problem)) {
        other.problem ??= `it shares a file with ${dist.module.name}`;
        dist.problem ??= `it shares a file with ${other.module.name}`;
      }
      ownerByPath.set(path, dist);
    }
  }
}

export function scanLocal(fs: FileSystem, local: string, config: PerlConfig): InstalledDistribution[] {
  const library = join(local, 'lib', 'perl5');
  const home = join(library, config.archname ?? '');
  const dists = findInstalledDistributions(fs, library);
  for (const each of new Set(dists.map(({ module }) => module.home))) identifyReleases(fs, dists, each);
  const realHome = realFolder(fs, home);
  const links = new TreeLinks(fs, home);
  const tops = [realFolder(fs, local), realFolder(fs, library)];
  for (const dist of dists) {
    const isHere = dist.module.home === home || realFolder(fs, dist.module.home) === realHome;
    const isOwn = (path: string) => isInside(path, local) || tops.some((top) => isInside(realFolder(fs, path), top));
    dist.isForOtherArchitecture = !isHere;
    if (!isHere) dist.problem = ANOTHER_PERL;
    else if (dist.files.length > 0 && !dist.files.some(isOwn))
      dist.problem = 'its packlist listed files in another folder';
    else if (dist.release?.isFromSync && !dist.files.every(isOwn))
      dist.problem = 'some of its files were in another folder';
    else dist.problem = dist.release && findProblem(fs, dist, local, config, links);
  }
  // Skip distributions for another architecture: they may stay installed, and would cause a reinstall at every sync.
  markSharedFileProblems(dists.filter((dist) => !dist.isForOtherArchitecture));
  return dists;
}
