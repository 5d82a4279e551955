import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isDirectory, isFile, removeTree, writeFileAtomically } from '../fs/files.ts';

export const STATE_FOLDER = '.modmake';
/** Where the state files are kept while tests run: see state-aside.ts. */
export const ASIDE_FOLDER = 'blib/.modmake';
const FORMAT = 1;

function pathOf(folder: string, name: string): string {
  return join(folder, STATE_FOLDER, `${name}.json`);
}

/** Also looks in ASIDE_FOLDER, where the state remains if tests failed under make or were killed. */
function findState(fs: FileSystem, folder: string, name: string): string | undefined {
  return [pathOf(folder, name), join(folder, ASIDE_FOLDER, `${name}.json`)].find((path) => isFile(fs, path));
}

export function hasState(fs: FileSystem, folder: string, name: string): boolean {
  return findState(fs, folder, name) !== undefined;
}

/** Whether `--build-dir` keeps a copy of some source in this folder. */
export function isBuildDir(fs: FileSystem, folder: string): boolean {
  return hasState(fs, folder, 'mirror');
}

/** A build tree's state can always be recreated, so a damaged file, or one in another format, counts as missing. */
export function readState<State>(
  fs: FileSystem,
  folder: string,
  name: string,
  isValid: (state: Partial<State>) => boolean,
): State | undefined {
  const path = findState(fs, folder, name);
  if (!path) return undefined;
  try {
    const stored = JSON.parse(fs.readFile(path).toString()) as { format?: number; state?: State };
    return stored?.format === FORMAT && stored.state && isValid(stored.state) ? stored.state : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export function writeState<State>(fs: FileSystem, folder: string, name: string, state: State): void {
  const [stateFolder, path] = [join(folder, STATE_FOLDER), pathOf(folder, name)];
  if (!isDirectory(fs, stateFolder)) removeTree(fs, stateFolder);
  else if (isDirectory(fs, path)) removeTree(fs, path);
  writeFileAtomically(fs, path, JSON.stringify({ format: FORMAT, state }));
}
