// A build loads its prerequisites from their build folders, which are removed when the run ends. If it wrote such a
// path into a file to install, the path is replaced with the prerequisite's installed path.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { filesBelow, isFile, withContent } from '../fs/files.ts';
import type { InstallTree } from '../install/install.ts';
import { toBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';

export interface PathMove {
  from: string;
  to: string;
}

const asLatin1 = (path: string) => toBytes(path).toString('latin1');

function replacePaths(text: string, moves: readonly PathMove[]): string {
  return moves.reduce((result, { from, to }) => result.replaceAll(asLatin1(from), () => asLatin1(to)), text);
}

/** The offset in an ELF file of each run path. */
function runPathOffsets(elf: Buffer): number[] {
  const [DYNAMIC_SECTION, RUN_PATH_TAGS] = [6, [15, 29]];
  const [word, isLittle] = [elf[4] === 2 ? 8 : 4, elf[5] === 1];
  const number = (at: number, size: number) => {
    const low = Math.min(size, 6);
    return isLittle ? elf.readUIntLE(at, low) : elf.readUIntBE(at + size - low, low);
  };
  const [table, entrySize, count] = [number(24 + 2 * word, word), number(34 + 3 * word, 2), number(36 + 3 * word, 2)];
  const sections = Array.from({ length: count }, (_, index) => {
    const at = table + index * entrySize;
    return {
      type: number(at + 4, 4),
      offset: number(at + 8 + 2 * word, word),
      size: number(at + 8 + 3 * word, word),
      link: number(at + 8 + 4 * word, 4),
    };
  });
  const dynamic = sections.find(({ type }) => type === DYNAMIC_SECTION);
  const strings = dynamic && sections[dynamic.link];
  if (!dynamic || !strings) return [];
  const entries = Array.from({ length: dynamic.size / (2 * word) }, (_, index) => dynamic.offset + index * 2 * word);
  return entries
    .filter((at) => RUN_PATH_TAGS.includes(number(at, word)))
    .map((at) => strings.offset + number(at + word, word));
}

/** Changes only the run paths. Other paths in the file are for debuggers. */
function withRunPathsMoved(elf: Buffer, moves: readonly PathMove[], file: string): Buffer {
  const result = Buffer.from(elf);
  for (const start of runPathOffsets(elf)) {
    const end = elf.indexOf(0, start);
    const path = replacePaths(elf.toString('latin1', start, end), moves);
    if (path.length > end - start) {
      throw new ModmakeError('run-path', `${file} links to a library of a prerequisite that is not installed yet`, {
        hint: 'install that prerequisite first, with a separate command',
      });
    }
    result.fill(0, start, end).write(path, start, 'latin1');
  }
  return result;
}

function replacePathsInFile(content: Buffer, moves: readonly PathMove[], file: string): Buffer {
  if (!content.includes(0)) return Buffer.from(replacePaths(content.toString('latin1'), moves), 'latin1');
  return content.toString('latin1', 0, 4) === '\x7fELF' ? withRunPathsMoved(content, moves, file) : content;
}

export function writeFinalPaths(fs: FileSystem, trees: readonly InstallTree[], moves: readonly PathMove[]): void {
  const longestFirst = moves.toSorted((left, right) => right.from.length - left.from.length);
  let shared = longestFirst[0]?.from ?? '';
  while (!moves.every(({ from }) => from.startsWith(shared))) shared = shared.slice(0, -1);
  const mentions = (content: Buffer) => content.includes(shared) && moves.some(({ from }) => content.includes(from));
  for (const { from } of trees.filter(({ role }) => !role.startsWith('man'))) {
    for (const name of filesBelow(fs, from)) {
      const path = join(from, name);
      if (!isFile(fs, path) || !withContent(fs, path, mentions)) continue;
      const [content, status] = [fs.readFile(path), fs.stat(path)];
      const result = replacePathsInFile(content, longestFirst, name);
      if (!status || result.equals(content)) continue;
      fs.removeFile(path);
      fs.writeFile(path, result, status.mode);
      fs.setModifiedTime(path, status.mtimeMs);
    }
  }
}
