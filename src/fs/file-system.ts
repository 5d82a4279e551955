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
  /** A file of any size, in pieces of 1 MiB or more, but for the last. A piece is valid only until the next is asked for. */
  readChunks(path: string): Iterable<Buffer>;
  /** Up to `maxBytes` from the start of a plain file, one character for each byte. The cheapest way to read. */
  readStart(path: string, maxBytes: number): string;
  /** A mark that renaming keeps and that a copy does not share. Undefined for another user's file. */
  identityOfOwnFile(path: string): string | undefined;
  /** Copies content and mode, following links. `to` must not exist. */
  copyFile(from: string, to: string): void;
  /** Gives a file a second name, which must not exist. */
  makeHardLink(existing: string, path: string): void;
  /**
   * Resolves once these files' content and these folders' entries would survive a power cut. `volumes`, if given,
   * has a folder on each file system that holds any of them: many paths may cost more than flushing those whole.
   */
  sync(paths: readonly string[], volumes?: readonly string[]): Promise<void>;
  /**
   * Takes the lock of an existing folder and gives the function that releases it. `onWait` is called
   * if a live holder must be waited for. The lock of a process that has died is free.
   */
  lock(folder: string, onWait: () => void): Promise<() => void>;
}
