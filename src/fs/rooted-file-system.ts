import { join } from 'node:path';
import type { DirectoryEntry, FileStatus, FileSystem } from './file-system.ts';
import { isInside } from './files.ts';

/** A view of another file system with one of its folders as `/`, for DESTDIR. Not a sandbox: links may lead outside. */
export class RootedFileSystem implements FileSystem {
  readonly #outer: FileSystem;
  readonly #root: string;

  constructor(outer: FileSystem, root: string) {
    this.#outer = outer;
    this.#root = root;
  }

  #outside(path: string): string {
    return join(this.#root, join('/', path));
  }

  stat(path: string): FileStatus | undefined {
    return this.#outer.stat(this.#outside(path));
  }

  lstat(path: string): FileStatus | undefined {
    return this.#outer.lstat(this.#outside(path));
  }

  /** If a link leads outside the root, the target has no path in this view, so `path` is returned unchanged. */
  realPath(path: string): string {
    const root = this.#outer.realPath(this.#root);
    const real = this.#outer.realPath(this.#outside(path));
    if (real === root) return '/';
    return isInside(real, root) ? join('/', real.slice(root.length)) : path;
  }

  readLink(path: string): string {
    return this.#outer.readLink(this.#outside(path));
  }

  readDirectory(path: string): DirectoryEntry[] {
    return this.#outer.readDirectory(this.#outside(path));
  }

  readFile(path: string): Buffer {
    return this.#outer.readFile(this.#outside(path));
  }

  readChunks(path: string): Iterable<Buffer> {
    return this.#outer.readChunks(this.#outside(path));
  }

  readStart(path: string, maxBytes: number): string {
    return this.#outer.readStart(this.#outside(path), maxBytes);
  }

  writeFile(path: string, data: Uint8Array | string, mode?: number): void {
    this.#outer.writeFile(this.#outside(path), data, mode);
  }

  identityOfOwnFile(path: string): string | undefined {
    return this.#outer.identityOfOwnFile(this.#outside(path));
  }

  copyFile(from: string, to: string): void {
    this.#outer.copyFile(this.#outside(from), this.#outside(to));
  }

  makeDirectory(path: string, mode?: number): void {
    this.#outer.makeDirectory(this.#outside(path), mode);
  }

  makeSymlink(target: string, path: string): void {
    this.#outer.makeSymlink(target, this.#outside(path));
  }

  makeHardLink(existing: string, path: string): void {
    this.#outer.makeHardLink(this.#outside(existing), this.#outside(path));
  }

  rename(from: string, to: string): void {
    this.#outer.rename(this.#outside(from), this.#outside(to));
  }

  removeFile(path: string): void {
    this.#outer.removeFile(this.#outside(path));
  }

  removeDirectory(path: string): void {
    this.#outer.removeDirectory(this.#outside(path));
  }

  setMode(path: string, mode: number): void {
    this.#outer.setMode(this.#outside(path), mode);
  }

  setModifiedTime(path: string, mtimeMs: number): void {
    this.#outer.setModifiedTime(this.#outside(path), mtimeMs);
  }

  sync(paths: readonly string[], volumes?: readonly string[]): Promise<void> {
    const outside = (path: string) => this.#outside(path);
    return this.#outer.sync(paths.map(outside), volumes?.map(outside));
  }

  lock(folder: string, onWait: () => void): Promise<() => void> {
    return this.#outer.lock(this.#outside(folder), onWait);
  }
}
