import { basename, dirname } from 'node:path';
import { toBytes } from '../support/bytes.ts';
import type { DirectoryEntry, FileStatus, FileSystem } from './file-system.ts';
import { ignoringErrors, isInside } from './files.ts';
import { foldCase } from './spelling.ts';

interface MemoryAttributes {
  mode: number;
  mtimeMs: number;
}
type MemoryFolder = MemoryAttributes & { kind: 'directory'; entries: Map<string, MemoryNode> };
type MemoryNode =
  MemoryFolder | (MemoryAttributes & ({ kind: 'file'; data: Buffer } | { kind: 'symlink'; target: string }));

/** The result of resolving a path. `node` is undefined if only the last component is missing. */
interface PathLocation {
  parent: MemoryFolder;
  name: string;
  realPath: string;
  node: MemoryNode | undefined;
}

const UMASK = 0o022;
const MAX_LINKS_FOLLOWED = 40;

const REASONS = {
  EEXIST: 'file already exists',
  EINVAL: 'invalid argument',
  EISDIR: 'illegal operation on a directory',
  ELOOP: 'too many symbolic links encountered',
  ENOENT: 'no such file or directory',
  ENOTDIR: 'not a directory',
  ENOTEMPTY: 'directory not empty',
  EPERM: 'operation not permitted',
} as const;

function systemError(code: keyof typeof REASONS, path: string): Error {
  return Object.assign(new Error(`${code}: ${REASONS[code]}, '${path}'`), { code, path });
}

function newFolder(mode = 0o777): MemoryFolder {
  return { kind: 'directory', mode: mode & ~UMASK, mtimeMs: Date.now(), entries: new Map() };
}

function statusOf(node: MemoryNode): FileStatus {
  const size = node.kind === 'file' ? node.data.length : node.kind === 'symlink' ? toBytes(node.target).length : 0;
  return { kind: node.kind, mode: node.mode, size, mtimeMs: node.mtimeMs };
}

/** A POSIX file tree in memory. Modes are stored but not enforced. */
export class MemoryFileSystem implements FileSystem {
  readonly #root = newFolder();
  readonly #locks = new Map<string, Promise<void>>();
  readonly #identities = new WeakMap<MemoryNode, string>();
  readonly #ignoreCase: boolean;
  #identitiesGiven = 0;

  /** Starts with these files, given as `{ '/absolute/path': content }`. With `ignoreCase`, names are as on macOS. */
  constructor(files: Readonly<Record<string, Uint8Array | string>> = {}, { ignoreCase = false } = {}) {
    this.#ignoreCase = ignoreCase;
    for (const [path, data] of Object.entries(files)) {
      this.makeDirectory(dirname(path));
      this.writeFile(path, data);
    }
  }

  #spellingIn({ entries }: MemoryFolder, name: string): string {
    if (!this.#ignoreCase || entries.has(name)) return name;
    return [...entries.keys()].find((other) => foldCase(other) === foldCase(name)) ?? name;
  }

  #locate(path: string, followLast: boolean): PathLocation {
    const namesIn = (text: string) => text.split('/').filter((name) => name !== '' && name !== '.');
    const top: PathLocation = { parent: this.#root, name: '', realPath: '/', node: this.#root };
    const pending = namesIn(path);
    let trail: PathLocation[] = [];
    let linksFollowed = 0;
    for (let given = pending.shift(); given !== undefined; given = pending.shift()) {
      const { node: parent, realPath } = trail.at(-1) ?? top;
      if (parent?.kind !== 'directory') throw systemError(parent ? 'ENOTDIR' : 'ENOENT', path);
      const name = this.#spellingIn(parent, given);
      const node = parent.entries.get(name);
      if (name === '..') {
        trail.pop();
      } else if (node?.kind === 'symlink' && (followLast || pending.length > 0)) {
        if (++linksFollowed > MAX_LINKS_FOLLOWED) throw systemError('ELOOP', path);
        if (node.target.startsWith('/')) trail = [];
        pending.unshift(...namesIn(node.target));
      } else {
        trail.push({ parent, name, node, realPath: `${trail.length > 0 ? realPath : ''}/${name}` });
      }
    }
    return trail.at(-1) ?? top;
  }

  #existing(path: string, followLast: boolean): PathLocation & { node: MemoryNode } {
    const { node, ...location } = this.#locate(path, followLast);
    if (!node) throw systemError('ENOENT', path);
    return { ...location, node };
  }

  #put({ parent, name }: PathLocation, node: MemoryNode | undefined): void {
    if (node) parent.entries.set(name, node);
    else parent.entries.delete(name);
    parent.mtimeMs = Date.now();
  }

  #create(path: string, node: MemoryNode): void {
    const location = this.#locate(path, false);
    if (location.node) throw systemError('EEXIST', path);
    this.#put(location, node);
  }

  #status(path: string, followLast: boolean): FileStatus | undefined {
    const node = ignoringErrors(['ENOENT', 'ENOTDIR'], () => this.#locate(path, followLast).node);
    return node && statusOf(node);
  }

  stat(path: string): FileStatus | undefined {
    return this.#status(path, true);
  }

  lstat(path: string): FileStatus | undefined {
    return this.#status(path, false);
  }

  realPath(path: string): string {
    return this.#existing(path, true).realPath;
  }

  readLink(path: string): string {
    const { node } = this.#existing(path, false);
    if (node.kind !== 'symlink') throw systemError('EINVAL', path);
    return node.target;
  }

  readDirectory(path: string): DirectoryEntry[] {
    const { node } = this.#existing(path, true);
    if (node.kind !== 'directory') throw systemError('ENOTDIR', path);
    return [...node.entries].map(([name, { kind }]) => ({ name, kind }));
  }

  readFile(path: string): Buffer {
    const { node } = this.#existing(path, true);
    if (node.kind !== 'file') throw systemError('EISDIR', path);
    return Buffer.from(node.data);
  }

  readChunks(path: string): Iterable<Buffer> {
    return [this.readFile(path)];
  }

  readStart(path: string, maxBytes: number): string {
    return this.readFile(path).toString('latin1', 0, maxBytes);
  }

  writeFile(path: string, data: Uint8Array | string, mode?: number): void {
    const location = this.#locate(path, true);
    const content = { data: typeof data === 'string' ? toBytes(data) : Buffer.from(data), mtimeMs: Date.now() };
    if (!location.node) this.#put(location, { kind: 'file', mode: mode ?? 0o666 & ~UMASK, ...content });
    else if (location.node.kind === 'file') Object.assign(location.node, content, { mode: mode ?? location.node.mode });
    else throw systemError('EISDIR', path);
  }

  identityOfOwnFile(path: string): string {
    const { node } = this.#existing(path, false);
    const identity = this.#identities.get(node) ?? String(++this.#identitiesGiven);
    this.#identities.set(node, identity);
    return identity;
  }

  copyFile(from: string, to: string): void {
    const { mode } = this.#existing(from, true).node;
    this.#create(to, { kind: 'file', mode, mtimeMs: Date.now(), data: this.readFile(from) });
  }

  makeDirectory(path: string, mode?: number): void {
    if (this.stat(path)?.kind === 'directory') return;
    if (!this.lstat(dirname(path))) this.makeDirectory(dirname(path), mode);
    this.#create(path, newFolder(mode));
  }

  makeSymlink(target: string, path: string): void {
    this.#create(path, { kind: 'symlink', mode: 0o777, mtimeMs: Date.now(), target });
  }

  makeHardLink(existing: string, path: string): void {
    const { node } = this.#existing(existing, false);
    if (node.kind === 'directory') throw systemError('EPERM', existing);
    this.#create(path, node);
  }

  rename(from: string, to: string): void {
    const source = this.#existing(from, false);
    const target = this.#locate(to, false);
    if (source.realPath === target.realPath && this.#ignoreCase) {
      this.#put(source, undefined);
      this.#put({ ...source, name: basename(to) }, source.node);
    }
    if (source.node === target.node) return;
    if (isInside(target.realPath, source.realPath)) throw systemError('EINVAL', from);
    if (target.node?.kind === 'directory') {
      if (source.node.kind !== 'directory') throw systemError('EISDIR', from);
      if (target.node.entries.size > 0) throw systemError('ENOTEMPTY', from);
    } else if (target.node && source.node.kind === 'directory') {
      throw systemError('ENOTDIR', from);
    }
    this.#put(source, undefined);
    this.#put(target, source.node);
  }

  removeFile(path: string): void {
    const location = this.#existing(path, false);
    if (location.node.kind === 'directory') throw systemError('EISDIR', path);
    this.#put(location, undefined);
  }

  removeDirectory(path: string): void {
    const location = this.#existing(path, false);
    if (location.node.kind !== 'directory') throw systemError('ENOTDIR', path);
    if (location.node.entries.size > 0) throw systemError('ENOTEMPTY', path);
    this.#put(location, undefined);
  }

  setMode(path: string, mode: number): void {
    this.#existing(path, true).node.mode = mode & 0o7777;
  }

  setModifiedTime(path: string, mtimeMs: number): void {
    this.#existing(path, true).node.mtimeMs = mtimeMs;
  }

  async sync(_paths: readonly string[]): Promise<void> {}

  async lock(folder: string, onWait: () => void): Promise<() => void> {
    const key = this.realPath(folder);
    while (this.#locks.has(key)) {
      onWait();
      await this.#locks.get(key);
    }
    let wake = () => {};
    const released = new Promise<void>((resolve) => {
      wake = resolve;
    });
    this.#locks.set(key, released);
    return () => {
      this.#locks.delete(key);
      wake();
    };
  }
}
