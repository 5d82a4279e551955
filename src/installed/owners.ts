import { basename } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { foldCase } from '../fs/spelling.ts';
import { groupBy } from '../support/collections.ts';
import type { ModmakeError } from '../support/errors.ts';
import { listedFiles } from './contents.ts';
import { createCanonicalizer, type InstalledModule } from './layout.ts';

interface OwnerEntry {
  path: string;
  module: InstalledModule;
}

const keyOf = (path: string) => foldCase(basename(path));

/** Which modules list which files. */
export class OwnerIndex {
  /** The packlists that could not be read in full. */
  readonly damage: ModmakeError[] = [];
  // Keyed by basename, so that links are resolved only for the few paths that could match.
  readonly #entries = new Map<string, OwnerEntry[]>();
  readonly #resolved = new Map<string, Map<string, OwnerEntry[]>>();
  readonly #canonical: (path: string) => string;

  constructor(fs: FileSystem, modules: readonly InstalledModule[]) {
    this.#canonical = createCanonicalizer(fs);
    for (const module of modules) {
      const { files, damage } = listedFiles(fs, module);
      if (damage) this.damage.push(damage);
      for (const path of files) {
        const sameName = this.#entries.get(keyOf(path));
        if (sameName) sameName.push({ path, module });
        else this.#entries.set(keyOf(path), [{ path, module }]);
      }
    }
  }

  /** The modules that list this file. */
  ownersOf(path: string): InstalledModule[] {
    const key = keyOf(path);
    const byCanonicalPath =
      this.#resolved.get(key) ?? groupBy(this.#entries.get(key) ?? [], (entry) => this.#canonical(entry.path));
    this.#resolved.set(key, byCanonicalPath);
    const matches = byCanonicalPath.get(this.#canonical(path)) ?? [];
    return [...new Set(matches.map(({ module }) => module))];
  }
}
