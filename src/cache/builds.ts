// Stores finished builds: a folder for each source hash, with a pack for each fingerprint.
// A cache that cannot be read or written only makes a run slower.
import { existsSync, readdirSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { BuildPrerequisites, FinishedBuild, InstallPlacement, VersionRanges } from '../builders/builder.ts';
import type { TargetLocation } from '../builders/target-library.ts';
import type { InstallFile } from '../install/install.ts';
import type { ProvidedPackages } from '../meta/provides.ts';
import { cacheSection, makeCacheSection } from '../support/cache-folder.ts';
import { ignoreSystemErrors, rethrowUnlessSystemError } from '../support/errors.ts';
import { digestOfFingerprints, type Fingerprint } from './fingerprint.ts';
import { Pack, writePack } from './pack.ts';
import { PackFiles } from './pack-files.ts';

type StoredFile = Omit<InstallFile, 'read' | 'extent'> & { offset: number };

/** Everything that the job graph needs to know about a release, so that the release need not be unpacked. */
export interface BuildRecord {
  /** The fingerprints. `general` can be checked at once, and the others when their stage's prerequisites are ready. */
  facts: Record<'general' | 'configure' | 'build', Fingerprint>;
  configureRequires: VersionRanges;
  prerequisites: BuildPrerequisites;
  provides: ProvidedPackages;
  buildLoadsPrerequisites: boolean;
  mymeta: string | undefined;
  /** Absent if the release was only configured. */
  built?: FinishedBuild | undefined;
  /** The target that it was built for. */
  place: TargetLocation;
}

interface PackHeader extends BuildRecord {
  /** The files of each of the placement's trees. */
  treeFiles: StoredFile[][];
  folderFiles: StoredFile[];
}

function movePlacement(placement: InstallPlacement, from: TargetLocation, to: TargetLocation): InstallPlacement {
  const { base } = from;
  const move = (path: string) => (base && `${path}/`.startsWith(`${base}/`) ? to.base + path.slice(base.length) : path);
  const { trees, packlist, previousPacklist, perllocal } = placement;
  const fields = perllocal?.fields.map(([name, value]) => [name, move(value)] as const) ?? [];
  return {
    ...placement,
    trees: trees.map((tree) => ({ ...tree, to: move(tree.to) })),
    destdir: from.destdir === to.destdir ? placement.destdir : to.destdir,
    ...(packlist && { packlist: move(packlist) }),
    ...(previousPacklist && { previousPacklist: move(previousPacklist) }),
    ...(perllocal && { perllocal: { ...perllocal, file: move(perllocal.file), fields } }),
  };
}

export class CachedBuild {
  readonly #pack: Pack<PackHeader>;
  readonly #header: PackHeader;

  constructor(pack: Pack<PackHeader>, header: PackHeader) {
    this.#pack = pack;
    this.#header = header;
  }

  get record(): BuildRecord {
    return this.#header;
  }

  get hasPassedTests(): boolean {
    return existsSync(join(dirname(this.#pack.path), testedMarkerName(this.#header)));
  }

  /** Checks the content. An intact entry is marked as just used, and a damaged one is removed. */
  async verifyAndTouch(): Promise<boolean> {
    const { path } = this.#pack;
    const isIntact = (await this.#pack.isIntact().catch(rethrowUnlessSystemError)) ?? false;
    ignoreSystemErrors(() => (isIntact ? utimesSync(path, new Date(), new Date()) : rmSync(path)));
    return isIntact;
  }

  #toInstallFiles(files: readonly StoredFile[] = []): InstallFile[] {
    return files.map(({ name, mode, mtimeMs, size, sha256, offset }) => {
      const extent = this.#pack.extentOf(offset, size);
      return { name, mode, mtimeMs, size, sha256, extent, read: () => this.#pack.read(extent) };
    });
  }

  /** The build, with its install paths moved to `target`. Its files are read from the pack. */
  builtFor(target: TargetLocation): FinishedBuild | undefined {
    const { built, treeFiles } = this.#header;
    if (!built?.placement) return built;
    const trees = built.placement.trees.map((tree, index) => ({
      ...tree,
      files: this.#toInstallFiles(treeFiles[index]),
    }));
    return { ...built, placement: movePlacement({ ...built.placement, trees }, this.#header.place, target) };
  }

  /** The files of the build folder, if an install hook needs them. */
  get folderFiles(): InstallFile[] {
    return this.#toInstallFiles(this.#header.folderFiles);
  }
}

function cacheKeyOf({ facts, built }: BuildRecord): string {
  return digestOfFingerprints([facts.general, facts.configure, ...(built ? [facts.build] : [])]);
}

function testedMarkerName(record: BuildRecord): string {
  return `${cacheKeyOf(record)}.tested`;
}

export class BuildStore {
  readonly #folder: string;
  readonly #files: PackFiles;

  constructor(root: string) {
    this.#folder = cacheSection(root, 'builds');
    this.#files = new PackFiles(cacheSection(root, 'tmp'));
    ignoreSystemErrors(() => makeCacheSection(this.#folder));
  }

  /** The cached builds of one source that `accept` returns true for. The other packs are closed. */
  entriesFor(source: string, accept: (record: BuildRecord) => boolean): { entries: CachedBuild[]; damaged: boolean } {
    const folder = join(this.#folder, source);
    const names = ignoreSystemErrors(() => readdirSync(folder))?.filter((name) => name.endsWith('.pack')) ?? [];
    const found = { entries: [] as CachedBuild[], damaged: false };
    for (const name of names.sort()) {
      const pack = ignoreSystemErrors(() => new Pack<PackHeader>(join(folder, name)));
      if (pack?.header && accept(pack.header)) {
        pack.handOver(this.#files);
        found.entries.push(new CachedBuild(pack, pack.header));
        continue;
      }
      pack?.close();
      if (!pack || pack.header) continue;
      found.damaged = true;
      ignoreSystemErrors(() => rmSync(pack.path, { recursive: true }));
    }
    return found;
  }

  /**
   * Stores a build. `inspect` is called with each file's content, and `recordOf` after the last file.
   * Returns the new entry, or undefined if it could not be written.
   */
  store(
    source: string,
    files: { trees: readonly (readonly InstallFile[])[]; folder: readonly InstallFile[] },
    inspect: (content: Buffer, isInstalled: boolean) => void,
    recordOf: () => BuildRecord,
  ): CachedBuild | undefined {
    let offset = 0;
    const withOffset = ({ read: _, ...file }: InstallFile): StoredFile => {
      offset += file.size;
      return { ...file, offset: offset - file.size };
    };
    const layout = {
      treeFiles: files.trees.map((tree) => tree.map(withOffset)),
      folderFiles: files.folder.map(withOffset),
    };
    function* contents(group: readonly InstallFile[], isInstalled: boolean) {
      for (const file of group) {
        const content = file.read();
        inspect(content, isInstalled);
        yield content;
      }
    }
    function* all() {
      yield* contents(files.trees.flat(), true);
      yield* contents(files.folder, false);
    }
    const folder = join(this.#folder, source);
    const temporary = join(folder, `${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);
    return ignoreSystemErrors(() => {
      const pack = writePack(temporary, all(), () => {
        const record = recordOf();
        return { path: join(folder, `${cacheKeyOf(record)}.pack`), header: { ...record, ...layout } };
      });
      pack.handOver(this.#files);
      return pack.header && new CachedBuild(pack, pack.header);
    });
  }

  markTested(source: string, record: BuildRecord): void {
    ignoreSystemErrors(() => writeFileSync(join(this.#folder, source, testedMarkerName(record)), ''));
  }

  close(): void {
    this.#files.close();
  }
}
