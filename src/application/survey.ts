// Scans local/, whichever installer filled it: finds the release behind each packlist, and checks its files.
import { join, relative } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isInside, UNREACHABLE, withContent } from '../fs/files.ts';
import { type Contents, contentsOf } from '../installed/contents.ts';
import { findHomes, findModules } from '../installed/discover.ts';
import { type InstalledModule, placesOfModule, realFolder } from '../installed/layout.ts';
import { type LinkedFile, TreeLinks } from '../installed/links.ts';
import { notesIn } from '../installed/notes.ts';
import { expectedHash, readLastRecord, recordedIn } from '../installed/records.ts';
import { stateOfFile } from '../installed/verify.ts';
import { plainVersionOf } from '../installed/versions.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import { PerlVersion } from '../perl/version.ts';
import { type NotedRelease, readNote } from './notes.ts';

export interface Copy extends Contents {
  module: InstalledModule;
  /** Undefined if no install metadata identifies the release. */
  release?: NotedRelease | undefined;
  /** Why it must be reinstalled or removed. */
  fault?: string | undefined;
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

export function copiesIn(fs: FileSystem, library: string): Copy[] {
  const homes = findHomes(fs, [library]);
  const withoutPacklist = homes.flatMap((home) => recordedIn(fs, home).map(({ module }) => module));
  const modules = new Map([...withoutPacklist, ...findModules(fs, homes)].map((module) => [module.packlist, module]));
  const copies = [...modules.values()].map((module) => ({ module, ...contentsOf(fs, module) }));
  // The library folder holds the records of every architecture. A record there counts only if its packlist exists.
  return copies.filter(({ module }) => module.home !== library || fs.lstat(module.packlist));
}

function mainFileOf({ files, module }: Copy): string | undefined {
  return placesOfModule(module.home, module.name).find((path) => files.includes(path));
}

/** cpanm does not update the install metadata when it installs another version from a folder. */
function isBelied(fs: FileSystem, copy: Copy, { facts }: NotedRelease, links: TreeLinks): boolean {
  const file = mainFileOf(copy);
  if (file && links.protecting(copy.module, file)) return false;
  const found = PerlVersion.parse((file && ignoringErrors(UNREACHABLE, () => plainVersionOf(fs, file))) ?? '');
  const noted = PerlVersion.parse(facts.packages[copy.module.name]?.version ?? '');
  return Boolean(found && noted && found.compare(noted) !== 0);
}

/** Sets `release` on the distributions in `home`. If several `.meta` folders match one, the newest wins. */
function identify(fs: FileSystem, copies: readonly Copy[], home: string): void {
  const here = new Map(copies.filter(({ module }) => module.home === home).map((copy) => [copy.module.name, copy]));
  const links = new TreeLinks(fs, home);
  for (const note of notesIn(fs, home)) {
    const release = readNote(fs, note);
    if (!release) continue;
    const holdsIt = (copy: Copy) => !copy.release && Object.hasOwn(release.facts.packages, copy.module.name);
    const copy = here.get(note.module ?? '') ?? [...here.values()].find(holdsIt);
    if (copy && !copy.release && (copy.record || !isBelied(fs, copy, release, links))) copy.release = release;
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

function faultOf(fs: FileSystem, copy: Copy, local: string, config: PerlConfig, links: TreeLinks): string | undefined {
  const { module, files, damage, release } = copy;
  if (damage) return 'its packlist was damaged';
  // Copying a tree without its file times makes a record look stale, but its hashes are still valid.
  const record = copy.record ?? (release?.isFromSync ? readLastRecord(fs, module) : undefined);
  if (record && record.perl.version !== config.version) return ANOTHER_PERL;
  const installedAt = fs.stat(module.packlist)?.mtimeMs;
  if (!copy.record && installedAt === undefined) return 'its packlist was missing';
  if (!record && release?.isFromSync) return 'its record was missing';
  const listed = new Set(files);
  if (Object.keys(record?.files ?? {}).some((path) => !listed.has(path))) return 'its packlist was changed';
  let missing: string | undefined;
  for (const path of files) {
    const state = record
      ? stateOfFile(fs, path, expectedHash(fs, module, record, path))
      : stateOfForeignFile(fs, path, installedAt ?? 0, config);
    if (state === 'intact') continue;
    const link = links.protecting(module, path);
    const fault = `${isInside(path, local) ? relative(local, path) : path} was ${state}`;
    if (link) copy.linked = [...(copy.linked ?? []), { path, link }];
    else if (state === 'missing') missing ??= fault;
    else {
      if (state === 'changed') copy.edited = path;
      return fault;
    }
  }
  return missing;
}

/** If two distributions list the same file and one has a problem, both are reinstalled, so the right file wins. */
function markSharers(copies: readonly Copy[]): void {
  const listers = new Map<string, Copy>();
  for (const copy of copies) {
    for (const path of copy.files) {
      const other = listers.get(path);
      if (other && (other.fault || copy.fault)) {
        other.fault ??= `it shares a file with ${copy.module.name}`;
        copy.fault ??= `it shares a file with ${other.module.name}`;
      }
      listers.set(path, copy);
    }
  }
}

export function surveyLocal(fs: FileSystem, local: string, config: PerlConfig): Copy[] {
  const library = join(local, 'lib', 'perl5');
  const home = join(library, config.archname ?? '');
  const copies = copiesIn(fs, library);
  for (const each of new Set(copies.map(({ module }) => module.home))) identify(fs, copies, each);
  const realHome = realFolder(fs, home);
  const links = new TreeLinks(fs, home);
  const tops = [realFolder(fs, local), realFolder(fs, library)];
  for (const copy of copies) {
    const isHere = copy.module.home === home || realFolder(fs, copy.module.home) === realHome;
    const isOwn = (path: string) => isInside(path, local) || tops.some((top) => isInside(realFolder(fs, path), top));
    copy.isForOtherArchitecture = !isHere;
    if (!isHere) copy.fault = ANOTHER_PERL;
    else if (copy.files.length > 0 && !copy.files.some(isOwn))
      copy.fault = 'its packlist listed files in another folder';
    else if (copy.release?.isFromSync && !copy.files.every(isOwn))
      copy.fault = 'some of its files were in another folder';
    else copy.fault = copy.release && faultOf(fs, copy, local, config, links);
  }
  // Skip distributions for another architecture: they may stay installed, and would cause a reinstall at every sync.
  markSharers(copies.filter((copy) => !copy.isForOtherArchitecture));
  return copies;
}
