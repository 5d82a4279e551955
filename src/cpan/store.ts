// One section of the cache: files, and small records about them. Each appears in one rename, holds no path, and is
// checked by whoever reads it. A section that cannot be read or written behaves as an empty one.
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
import { rethrowUnlessSystemError, unlessRefused } from '../support/errors.ts';
import { sha256OfFile, sha256OfText } from './hash.ts';

export function isSha256(value: unknown): value is string {
  return typeof value === 'string' && /^[0-9a-f]{64}$/.test(value);
}

export class Store {
  /** Undefined under --no-cache. */
  readonly #folder: string | undefined;

  constructor(folder: string | undefined) {
    this.#folder = folder;
  }

  /** Uses an entry, if it is there, and marks it as used: `cache prune` goes by that. */
  read<Result>(name: string, use: (path: string) => Result): Result | undefined {
    if (this.#folder === undefined) return undefined;
    const path = join(this.#folder, name);
    unlessRefused(() => utimesSync(path, new Date(), new Date()));
    return unlessRefused(() => use(path));
  }

  /** Returns the entry's path, or undefined if it could not be kept. */
  async #put(name: string, create: (path: string) => void): Promise<string | undefined> {
    if (this.#folder === undefined) return undefined;
    // Not the process's number: containers that share a cache have the same ones.
    const temporary = join(this.#folder, `${Math.random().toString(36).slice(2)}.tmp`);
    const path = join(this.#folder, name);
    try {
      mkdirSync(this.#folder, { recursive: true });
      create(temporary);
      renameSync(temporary, path);
      return path;
    } catch (error) {
      unlessRefused(() => rmSync(temporary, { force: true }));
      return rethrowUnlessSystemError(error);
    }
  }

  write(name: string, content: Uint8Array | string): Promise<string | undefined> {
    return this.#put(name, (path) => writeFileSync(path, content));
  }

  remove(name: string): void {
    this.read(name, (path) => rmSync(path, { force: true }));
  }

  /** The fields are as the disk gave them, so each needs a check. */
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

  /** Copies a file in. Returns the copy's path, or else the file's own. */
  async keepByHash(sha256: string, file: string): Promise<string> {
    return (await this.#put(sha256, (path) => copyFileSync(file, path, constants.COPYFILE_FICLONE))) ?? file;
  }
}
