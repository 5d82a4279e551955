import type { FileSystem } from '../../fs/file-system.ts';
import { isInside } from '../../fs/files.ts';
import { createCanonicalizer, type InstalledModule, realFolder, rootOf, treeOf } from '../../installed/layout.ts';
import type { InstallRecord } from '../../installed/records.ts';
import { foldersAbove } from '../transaction/changes.ts';

/** System folders, which are never removed even when empty. */
const SYSTEM_FOLDER = /^(?:\/usr(?:\/local)?)?\/(?:s?bin|lib\d*|share|(?:share\/)?man(?:\/man\d)?)$/;

/** Limits where a module's files may be removed, because a packlist in a copied tree names the original's files. */
export class RemovalBoundary {
  readonly tree: string;
  readonly #fs: FileSystem;
  readonly #canonical: (path: string) => string;
  readonly #realTree: string;
  readonly #installFolders: readonly string[];
  readonly #kept: ReadonlySet<string>;
  readonly #recorded: Readonly<Record<string, string>>;

  /** `installFolders` are known to belong with the module's home, even if they are outside its tree. */
  constructor(fs: FileSystem, module: InstalledModule, installFolders: readonly string[], record?: InstallRecord) {
    this.#fs = fs;
    this.#canonical = createCanonicalizer(fs);
    const realHome = realFolder(fs, module.home);
    this.tree = treeOf(module.home) === module.home ? treeOf(realHome) : treeOf(module.home);
    this.#realTree = realFolder(fs, this.tree);
    this.#installFolders = installFolders.map((folder) => realFolder(fs, folder));
    this.#kept = new Set([realFolder(fs, rootOf(module.home)), rootOf(realHome), ...this.#installFolders]);
    const writtenAt = record?.packlist?.path;
    const unmoved = writtenAt !== undefined && this.#canonical(writtenAt) === this.#canonical(module.packlist);
    this.#recorded = (unmoved && record?.files) || {};
  }

  /** Whether the file is in the tree or an install folder, or modmake recorded it for the packlist at this path. */
  contains(path: string): boolean {
    if (Object.hasOwn(this.#recorded, path) || isInside(path, this.tree)) return true;
    const real = this.#canonical(path);
    return [this.#realTree, ...this.#installFolders].some((folder) => isInside(real, folder));
  }

  /** The folders that may be removed if removing these files leaves them empty. */
  foldersEmptiedBy(files: readonly string[]): string[] {
    return foldersAbove(files, (folder) => {
      const real = realFolder(this.#fs, folder);
      const within = [this.#realTree, ...this.#installFolders].some((top) => isInside(real, top));
      return within && !this.#kept.has(real) && !SYSTEM_FOLDER.test(real);
    });
  }
}
