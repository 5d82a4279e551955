import { isAbsolute, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { describeDamage } from '../installed/contents.ts';
import { CORE, coreFileTest } from '../installed/core.ts';
import { findHomes, findModules } from '../installed/discover.ts';
import { rootOf } from '../installed/layout.ts';
import { OwnerIndex } from '../installed/owners.ts';
import type { PerlConfig } from '../perl/interpreter.ts';

const byRound = new WeakMap<object, Map<string, Neighbours>>();

/** The other modules that a change must not harm. Their packlists are read only if a question needs them. */
export class Neighbours {
  readonly #fs: FileSystem;
  readonly #folders: readonly string[];
  readonly #config: PerlConfig | undefined;
  #index: OwnerIndex | undefined;
  #isCore: ((path: string) => boolean) | undefined;

  constructor(fs: FileSystem, folders: readonly string[], config?: PerlConfig) {
    this.#fs = fs;
    this.#folders = folders;
    this.#config = config;
  }

  /** Those in the root of `home` and in `inc`. The plans of one round share them. */
  static around(round: object, fs: FileSystem, home: string, inc: readonly string[]): Neighbours {
    const folders = [
      home,
      rootOf(home),
      ...inc.filter((folder) => isAbsolute(folder)).map((folder) => resolve(folder)),
    ];
    const known = byRound.get(round) ?? new Map<string, Neighbours>();
    const key = folders.join('\0');
    const neighbours = known.get(key) ?? new Neighbours(fs, folders);
    byRound.set(round, known.set(key, neighbours));
    return neighbours;
  }

  isCore(path: string): boolean {
    this.#isCore ??= coreFileTest(this.#fs, this.#folders);
    return this.#isCore(path);
  }

  /** The name of a module that has this file, other than those with these packlists. */
  otherOwner(path: string, ownPacklists: readonly string[]): string | undefined {
    if (this.isCore(path)) return CORE;
    this.#index ??= new OwnerIndex(this.#fs, findModules(this.#fs, findHomes(this.#fs, this.#folders)), this.#config);
    return this.#index.ownersOf(path, ownPacklists)[0]?.name;
  }

  /** About the packlists that the questions so far could not take into account. */
  warnings(): string[] {
    return this.#index?.damage.map(describeDamage) ?? [];
  }
}
