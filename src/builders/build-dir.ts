// --build-dir: Makefile.PL and authors' rules write to the current folder, so the build runs in a copy of the source.
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { stampOf } from '../build/stamps.ts';
import { isBuildDir, readState, STATE_FOLDER, writeState } from '../build/state-file.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, isInside, removeTree } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';

const NOT_COPIED = new Set(['.git', '.hg', '.svn', STATE_FOLDER]);
const BUILT_BESIDE_MAKEFILE = new Set(['blib', 'pm_to_blib']);

interface BuildDirState {
  source: string;
  /** Each source file's stamp (or link target) when it was last copied. */
  files: Record<string, string>;
}

function readBuildDirState(fs: FileSystem, copy: string): BuildDirState | undefined {
  return readState<BuildDirState>(fs, copy, 'mirror', ({ files }) => files instanceof Object);
}

/** Folders end in a slash. Build folders that lie inside the source are left out. */
function listFiles(fs: FileSystem, top: string, below: string): string[] {
  const folder = join(top, below);
  return fs.readDirectory(folder).flatMap(({ name, kind }) => {
    const path = join(below, name);
    const wasBuilt = BUILT_BESIDE_MAKEFILE.has(name) && (below === '' || isFile(fs, join(folder, 'Makefile.PL')));
    if (NOT_COPIED.has(name) || wasBuilt || kind === 'other') return [];
    if (kind !== 'directory') return [path];
    return isBuildDir(fs, join(top, path)) ? [] : [`${path}/`, ...listFiles(fs, top, path)];
  });
}

/** A relative link that points outside the source would be broken in the copy, so it is made absolute. */
function linkTarget(fs: FileSystem, link: string, source: string): string {
  const written = fs.readLink(link);
  const target = resolve(dirname(link), written);
  return isAbsolute(written) || target === source || isInside(target, source) ? written : target;
}

function copyEntry(fs: FileSystem, from: string, to: string, source: string): void {
  const { kind, mode = 0o644, mtimeMs = 0 } = fs.lstat(from) ?? {};
  removeTree(fs, to);
  if (kind === 'directory') fs.makeDirectory(to);
  else if (kind === 'symlink') fs.makeSymlink(linkTarget(fs, from, source), to);
  else {
    fs.writeFile(to, fs.readFile(from), mode | 0o200);
    fs.setModifiedTime(to, mtimeMs);
  }
}

function refuseBuildFolder(copy: string, what: string): never {
  throw new ModmakeError('bad-build-dir', `the build folder ${what}`, {
    file: copy,
    hint: 'give --build-dir a new or empty folder',
  });
}

/**
 * Brings the copy up to date: changed files are copied, and deleted files are removed.
 * `origin` identifies the source across runs. It differs from the source if that was unpacked from an archive.
 */
export function copyToBuildDir(fs: FileSystem, givenSource: string, givenCopy: string, origin = givenSource): string {
  fs.makeDirectory(givenCopy);
  const [source, copy, owner] = [fs.realPath(givenSource), fs.realPath(givenCopy), fs.realPath(resolve(origin))];
  if (source === copy) return copy;
  const earlier = readBuildDirState(fs, copy);
  if (isInside(source, copy)) refuseBuildFolder(copy, 'contains the source folder');
  if (earlier && earlier.source !== owner) refuseBuildFolder(copy, `belongs to ${earlier.source}`);
  if (!earlier && fs.readDirectory(copy).length > 0) refuseBuildFolder(copy, 'already holds other files');
  if (!earlier) writeState(fs, copy, 'mirror', { source: owner, files: {} });

  const paths = new Set(listFiles(fs, source, ''));
  // Remove before copying, because a folder may have replaced a file of the same name.
  for (const path of Object.keys(earlier?.files ?? {})) {
    if (!paths.has(path)) removeTree(fs, resolve(copy, path));
  }
  const files: BuildDirState['files'] = {};
  for (const path of paths) {
    const [from, to] = [resolve(source, path), resolve(copy, path)];
    const isFolder = path.endsWith('/');
    if (isFolder) files[path] = '';
    else files[path] = fs.lstat(from)?.kind === 'symlink' ? fs.readLink(from) : stampOf(fs, from);
    const isCurrent = fs.lstat(to) && (isFolder || files[path] === earlier?.files[path]);
    if (!isCurrent) copyEntry(fs, from, to, source);
  }
  writeState(fs, copy, 'mirror', { source: owner, files });
  return copy;
}

/** Runs `work`, which may remove .modmake/, and then restores the file that marks `copy` as a `--build-dir` folder. */
export async function withBuildDirPreserved(fs: FileSystem, copy: string, work: () => Promise<void>): Promise<void> {
  const state = readBuildDirState(fs, copy);
  try {
    await work();
  } finally {
    if (state) writeState(fs, copy, 'mirror', state);
  }
}
