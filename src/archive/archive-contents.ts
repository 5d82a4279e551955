import {
  type ArchiveEntry,
  damagedArchiveError,
  limitError,
  MAX_ENTRIES,
  MAX_PATH_LENGTH,
  MAX_UNPACKED_BYTES,
  sizeLimitError,
  unsafeEntryError,
} from './entry.ts';

const EMPTY_OR_DOT_NAME = /(?:^|\/)\.{0,2}(?:\/|$)/;

/** An entry's path, relative and with no `.` parts. The archive's root is the empty string. */
function safePath(path: string): string {
  if (path.length > MAX_PATH_LENGTH) throw limitError(`${MAX_PATH_LENGTH} characters in a path`);
  if (path.includes('\0')) throw damagedArchiveError('a file name contains a null byte');
  if (!EMPTY_OR_DOT_NAME.test(path)) return path;
  const names = path.split('/').filter((name) => name !== '' && name !== '.');
  if (path.startsWith('/') || names.includes('..')) throw unsafeEntryError(path, 'leads outside its folder');
  return names.join('/');
}

export function parentOf(path: string): string {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

type ArchiveMember = Pick<ArchiveEntry, 'kind' | 'size' | 'target'>;

const FOLDER: ArchiveMember = { kind: 'directory', size: 0, target: '' };

/** Tracks what unpacking would create on disk. `add` throws for an entry that is unsafe or exceeds a limit. */
export class ArchiveContents {
  private readonly members = new Map([['', FOLDER]]);
  private entries = 0;
  private bytes = 0;

  /** Returns the entry with safe paths. A hard link to a symbolic link becomes a symbolic link. */
  add(given: ArchiveEntry): ArchiveEntry {
    const path = safePath(given.path);
    const entry = given.kind === 'hardlink' ? this.resolveHardLink(given, path) : { ...given, path };
    this.count(entry.size);
    if (entry.kind === 'symlink' && (entry.target === '' || entry.target.includes('\0'))) {
      throw damagedArchiveError(`the link ${JSON.stringify(path)} has no valid target`);
    }
    if (entry.target.length > MAX_PATH_LENGTH) throw limitError(`${MAX_PATH_LENGTH} characters in a path`);
    this.addParents(path);
    const earlier = this.members.get(path);
    if (earlier && (earlier.kind === 'directory') !== (entry.kind === 'directory')) {
      throw unsafeEntryError(given.path, 'is both a folder and a file or link');
    }
    this.members.set(path, { kind: entry.kind, size: entry.size, target: entry.target });
    return entry;
  }

  /** The single top-level folder, if there is nothing beside it. Ignores the files that macOS adds to archives. */
  topFolder(): string | undefined {
    const isTop = (path: string) => path !== '' && !path.includes('/') && !/^(?:\._|__MACOSX$|\.DS_Store$)/.test(path);
    const [only, ...others] = [...this.members.keys()].filter(isTop);
    return only !== undefined && others.length === 0 && this.members.get(only)?.kind === 'directory' ? only : undefined;
  }

  get isEmpty(): boolean {
    return this.members.size === 1;
  }

  private count(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > MAX_UNPACKED_BYTES) throw sizeLimitError();
    if (++this.entries > MAX_ENTRIES) throw limitError(`${MAX_ENTRIES} entries`);
  }

  private addParents(path: string): void {
    for (let parent = parentOf(path); ; parent = parentOf(parent)) {
      const kind = this.members.get(parent)?.kind;
      if (kind === 'directory') return;
      if (kind)
        throw unsafeEntryError(
          path,
          `has ${kind === 'symlink' ? 'a symbolic link' : 'a file'} in place of a parent folder`,
        );
      this.count(0);
      this.members.set(parent, FOLDER);
    }
  }

  private resolveHardLink(entry: ArchiveEntry, path: string): ArchiveEntry {
    if (/^\/|(?:^|\/)\.\.(?:\/|$)/.test(entry.target))
      throw unsafeEntryError(path, 'is a link that leads outside its folder');
    const target = safePath(entry.target);
    const original = this.members.get(target);
    if (!original || original.kind === 'directory')
      throw damagedArchiveError(`the hard link ${JSON.stringify(path)} does not point to a file`);
    if (original.kind === 'symlink') return { ...entry, path, kind: 'symlink', target: original.target };
    return { ...entry, path, target, size: original.size };
  }
}
