// --build-dir: Makefile.PL and authors' rules write where they stand, so the build runs in a copy of the source.
import { join, relative } from 'node:path';
import { stampOf } from '../build/stamps.ts';
import { readState, STATE_FOLDER, writeState } from '../build/state-file.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { isDirectory, removeTree } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';

const LEFT_BEHIND = new Set(['.git', '.hg', '.svn', STATE_FOLDER, 'blib', 'pm_to_blib']);

interface Mirror {
  source: string;
  /** What each source file was like when it was last copied. */
  files: Record<string, string>;
}

function listFiles(fs: FileSystem, top: string, below: string, skipped: string): string[] {
  return fs.readDirectory(join(top, below)).flatMap(({ name, kind }) => {
    const path = join(below, name);
    if (LEFT_BEHIND.has(name) || join(top, path) === skipped || kind === 'other') return [];
    return kind === 'directory' ? [`${path}/`, ...listFiles(fs, top, path, skipped)] : [path];
  });
}

function copyEntry(fs: FileSystem, from: string, to: string): void {
  const { kind, mode = 0o644, mtimeMs = 0 } = fs.lstat(from) ?? {};
  removeTree(fs, to);
  if (kind === 'directory') fs.makeDirectory(to);
  else if (kind === 'symlink') fs.makeSymlink(fs.readLink(from), to);
  else {
    fs.writeFile(to, fs.readFile(from), mode | 0o200);
    fs.setModifiedTime(to, mtimeMs);
  }
}

/** Brings the copy up to date: files that changed are copied, and files that have gone are removed. */
export function mirrorSource(fs: FileSystem, givenSource: string, givenCopy: string): string {
  if (!isDirectory(fs, givenSource))
    throw new ModmakeError('no-distribution', 'there is no such folder', { file: givenSource });
  fs.makeDirectory(givenCopy);
  const [source, copy] = [fs.realPath(givenSource), fs.realPath(givenCopy)];
  if (source === copy) return copy;
  const earlier = readState<Mirror>(fs, copy, 'mirror');
  const holdsSource = !relative(copy, source).startsWith('..');
  if (holdsSource || (earlier ? earlier.source !== source : fs.readDirectory(copy).length > 0)) {
    throw new ModmakeError('bad-build-dir', 'the build folder already holds other files', {
      file: copy,
      hint: 'name a new or empty folder',
    });
  }
  writeState(fs, copy, 'mirror', earlier ?? { source, files: {} });

  const files: Mirror['files'] = {};
  for (const path of listFiles(fs, source, '', copy)) {
    const [from, to] = [join(source, path), join(copy, path)];
    const isLink = fs.lstat(from)?.kind === 'symlink';
    files[path] = path.endsWith('/') ? '' : isLink ? fs.readLink(from) : stampOf(fs, from);
    const isCurrent = fs.lstat(to) && (path.endsWith('/') || files[path] === earlier?.files[path]);
    if (!isCurrent) copyEntry(fs, from, to);
  }
  for (const path of Object.keys(earlier?.files ?? {})) {
    if (!(path in files)) removeTree(fs, join(copy, path));
  }
  writeState(fs, copy, 'mirror', { source, files });
  return copy;
}
