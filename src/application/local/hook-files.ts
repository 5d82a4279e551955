// Tracks the files that install hooks write and no packlist lists, such as a registry of XML parsers that several
// releases add to. A hook cannot be undone. So when one release that wrote a file is removed, the file is removed too,
// and the hooks of the other releases run again.
import { join, relative } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { filesBelow, ignoringErrors, isInside, UNREACHABLE, writeFileAtomically } from '../../fs/files.ts';
import { removeIfEmpty } from '../../install/transaction/recover.ts';
import { readJson } from '../../installed/install-meta.ts';
import { describeProtected, TreeLinks } from '../../installed/links.ts';
import { hashOfFile } from '../../installed/records.ts';
import { type Application, INSTALL_FOLDERS, libraryOf, syncFolderOf } from '../application.ts';
import { findInstalledDistributions, type InstalledDistribution } from './scan-local.ts';

interface HookFile {
  /** The releases whose hooks wrote the file. */
  writers: string[];
  /** True if a hook created the file, and false if it already existed. */
  isMade: boolean;
  /** The file's hash after the last hook that wrote it. */
  sha256: string;
  /** The target of the link that it was written through. */
  link?: string | undefined;
}

const FORMAT = 1;
const BOOKKEEPING = /\/\.(modmake|meta)\/|\/(\.packlist|perllocal\.pod)$/;

function isHookFile(value: Partial<HookFile> | null): value is HookFile {
  return Array.isArray(value?.writers) && typeof value.sha256 === 'string';
}

export class HookFiles {
  readonly #fs: FileSystem;
  readonly #application: Application;
  readonly #file: string;
  /** Keyed by the path below local/. */
  readonly #hookFiles: Map<string, HookFile>;
  /** The stamp of each file in the tree after the last hook. */
  #lastScan: Map<string, string> | undefined;

  constructor(fs: FileSystem, application: Application) {
    this.#fs = fs;
    this.#application = application;
    this.#file = join(syncFolderOf(application), 'traces.json');
    const stored = readJson<{ format?: number; files?: Record<string, HookFile> }>(fs, this.#file);
    const entries = Object.entries((stored?.format === FORMAT && stored.files) || {});
    const isValid = ([path, hookFile]: [string, HookFile]) =>
      isHookFile(hookFile) && isInside(this.#absolutePath(path), application.local);
    this.#hookFiles = new Map(entries.filter(isValid));
  }

  #absolutePath(path: string): string {
    return join(this.#application.local, path);
  }

  #save(): void {
    const stored = { format: FORMAT, files: Object.fromEntries(this.#hookFiles) };
    if (this.#hookFiles.size > 0) writeFileAtomically(this.#fs, this.#file, JSON.stringify(stored));
    else if (this.#fs.lstat(this.#file)) this.#fs.removeFile(this.#file);
  }

  /**
   * The hook files that are missing, or that a release which is not kept wrote or lists in its packlist.
   * A file that an `extraneous` release wrote is never included, as this sync cannot run that release's hook again.
   */
  findOutdated(
    dists: readonly InstalledDistribution[],
    kept: readonly InstalledDistribution[],
    extraneous: readonly InstalledDistribution[],
  ): string[] {
    if (this.#hookFiles.size === 0) return [];
    const staying = new Set(kept.map(({ release }) => release?.name));
    const leaving = dists.filter((dist) => !kept.includes(dist) && !extraneous.includes(dist));
    const leavingFiles = new Set(leaving.flatMap(({ files }) => files));
    const isShared = ({ writers }: HookFile) => extraneous.some(({ release }) => writers.includes(release?.name ?? ''));
    const isOutdated = ([path, { writers }]: [string, HookFile]) =>
      writers.some((name) => !staying.has(name)) ||
      leavingFiles.has(this.#absolutePath(path)) ||
      !this.#fs.lstat(this.#absolutePath(path));
    return [...this.#hookFiles].filter((entry) => !isShared(entry[1]) && isOutdated(entry)).map(([path]) => path);
  }

  isWrittenBy(path: string, { release }: InstalledDistribution): boolean {
    return this.#hookFiles.get(path)?.writers.includes(release?.name ?? '') ?? false;
  }

  /** Returns a warning for each file that could not safely be removed. */
  remove(paths: readonly string[]): string[] {
    if (paths.length === 0) return [];
    const library = libraryOf(this.#application);
    const listed = new Set(findInstalledDistributions(this.#fs, library).flatMap(({ files }) => files));
    const warnings: string[] = [];
    const links = new TreeLinks(this.#fs, library);
    for (const path of paths) {
      const [hookFile, file] = [this.#hookFiles.get(path), this.#absolutePath(path)];
      const hash = hookFile?.isMade && !listed.has(file) ? hashOfFile(this.#fs, file) : undefined;
      const link = hash && links.linkTo(file);
      if (link && link.target !== hookFile?.link && !links.holdsLibrary(link)) {
        warnings.push(...describeProtected([{ path: file, link }], 'remove'));
      } else if (hash && hash !== hookFile?.sha256) {
        warnings.push(
          `did not remove ${file}: it was edited after an install hook wrote it; it may still refer to removed modules`,
        );
      } else if (hash) this.#removeWithFolders(file, library);
      this.#hookFiles.delete(path);
    }
    this.#save();
    return warnings;
  }

  #removeWithFolders(file: string, library: string): void {
    this.#fs.removeFile(file);
    for (let folder = join(file, '..'); folder !== library && isInside(folder, library); folder = join(folder, '..')) {
      removeIfEmpty(this.#fs, folder);
    }
  }

  #scanStamps(): Map<string, string> {
    const files = INSTALL_FOLDERS.map((name) => this.#absolutePath(name)).flatMap((top) => {
      return filesBelow(this.#fs, top).map((path) => `${top}/${path}`);
    });
    const stateOf = (file: string) => {
      const status = ignoringErrors(UNREACHABLE, () => this.#fs.lstat(file));
      return `${status?.size} ${status?.mtimeMs}`;
    };
    return new Map(
      files
        .filter((file) => !BOOKKEEPING.test(file.slice(this.#application.local.length)))
        .map((file) => [file, stateOf(file)]),
    );
  }

  /** Runs a release's hook and records what it writes, even if it fails. Returns changed files that had no owner. */
  async track(release: string, runHook: () => Promise<void>): Promise<string[]> {
    const before = this.#lastScan ?? this.#scanStamps();
    const tracked = new Set([...this.#hookFiles.keys()].map((path) => this.#absolutePath(path)));
    try {
      await runHook();
    } finally {
      const after = this.#scanStamps();
      this.#lastScan = after;
      for (const file of new Set([...before.keys(), ...after.keys()])) {
        if (before.get(file) !== after.get(file)) this.#recordWrite(file, release, !before.has(file));
      }
      this.#save();
    }
    const changed = [...before].filter(([file, state]) => !tracked.has(file) && this.#lastScan?.get(file) !== state);
    if (changed.length === 0) return [];
    const listed = new Set(
      findInstalledDistributions(this.#fs, libraryOf(this.#application)).flatMap(({ files }) => files),
    );
    return changed.map(([file]) => file).filter((file) => !listed.has(file));
  }

  #recordWrite(file: string, release: string, isNew: boolean): void {
    const path = relative(this.#application.local, file);
    const { writers = [], isMade = isNew } = this.#hookFiles.get(path) ?? {};
    const sha256 = hashOfFile(this.#fs, file);
    const link = new TreeLinks(this.#fs, libraryOf(this.#application)).linkTo(file)?.target;
    if (sha256) this.#hookFiles.set(path, { writers: [...new Set([...writers, release])], isMade, sha256, link });
    else this.#hookFiles.delete(path);
  }
}
