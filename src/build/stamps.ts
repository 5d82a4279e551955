import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';

/** A file's size and date, which are cheap to read. Empty if the file is absent. */
export type Stamp = string;

export function stampOf(fs: FileSystem, path: string): Stamp {
  const status = fs.stat(path);
  return status ? `${status.size}@${status.mtimeMs}/${status.mode}` : '';
}

export function digestOf(data: Uint8Array | string): string {
  return process.getBuiltinModule('node:crypto').hash('sha1', data, 'base64url');
}

/** Reads each file's stamp and digest once, until told that the file was written. */
export class FileObserver {
  readonly #fs: FileSystem;
  readonly #folder: string;
  readonly #stamps = new Map<string, Stamp>();
  readonly #digests = new Map<string, string>();

  constructor(fs: FileSystem, folder: string) {
    this.#fs = fs;
    this.#folder = folder;
  }

  stamp(path: string): Stamp {
    const stamp = this.#stamps.get(path) ?? stampOf(this.#fs, resolve(this.#folder, path));
    this.#stamps.set(path, stamp);
    return stamp;
  }

  /** Of the content and the executable bit, which is all of a file that a build passes on. */
  digest(path: string): string {
    const digest = this.#digests.get(path) ?? this.#readDigest(resolve(this.#folder, path));
    this.#digests.set(path, digest);
    return digest;
  }

  #readDigest(path: string): string {
    const status = this.#fs.stat(path);
    if (status?.kind !== 'file') return status?.kind ?? '';
    return digestOf(this.#fs.readFile(path)) + (status.mode & 0o111 ? '+x' : '');
  }

  forget(paths: readonly string[]): void {
    for (const path of paths) {
      this.#stamps.delete(path);
      this.#digests.delete(path);
    }
  }
}
