export type FileKind = 'file' | 'directory' | 'symlink' | 'other';

export interface FileStatus {
  kind: FileKind;
  /** Permission bits only. */
  mode: number;
  size: number;
  mtimeMs: number;
  /** The link count, where there is one. */
  links?: number;
}

export interface DirectoryEntry {
  name: string;
  /** A symbolic link is not followed. */
  kind: FileKind;
}

/**
 * Everything modmake does to files. Paths are absolute. A failure throws an Error whose `code` is
 * the POSIX name (`ENOENT`, `EACCES`, …) and whose `path` is the file.
 */
export interface FileSystem {
  /** Follows symbolic links. Undefined if nothing is there. */
  stat(path: string): FileStatus | undefined;
  lstat(path: string): FileStatus | undefined;
  realPath(path: string): string;
  readLink(path: string): string;
  /** In no particular order. */
  readDirectory(path: string): DirectoryEntry[];
  readFile(path: string): Buffer;
  /** Creates or truncates. `mode`, if given, is set exactly, whatever the umask. */
  writeFile(path: string, data: Uint8Array | string, mode?: number): void;
  /** Makes missing parents too. An existing folder is no error. */
  makeDirectory(path: string, mode?: number): void;
  makeSymlink(target: string, path: string): void;
  rename(from: string, to: string): void;
  removeFile(path: string): void;
  /** The folder must be empty. */
  removeDirectory(path: string): void;
  setMode(path: string, mode: number): void;
  setModifiedTime(path: string, mtimeMs: number): void;
  /** Reads a file of any size in chunks of at least 1 MiB, except the last. A chunk is valid only until the next. */
  readChunks(path: string): Iterable<Buffer>;
  /** Reads up to `maxBytes` from the start of a regular file, one character for each byte. The cheapest way to read. */
  readStart(path: string, maxBytes: number): string;
  /** An ID, such as the inode number, that survives a rename but not a copy. Undefined for another user's file. */
  identityOfOwnFile(path: string): string | undefined;
  /** Copies content and mode, following links. `to` must not exist. */
  copyFile(from: string, to: string): void;
  /** Gives a file a second name, which must not exist. */
  makeHardLink(existing: string, path: string): void;
  /**
   * Resolves once these files' content and these folders' entries would survive a power cut. `volumes`, if given, has
   * one folder on each file system involved: flushing whole file systems may be faster than syncing many paths.
   */
  sync(paths: readonly string[], volumes?: readonly string[]): Promise<void>;
  /**
   * Locks an existing folder, and returns the function that releases the lock. `onWait` is called if the lock has a
   * live holder that must be waited for. A lock is released when its process dies.
   */
  lock(folder: string, onWait: () => void): Promise<() => void>;
}
