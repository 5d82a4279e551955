// Which files of blib are installed, and where.
import { dirname, relative, resolve } from 'node:path';
import type { FileStatus, FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, isDirectory, isFile, readText, withContent } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { STATE_FOLDER } from '../../installed/layout.ts';
import { sha256 } from '../../installed/records.ts';
import { namesMatching, type SkipPattern } from '../../perl/skip-patterns.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { FileContent } from '../transaction/changes.ts';
import type { InstallFile, InstallRequest, InstallTree } from '../types.ts';

type SourceFileRequest = Pick<InstallRequest, 'trees' | 'sourceFolder' | 'env' | 'fs'>;

export interface SourceFile extends Omit<InstallFile, 'name' | 'read'> {
  content: Exclude<FileContent, Buffer>;
  to: string;
  /** Its path below the library folder, if it goes into one. */
  libraryName: string | undefined;
}

/** A link to a file counts as that file. Links to folders and dangling links are skipped. */
function filesIn(fs: FileSystem, folder: string, prefix = ''): { name: string; status: FileStatus }[] {
  const entries = fs.readDirectory(folder).sort((left, right) => (left.name < right.name ? -1 : 1));
  return entries.flatMap(({ name, kind }) => {
    if (name === '.exists' || (name === STATE_FOLDER && kind === 'directory')) return [];
    if (kind === 'directory') return filesIn(fs, `${folder}/${name}`, `${prefix}${name}/`);
    const status = ignoringErrors(['ELOOP'], () => fs.stat(`${folder}/${name}`));
    return status?.kind === 'file' ? [{ name: prefix + name, status }] : [];
  });
}

function readSkipPatterns(fs: FileSystem, request: SourceFileRequest, sourceFolder: string): SkipPattern[] {
  const env = request.env ?? process.env;
  if (env.EU_INSTALL_IGNORE_SKIP && env.EU_INSTALL_IGNORE_SKIP !== '0') return [];
  const candidates = ['INSTALL.SKIP', env.EU_INSTALL_SITE_SKIPFILE || []].flat();
  const file = candidates.map((name) => resolve(sourceFolder, name)).find((path) => isFile(fs, path));
  if (!file) return [];
  const lines = readText(fs, file).split('\n');
  return lines.flatMap((text, index) => (/^\s*(#|$)/.test(text) ? [] : { text, file, line: index + 1 }));
}

export function folderFor(request: InstallRequest, role: InstallTree['role']): string | undefined {
  const tree = request.trees.find((candidate) => candidate.role === role);
  return tree && resolve(tree.to);
}

interface ListedTree {
  tree: InstallTree;
  files: readonly InstallFile[];
  /** Whether the tree has no files even before INSTALL.SKIP is applied. */
  isEmpty: boolean;
}

async function listTrees(request: SourceFileRequest, bytesToHold = 0): Promise<ListedTree[]> {
  let room = bytesToHold;
  const { trees, fs = new NodeFileSystem() } = request;
  const blibParent = dirname(dirname(resolve((trees.find(({ role }) => role === 'lib') ?? trees[0])?.from ?? '/')));
  const needsWalk = trees.some(({ files }) => !files);
  const patterns = needsWalk ? readSkipPatterns(fs, request, request.sourceFolder ?? blibParent) : [];
  return trees.map((tree) => {
    if (tree.files) return { tree, files: tree.files, isEmpty: tree.files.length === 0 };
    const from = resolve(tree.from);
    const found = isDirectory(fs, from) ? filesIn(fs, from) : [];
    const nameInSource = (name: string) => relative(blibParent, `${from}/${name}`);
    const names = patterns.length > 0 ? found.map(({ name }) => nameInSource(name)) : [];
    const skipped = namesMatching(patterns, names, 'bad-skip-pattern');
    const files = found.flatMap(({ name, status: { mode, mtimeMs, size } }) => {
      const path = `${from}/${name}`;
      if (skipped.size > 0 && skipped.has(nameInSource(name))) return [];
      const held = size < room ? withContent(fs, path, (content) => Buffer.from(content)) : undefined;
      room -= held?.length ?? 0;
      const hash = sha256(held ? [held] : fs.readChunks(path));
      return { name, mode, mtimeMs, size, sha256: hash, read: () => held ?? fs.readFile(path) };
    });
    return { tree, files, isEmpty: found.length === 0 };
  });
}

/** Lists the files to install from each tree. Up to `bytesToHold` of content stays in memory, to be read only once. */
export async function filesToInstall(
  request: SourceFileRequest,
  bytesToHold = 0,
): Promise<(InstallTree & { files: InstallFile[] })[]> {
  const listed = await listTrees(request, bytesToHold);
  // If INSTALL.SKIP dropped every arch file, the lists no longer show that lib belongs in the architecture folder.
  const skippedArch = listed.find(({ tree, files, isEmpty }) => tree.role === 'arch' && files.length === 0 && !isEmpty);
  return listed.map(({ tree, files }) => {
    return { ...tree, to: (tree.role === 'lib' && skippedArch?.tree.to) || tree.to, files: [...files] };
  });
}

const LEAVES_FOLDER = /(?:^|\/)\.{0,2}(?:\/|$)|\0/;

function sourceOf(tree: InstallTree, file: InstallFile, folder: string, isLibrary: boolean): SourceFile {
  const { name, mode, mtimeMs, size, sha256 } = file;
  if (LEAVES_FOLDER.test(name)) {
    throw new ModmakeError('bad-file-name', `${JSON.stringify(name)} is not the name of a file below ${folder}`);
  }
  const content = tree.files ? file : { copyOf: resolve(tree.from, name) };
  const to = `${folder === '/' ? '' : folder}/${name}`;
  return { content, to, mode, mtimeMs, size, sha256, libraryName: isLibrary ? name : undefined };
}

export async function findSources(
  request: SourceFileRequest,
): Promise<{ sources: SourceFile[]; libraryFolder: string | undefined }> {
  const listed = await listTrees(request);
  const [lib, arch] = ['lib', 'arch'].map((role) => listed.find(({ tree }) => tree.role === role));
  // If a distribution has compiled files, its lib files go into the architecture folder too.
  const folderOf = (each: ListedTree) => resolve((each === lib && arch && !arch.isEmpty ? arch : each).tree.to);
  const byTarget = new Map<string, SourceFile>();
  for (const each of listed.toSorted((left, right) => (resolve(left.tree.from) < resolve(right.tree.from) ? -1 : 1))) {
    const folder = folderOf(each);
    for (const file of each.files) {
      const source = sourceOf(each.tree, file, folder, each === lib || each === arch);
      byTarget.set(source.to, source);
    }
  }
  const used = [lib, arch].find((each) => each?.files.length);
  return { sources: [...byTarget.values()], libraryFolder: used && folderOf(used) };
}
