// File tests for paths outside the distribution. Like Perl's `-f` and `-d`, they are false for an inaccessible path.
import type { FileStatus, FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, UNREACHABLE } from '../fs/files.ts';

const CANNOT_LOOK = [...UNREACHABLE, 'EPERM'];

export function probe(fs: FileSystem, path: string): FileStatus | undefined {
  return ignoringErrors(CANNOT_LOOK, () => fs.stat(path));
}

export function seesFile(fs: FileSystem, path: string): boolean {
  return probe(fs, path)?.kind === 'file';
}

export function seesFolder(fs: FileSystem, path: string): boolean {
  return probe(fs, path)?.kind === 'directory';
}

export function seesProgram(fs: FileSystem, path: string): boolean {
  const status = probe(fs, path);
  return status !== undefined && status.kind !== 'directory' && (status.mode & 0o111) !== 0;
}

export function namesSeenIn(fs: FileSystem, folder: string): string[] | undefined {
  return ignoringErrors(CANNOT_LOOK, () => fs.readDirectory(folder).map(({ name }) => name));
}
