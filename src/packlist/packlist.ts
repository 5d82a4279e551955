import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isFile, isInside, UNREACHABLE, writeFileAtomically } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import { ModmakeError } from '../support/errors.ts';
import { formatPacklist, type PacklistAttributes, sortedByBytes, withRelocations } from './format.ts';
import { readPacklist } from './read.ts';

export type { PacklistAttributes };

export interface PacklistOptions {
  fs?: FileSystem | undefined;
  /** The perl's `%Config`. With `userelocatableinc`, `relocate_as` attributes are followed and written. */
  config?: PerlConfig | undefined;
}

/** The folders that move with a relocatable perl: those that `%Config` spells with a leading `.../`. */
function relocatedFolders(config: PerlConfig): string[] {
  const keys = Object.keys(config).filter((key) => config[key]?.includes('.../'));
  return keys.flatMap((key) => config[`${key}exp`] || []);
}

/** One `.packlist`: a Map from each installed path to its attributes, or to undefined if it has none. */
export class Packlist extends Map<string, PacklistAttributes | undefined> {
  readonly #fs: FileSystem;
  readonly #config: PerlConfig;
  #file: string | undefined;

  /** Reads `file` if it exists. */
  constructor(file?: string, options: PacklistOptions = {}) {
    super();
    this.#fs = options.fs ?? new NodeFileSystem();
    this.#config = options.config ?? {};
    this.#file = file;
    if (file !== undefined && isFile(this.#fs, resolve(file))) this.read();
  }

  /** The file last named, read or written. */
  packlistFile(): string | undefined {
    return this.#file;
  }

  /** Replaces the entries with those in the file. If reading fails, the entries are unchanged. */
  read(file?: string): this {
    const lines = readPacklist(this.#fs, this.#pathFor(file), Boolean(this.#config.userelocatableinc));
    this.#file = file ?? this.#file;
    this.clear();
    for (const { path, attributes } of lines) this.set(path, attributes);
    return this;
  }

  /** Writes the sorted entries atomically: a reader sees the old file or the new one. */
  write(file?: string): void {
    const path = this.#pathFor(file);
    const mode = this.#fs.stat(path)?.mode;
    const target = mode === undefined ? path : this.#fs.realPath(path);
    writeFileAtomically(this.#fs, target, formatPacklist(this.#withRelocations(path)), mode);
    this.#file = file ?? this.#file;
  }

  /** Returns the missing entries, sorted. `remove` also deletes them from this object; call `write` to save that. */
  validate(remove = false): string[] {
    const exists = (path: string) => ignoringErrors(UNREACHABLE, () => this.#fs.stat(resolve(path)));
    const missing = sortedByBytes(this.keys()).filter((path) => !exists(path));
    if (remove) for (const path of missing) this.delete(path);
    return missing;
  }

  #pathFor(file = this.#file): string {
    if (file !== undefined) return resolve(file);
    throw new ModmakeError('no-packlist-file', 'this packlist has no file name', { hint: 'pass a file name' });
  }

  #withRelocations(file: string): ReadonlyMap<string, PacklistAttributes | undefined> {
    const moves = this.#config.userelocatableinc && relocatedFolders(this.#config).some((top) => isInside(file, top));
    return moves ? withRelocations(file, this) : this;
  }
}
