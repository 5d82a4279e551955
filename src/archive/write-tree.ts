import * as fs from 'node:fs';
import { fromBytes, hasEscapedBytes, toBytes } from '../support/bytes.ts';
import { systemErrorCode } from '../support/errors.ts';
import { parentOf } from './archive-contents.ts';
import { type ArchiveEntry, type EntrySink, limitError, unsafeEntryError } from './entry.ts';

/** Operating systems follow at most 40 links in a path. */
const MAX_LINK_HOPS = 64;
const MAX_LINK_STEPS = 1_000_000;

interface CreatedFolder {
  modeOnDisk: number;
  /** Undefined if the archive has no entry for the folder itself. */
  entry?: ArchiveEntry;
}

/** Writes checked entries below an empty folder. Symbolic links are made last, so nothing is written through one. */
export class TreeWriter implements EntrySink {
  private readonly folders = new Map<string, CreatedFolder>([['', { modeOnDisk: 0 }]]);
  private readonly files = new Set<string>();
  private readonly symlinks = new Map<string, string>();
  private readonly now = Date.now() / 1000;
  private readonly root: string;
  private readonly umask: number;
  private readonly allowedModes: number;
  private open: { descriptor: number; entry: ArchiveEntry } | undefined;
  private linkSteps = 0;

  constructor(root: string, umask: number) {
    this.root = root;
    this.umask = umask;
    // As tar does, apply the umask for everyone but root. Set-id bits are never kept.
    this.allowedModes = 0o777 & ~(process.getuid?.() === 0 ? 0 : umask);
  }

  begin(entry: ArchiveEntry): void {
    this.completeFile();
    const { path, kind, target } = entry;
    if (path === '' || (kind === 'hardlink' && target === path)) return;
    if (kind === 'directory') {
      this.makeFolder(path).entry = entry;
      return;
    }
    this.makeFolder(parentOf(path));
    if (this.files.delete(path)) fs.unlinkSync(this.onDisk(path));
    this.symlinks.delete(path);
    if (kind === 'symlink') this.symlinks.set(path, target);
    else {
      if (kind === 'hardlink') fs.linkSync(this.onDisk(target), this.onDisk(path));
      else this.open = { descriptor: this.createFile(entry), entry };
      this.files.add(path);
    }
  }

  add(piece: Buffer): void {
    if (!this.open) return;
    for (let written = 0; written < piece.length; ) written += fs.writeSync(this.open.descriptor, piece, written);
  }

  finish(): void {
    this.completeFile();
    for (const [path, target] of this.symlinks) fs.symlinkSync(toBytes(target), this.onDisk(path));
    for (const path of this.symlinks.keys()) {
      if (this.leadsOutside(path)) throw unsafeEntryError(path, 'is a link that leads outside its folder');
    }
    for (const [path, { modeOnDisk, entry }] of this.folders) {
      if (!entry) continue;
      // The build must be able to write here, and to clean up.
      const mode = (entry.mode & this.allowedModes) | 0o700;
      if (mode !== modeOnDisk) fs.chmodSync(this.onDisk(path), mode);
      fs.utimesSync(this.onDisk(path), this.now, validTime(entry.mtime));
    }
  }

  closeFile(): void {
    const descriptor = this.open?.descriptor;
    this.open = undefined;
    if (descriptor !== undefined) fs.closeSync(descriptor);
  }

  private onDisk(path: string): string | Buffer {
    const whole = `${this.root}/${path}`;
    return hasEscapedBytes(whole) ? toBytes(whole) : whole;
  }

  private makeFolder(path: string): CreatedFolder {
    const known = this.folders.get(path);
    if (known) return known;
    this.makeFolder(parentOf(path));
    // On a case-insensitive file system, the folder may exist already.
    fs.mkdirSync(this.onDisk(path), { recursive: true });
    const folder = { modeOnDisk: 0o777 & ~this.umask };
    this.folders.set(path, folder);
    return folder;
  }

  private createFile({ path, mode }: ArchiveEntry): number {
    const create = () => fs.openSync(this.onDisk(path), 'wx', mode & this.allowedModes);
    try {
      return create();
    } catch (error) {
      // The file can exist already only on a case-insensitive file system.
      if (systemErrorCode(error) !== 'EEXIST') throw error;
      fs.unlinkSync(this.onDisk(path));
      return create();
    }
  }

  private completeFile(): void {
    if (!this.open) return;
    const { descriptor, entry } = this.open;
    const mode = entry.mode & this.allowedModes;
    if (mode & this.umask) fs.fchmodSync(descriptor, mode);
    fs.futimesSync(descriptor, this.now, validTime(entry.mtime));
    this.closeFile();
  }

  /** Follows links as the kernel would. Reads them from the disk, which may ignore case. A link loop gives false. */
  private leadsOutside(path: string): boolean {
    const reached: string[] = [];
    const ahead = path.split('/').reverse();
    let hops = 0;
    for (let name = ahead.pop(); name !== undefined && hops <= MAX_LINK_HOPS; name = ahead.pop()) {
      if (++this.linkSteps > MAX_LINK_STEPS) throw limitError(`${MAX_LINK_STEPS} steps to follow its links`);
      if (name === '..' && reached.pop() === undefined) return true;
      if (name === '..' || name === '.' || name === '') continue;
      const target = this.readLink([...reached, name].join('/'));
      if (target?.startsWith('/')) return true;
      if (target === undefined) reached.push(name);
      else {
        hops++;
        ahead.push(...target.split('/').reverse());
      }
    }
    return false;
  }

  private readLink(path: string): string | undefined {
    if (this.folders.has(path) || this.files.has(path)) return undefined;
    try {
      return fromBytes(fs.readlinkSync(this.onDisk(path), 'buffer'));
    } catch {
      return undefined;
    }
  }
}

function validTime(seconds: number): number {
  return seconds >= 0 && seconds <= Number.MAX_SAFE_INTEGER ? seconds : 0;
}
