import { dirname } from 'node:path';
import type { FileStatus, FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, UNREACHABLE } from '../../fs/files.ts';
import { type InstallMeta, listInstallMeta } from '../../installed/install-meta.ts';
import { createCanonicalizer, type InstalledModule, realFolder } from '../../installed/layout.ts';
import { TreeLinks } from '../../installed/links.ts';
import { listRecords } from '../../installed/records.ts';
import { groupBy } from '../../support/collections.ts';
import { memoize } from '../../support/memoize.ts';
import { Neighbours } from './neighbours.ts';

const scansByBatch = new WeakMap<object, Map<string, TreeScan>>();

/** A cached view of a tree before it is changed. Each part is read lazily, and only once. */
export class TreeScan {
  readonly fs: FileSystem;
  readonly canonical: (path: string) => string;
  readonly #neighbours = new Map<string, Neighbours>();

  readonly realFolder: (folder: string) => string = memoize((folder) => realFolder(this.fs, folder));

  readonly hasFolder: (folder: string) => boolean = memoize((folder) => {
    if (folder !== dirname(folder) && !this.hasFolder(dirname(folder))) return false;
    return ignoringErrors(UNREACHABLE, () => this.fs.stat(folder))?.kind === 'directory';
  });

  readonly linksIn: (home: string) => TreeLinks = memoize((home) => new TreeLinks(this.fs, home));

  readonly #installMeta = memoize((home: string) => {
    const metas = listInstallMeta(this.fs, home);
    return {
      byModule: groupBy(metas, (meta) => meta.module),
      byDistribution: groupBy(metas, (meta) => meta.distribution),
    };
  });

  readonly #recorded = memoize((home: string) => groupBy(listRecords(this.fs, home), (found) => found.distribution));

  constructor(fs: FileSystem) {
    this.fs = fs;
    this.canonical = createCanonicalizer(fs);
  }

  /** Plans with the same `batchKey` share one scan for each DESTDIR. */
  static of(batchKey: object, fs: FileSystem, destdir: string): TreeScan {
    const known = scansByBatch.get(batchKey) ?? new Map<string, TreeScan>();
    const scan = known.get(destdir) ?? new TreeScan(fs);
    scansByBatch.set(batchKey, known.set(destdir, scan));
    return scan;
  }

  /** Avoids the system call if the parent folder is missing, as it is for most files of a first install. */
  stat(path: string): FileStatus | undefined {
    return this.hasFolder(dirname(path)) ? this.fs.stat(path) : undefined;
  }

  isRemovable(path: string): boolean {
    return this.hasFolder(dirname(path)) && isRemovable(this.fs, path);
  }

  neighboursOf(home: string, inc: readonly string[]): Neighbours {
    const key = [home, ...inc].join('\0');
    const neighbours = this.#neighbours.get(key) ?? Neighbours.around(this.fs, home, inc);
    this.#neighbours.set(key, neighbours);
    return neighbours;
  }

  installMetaOfModule({ home, name }: InstalledModule): InstallMeta[] {
    return this.#installMeta(home).byModule.get(name) ?? [];
  }

  installMetaOfDistribution(home: string, distribution: string): InstallMeta[] {
    return this.#installMeta(home).byDistribution.get(distribution) ?? [];
  }

  recordedModulesOf(home: string, distribution: string): InstalledModule[] {
    return (this.#recorded(home).get(distribution) ?? []).map(({ module }) => module);
  }

  /** Warnings about the damaged packlists found so far. */
  warnings(): string[] {
    return [...this.#neighbours.values()].flatMap((neighbours) => neighbours.warnings());
  }
}

export function isRemovable(fs: FileSystem, path: string): boolean {
  const kind = ignoringErrors(UNREACHABLE, () => fs.lstat(path))?.kind;
  return kind === 'file' || kind === 'symlink';
}
