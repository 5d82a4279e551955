import * as fs from 'node:fs';
import { fromBytes, toBytes } from '../support/bytes.ts';
import { parentOf } from './contents.ts';
import { type ArchiveEntry, pastLimit, unsafe } from './entry.ts';

/** Systems give up on a path after 40 links or fewer. */
const MAX_LINK_HOPS = 64;
const MAX_LINK_STEPS = 1_000_000;

/** Writes checked entries below an empty folder. Symbolic links are made last, so nothing is written through one. */
export class TreeWriter {
  private readonly folders = new Map<string, ArchiveEntry | undefined>([['', undefined]]);
  private readonly files = new Set<string>();
  private readonly symlinks = new Map<string, string>();
  private linkSteps = 0;
  // As tar does, apply the umask for everyone but root. Set-id bits are never kept.
  private readonly allowedModes = 0o777 & ~(process.getuid?.() === 0 ? 0 : process.umask());
  private readonly root: string;

  constructor(root: string) {
    this.root = root;
  }

  async write(entry: ArchiveEntry): Promise<void> {
    const { path, kind, target } = entry;
    if (path === '' || (kind === 'hardlink' && target === path)) return;
    this.makeFolder(kind === 'directory' ? path : parentOf(path));
    if (this.files.delete(path)) fs.unlinkSync(this.onDisk(path));
    this.symlinks.delete(path);
    if (kind === 'directory') this.folders.set(path, entry);
    else if (kind === 'symlink') this.symlinks.set(path, target);
    else {
      if (kind === 'hardlink') fs.linkSync(this.onDisk(target), this.onDisk(path));
      else await this.writeFile(entry);
      this.files.add(path);
    }
  }

  finish(): void {
    for (const [path, target] of this.symlinks) fs.symlinkSync(toBytes(target), this.onDisk(path));
    for (const path of this.symlinks.keys()) {
      if (this.leadsOutside(path)) throw unsafe(path, 'is a link that leads outside its folder');
    }
    for (const [path, entry] of this.folders) {
      if (!entry) continue;
      // The build must be able to write here, and to clean up.
      fs.chmodSync(this.onDisk(path), (entry.mode & this.allowedModes) | 0o700);
      fs.utimesSync(this.onDisk(path), new Date(), validDate(entry.mtime));
    }
  }

  private onDisk(path: string): Buffer {
    return toBytes(`${this.root}/${path}`);
  }

  private makeFolder(path: string): void {
    if (this.folders.has(path)) return;
    fs.mkdirSync(this.onDisk(path), { recursive: true });
    this.folders.set(path, undefined);
  }

  private async writeFile({ path, mode, mtime, content }: ArchiveEntry): Promise<void> {
    const descriptor = fs.openSync(this.onDisk(path), 'w', 0o600);
    try {
      for await (const chunk of content) fs.writeFileSync(descriptor, chunk);
      fs.fchmodSync(descriptor, mode & this.allowedModes);
      fs.futimesSync(descriptor, new Date(), validDate(mtime));
    } finally {
      fs.closeSync(descriptor);
    }
  }

  /** Follows links as the system would. It asks the disk, which may not tell `A` from `a`. A loop leads nowhere. */
  private leadsOutside(path: string): boolean {
    const reached: string[] = [];
    const ahead = path.split('/').reverse();
    let hops = 0;
    for (let name = ahead.pop(); name !== undefined && hops <= MAX_LINK_HOPS; name = ahead.pop()) {
      if (++this.linkSteps > MAX_LINK_STEPS) throw pastLimit(`${MAX_LINK_STEPS} steps to follow its links`);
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

function validDate(date: Date): Date {
  return date.getTime() >= 0 ? date : new Date(0);
}
