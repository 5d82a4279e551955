// One section of the cache: files, and small JSON records about them. Each entry is written by an atomic rename,
// contains no local path, and is validated by its reader. A section that cannot be read or written acts as empty.
import {
  constants,
  copyFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { ignoreSystemErrors, rethrowUnlessSystemError } from '../../support/errors.ts';
import { sha256OfFile, sha256OfText } from './hash.ts';

export function isSha256(value: unknown): value is string {
  return typeof value === 'string' && /^[0-9a-f]{64}$/.test(value);
}

export class CacheStore {
  /** Undefined under --no-cache. */
  readonly #folder: string | undefined;

  constructor(folder: string | undefined) {
    this.#folder = folder;
  }

  /** Calls `use` on an entry if it exists, and updates the entry's time, which `cache prune` reads as its last use. */
  read<Result>(name: string, use: (path: string) => Result): Result | undefined {
    if (this.#folder === undefined) return undefined;
    const path = join(this.#folder, name);
    ignoreSystemErrors(() => utimesSync(path, new Date(), new Date()));
    return ignoreSystemErrors(() => use(path));
  }

  /** Returns the entry's path, or undefined if it could not be written. */
  async #put(name: string, create: (path: string) => void): Promise<string | undefined> {
    if (this.#folder === undefined) return undefined;
    // A random name, not the process id: containers that share a cache can have the same ids.
    const temporary = join(this.#folder, `${Math.random().toString(36).slice(2)}.tmp`);
    const path = join(this.#folder, name);
    try {
      mkdirSync(this.#folder, { recursive: true });
      create(temporary);
      renameSync(temporary, path);
      return path;
    } catch (error) {
      ignoreSystemErrors(() => rmSync(temporary, { force: true }));
      return rethrowUnlessSystemError(error);
    }
  }

  write(name: string, content: Uint8Array | string): Promise<string | undefined> {
    return this.#put(name, (path) => writeFileSync(path, content));
  }

  remove(name: string): void {
    this.read(name, (path) => rmSync(path, { force: true }));
  }

  /** The fields are not validated, so the caller must check each one. */
  readRecord(key: string): Record<string, unknown> | undefined {
    const text = this.read(`${sha256OfText(key)}.json`, (path) => readFileSync(path, 'utf8'));
    try {
      return text === undefined ? undefined : Object(JSON.parse(text));
    } catch {
      return undefined;
    }
  }

  async writeRecord(key: string, record: object): Promise<void> {
    await this.write(`${sha256OfText(key)}.json`, JSON.stringify(record));
  }

  /** The path of the file that has this hash, unless it is missing or damaged. */
  async findByHash(sha256: unknown): Promise<string | undefined> {
    if (!isSha256(sha256)) return undefined;
    return this.read(sha256, async (path) => {
      return (await sha256OfFile(path).catch(rethrowUnlessSystemError)) === sha256 ? path : undefined;
    });
  }

  /** Copies a file into the cache. Returns the cached path, or the original path if the copy failed. */
  async addByHash(sha256: string, file: string): Promise<string> {
    return (await this.#put(sha256, (path) => copyFileSync(file, path, constants.COPYFILE_FICLONE))) ?? file;
  }
}
