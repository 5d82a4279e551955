// Lists a distribution's source files, and tracks how they have changed since `Build` last ran.
import { join } from 'node:path';
import { type FileStamp, stampOf } from '../../build/stamps.ts';
import { readState, writeState } from '../../build/state-file.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import { filesBelow, ignoringErrors, isDirectory, isFile } from '../../fs/files.ts';

interface SourceStamps {
  stamps: Record<string, FileStamp>;
  builtAt: number;
}

const STATE = 'build-pl-sources';

export const SOURCE_FOLDERS = ['lib', 'bin', 'script', 'share', 'module-share'];

/** The files in `top/below`, sorted, as paths from `top`. Like File::Find, it follows no links to folders. */
export function sourceFiles(fs: FileSystem, top: string, below: string): string[] {
  const paths = filesBelow(fs, join(top, below)).map((name) => join(below, name));
  return paths.filter((path) => ignoringErrors(['ELOOP'], () => isFile(fs, join(top, path)))).sort();
}

export function saveSourceStamps(fs: FileSystem, folder: string): void {
  const files = SOURCE_FOLDERS.flatMap((name) => sourceFiles(fs, folder, name));
  const stamps = Object.fromEntries(files.map((file) => [file, stampOf(fs, join(folder, file))]));
  writeState<SourceStamps>(fs, folder, STATE, { stamps, builtAt: Date.now() });
}

/** Finds a change that `Build` would miss: a deleted file, or an edit dated less than a second after the last build. */
export function findMissedChange(fs: FileSystem, folder: string): string | undefined {
  const seen = readState<SourceStamps>(fs, folder, STATE, ({ stamps }) => stamps instanceof Object);
  if (!seen || !isDirectory(fs, join(folder, 'blib'))) return undefined;
  for (const [file, stamp] of Object.entries(seen.stamps)) {
    const status = fs.stat(join(folder, file));
    if (!status) return `${file} was removed`;
    if (status.mtimeMs < seen.builtAt + 1000 && stampOf(fs, join(folder, file)) !== stamp) return `${file} changed`;
  }
  return undefined;
}
