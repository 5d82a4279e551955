import { isAbsolute, resolve } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { describeDamage } from '../../installed/contents.ts';
import { CORE, createCoreFileTest } from '../../installed/core.ts';
import { findHomes, findModules } from '../../installed/discover.ts';
import { type InstalledModule, rootOf } from '../../installed/layout.ts';
import { OwnerIndex } from '../../installed/owners.ts';

/** Whether a module is being replaced or removed, and so no longer counts as the owner of its files. */
export type IsOutgoing = (module: InstalledModule) => boolean;

/** The other modules that a change must not harm. Their packlists are read lazily. */
export class Neighbours {
  readonly #fs: FileSystem;
  readonly #folders: readonly string[];
  #index: OwnerIndex | undefined;
  #isCore: ((path: string) => boolean) | undefined;

  constructor(fs: FileSystem, folders: readonly string[]) {
    this.#fs = fs;
    this.#folders = folders;
  }

  /** The modules in the root of `home` and in `inc`. */
  static around(fs: FileSystem, home: string, inc: readonly string[]): Neighbours {
    const searched = inc.filter((folder) => isAbsolute(folder)).map((folder) => resolve(folder));
    return new Neighbours(fs, [home, rootOf(home), ...searched]);
  }

  isCore(path: string): boolean {
    this.#isCore ??= createCoreFileTest(this.#fs, this.#folders);
    return this.#isCore(path);
  }

  /** The modules that list this file, except those being replaced or removed. */
  otherOwners(path: string, isOutgoing: IsOutgoing): InstalledModule[] {
    this.#index ??= new OwnerIndex(this.#fs, findModules(this.#fs, findHomes(this.#fs, this.#folders)));
    return this.#index.ownersOf(path).filter((module) => !isOutgoing(module));
  }

  /** The name of the core if the file belongs to it, or else of the first of `otherOwners`. */
  otherOwner(path: string, isOutgoing: IsOutgoing): string | undefined {
    return this.isCore(path) ? CORE : this.otherOwners(path, isOutgoing)[0]?.name;
  }

  /** Warnings about the damaged packlists found so far. */
  warnings(): string[] {
    return this.#index?.damage.map(describeDamage) ?? [];
  }
}
