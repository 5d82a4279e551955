// Which files of blib are installed, and where.
import { dirname, join, relative, resolve } from 'node:path';
import type { FileStatus, FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isDirectory, isFile, readText } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { InstallRequest, InstallTree } from './request.ts';

export interface Source {
  from: string;
  to: string;
  /** Its path below the library folder, if it goes into one. */
  libraryName: string | undefined;
  status: FileStatus;
}

/** A link to a file counts as that file. Links to folders, and dangling ones, are passed over. */
function filesIn(fs: FileSystem, folder: string, prefix = ''): { name: string; status: FileStatus }[] {
  const entries = fs.readDirectory(folder).sort((left, right) => (left.name < right.name ? -1 : 1));
  return entries.flatMap(({ name, kind }) => {
    if (name === '.exists') return [];
    if (kind === 'directory') return filesIn(fs, `${folder}/${name}`, `${prefix}${name}/`);
    const status = ignoringErrors(['ELOOP'], () => fs.stat(`${folder}/${name}`));
    return status?.kind === 'file' ? [{ name: prefix + name, status }] : [];
  });
}

function skipPattern(text: string, file: string, line: number): RegExp {
  const [, flags = '', rest = ''] = /^(?:\(\?([ims]+)\))?(.*)/s.exec(text) ?? [];
  const literal = (_match: string, quoted: string) => quoted.replace(/\W/g, '\\$&');
  const anchors: Record<string, string> = { '\\A': '^', '\\z': '$', '\\Z': '$' };
  const source = rest.replace(/\\Q(.*?)(?:\\E|$)/g, literal).replace(/\\./g, (pair) => anchors[pair] ?? pair);
  try {
    if (/\[:\w+:\]|(?<!\\)\\[pPKhHRXG]/.test(source)) throw new SyntaxError('it means something else in JavaScript');
    return new RegExp(source, flags);
  } catch (cause) {
    throw new ModmakeError('bad-skip-pattern', `cannot use the pattern ${text}`, {
      file,
      line,
      cause,
      hint: 'write it with the syntax that Perl and JavaScript share',
    });
  }
}

function readSkipPatterns(fs: FileSystem, request: InstallRequest, sourceFolder: string): RegExp[] {
  const env = request.env ?? process.env;
  if (env.EU_INSTALL_IGNORE_SKIP && env.EU_INSTALL_IGNORE_SKIP !== '0') return [];
  const candidates = ['INSTALL.SKIP', env.EU_INSTALL_SITE_SKIPFILE || []].flat();
  const file = candidates.map((name) => resolve(sourceFolder, name)).find((path) => isFile(fs, path));
  if (!file) return [];
  const lines = readText(fs, file).split('\n');
  return lines.flatMap((text, index) => (/^\s*(#|$)/.test(text) ? [] : skipPattern(text, file, index + 1)));
}

export function folderFor(request: InstallRequest, role: InstallTree['role']): string | undefined {
  const tree = request.trees.find((candidate) => candidate.role === role);
  return tree && resolve(tree.to);
}

export function findSources(fs: FileSystem, request: InstallRequest): { sources: Source[]; libraryFolder?: string } {
  const trees = request.trees.map(({ from, to, role }) => {
    return { from: resolve(from), to: resolve(to), role, files: isDirectory(fs, from) ? filesIn(fs, from) : [] };
  });
  const [lib, arch] = ['lib', 'arch'].map((wanted) => trees.find(({ role }) => role === wanted));
  // A distribution with compiled parts is tied to one architecture as a whole.
  if (lib && arch && arch.files.length > 0) lib.to = arch.to;

  const blibParent = dirname(dirname((lib ?? trees[0])?.from ?? '/'));
  const skipped = readSkipPatterns(fs, request, request.sourceFolder ?? blibParent);
  const byTarget = new Map<string, Source>();
  for (const tree of trees.toSorted((left, right) => (left.from < right.from ? -1 : 1))) {
    for (const { name, status } of tree.files) {
      const [from, to] = [`${tree.from}/${name}`, join(tree.to, name)];
      if (skipped.some((pattern) => pattern.test(relative(blibParent, from)))) continue;
      byTarget.set(to, { from, to, status, libraryName: tree === lib || tree === arch ? name : undefined });
    }
  }
  return { sources: [...byTarget.values()], libraryFolder: [lib, arch].find((tree) => tree?.files.length)?.to };
}
