// File tests for paths outside the distribution. Like Perl's `-f` and `-d`, they are false for an inaccessible path.
import type { FileStatus, FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, UNREACHABLE } from '../fs/files.ts';

const INACCESSIBLE = [...UNREACHABLE, 'EPERM'];

export function statIfAccessible(fs: FileSystem, path: string): FileStatus | undefined {
  return ignoringErrors(INACCESSIBLE, () => fs.stat(path));
}

export function isAccessibleFile(fs: FileSystem, path: string): boolean {
  return statIfAccessible(fs, path)?.kind === 'file';
}

export function isAccessibleFolder(fs: FileSystem, path: string): boolean {
  return statIfAccessible(fs, path)?.kind === 'directory';
}

export function isAccessibleProgram(fs: FileSystem, path: string): boolean {
  const status = statIfAccessible(fs, path);
  return status !== undefined && status.kind !== 'directory' && (status.mode & 0o111) !== 0;
}

export function listIfAccessible(fs: FileSystem, folder: string): string[] | undefined {
  return ignoringErrors(INACCESSIBLE, () => fs.readDirectory(folder).map(({ name }) => name));
}
