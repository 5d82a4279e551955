import { resolve } from 'node:path';
import type { FileStatus, FileSystem } from '../fs/file-system.ts';
import { withContent } from '../fs/files.ts';

/** A file's size, modification time and mode, which are cheap to read. Empty if the file is absent. */
export type FileStamp = string;

function stampFrom(status: FileStatus | undefined): FileStamp {
  return status ? `${status.size}@${status.mtimeMs}/${status.mode}` : '';
}

export function stampOf(fs: FileSystem, path: string): FileStamp {
  return stampFrom(fs.stat(path));
}

export function digestOf(data: Uint8Array | string): string {
  return process.getBuiltinModule('node:crypto').hash('sha1', data, 'base64url');
}

interface ObservedFile {
  path: string;
  status: FileStatus | undefined;
  digest?: string;
}

/** Caches each file's stamp and digest until `invalidate` is called for that file. */
export class FileObserver {
  readonly #fs: FileSystem;
  readonly #folder: string;
  readonly #seen = new Map<string, ObservedFile>();

  constructor(fs: FileSystem, folder: string) {
    this.#fs = fs;
    this.#folder = folder;
  }

  #stat(name: string): ObservedFile {
    const known = this.#seen.get(name);
    if (known) return known;
    const path = resolve(this.#folder, name);
    const file = { path, status: this.#fs.stat(path) };
    this.#seen.set(name, file);
    return file;
  }

  stamp(name: string): FileStamp {
    return stampFrom(this.#stat(name).status);
  }

  /** Covers the content and the executable bit. Nothing else about an input affects a build's outputs. */
  digest(name: string): string {
    const file = this.#stat(name);
    if (file.status?.kind !== 'file') return file.status?.kind ?? '';
    file.digest ??= withContent(this.#fs, file.path, digestOf) + (file.status.mode & 0o111 ? '+x' : '');
    return file.digest;
  }

  /** A modification time in the future does not count: it does not tell when the file was written. */
  wasWrittenSince(name: string, time: number): boolean {
    const written = Math.floor(this.#stat(name).status?.mtimeMs ?? 0);
    return written > time && written <= Date.now();
  }

  invalidate(names: readonly string[]): void {
    for (const name of names) this.#seen.delete(name);
  }
}
