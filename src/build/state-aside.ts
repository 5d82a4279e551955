// A distribution's tests may compare MANIFEST with the files on disk, and its MANIFEST.SKIP does not list .modmake/.
// Every skip list has blib/, so the state files move there while tests run. Such tests ignore the empty folder.
import { dirname, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isDirectory, isFile, removeTree, UNREACHABLE } from '../fs/files.ts';
import { ASIDE_FOLDER, isBuildDir, STATE_FOLDER } from './state-file.ts';

const STATE_FILE = /\.(?:json|d)$/;
/** If the tree belongs to another user, the state stays where it is. */
const CANNOT_MOVE = [...UNREACHABLE, 'EPERM', 'EROFS', 'EXDEV'];

/** The paths of `start` and of the folders below it that `enters` accepts, relative to `top`. */
function listFolders(fs: FileSystem, top: string, shouldEnter: (folder: string) => boolean, start = '.'): string[] {
  const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(join(top, start))) ?? [];
  const below = entries.filter(({ kind }) => kind === 'directory').map(({ name }) => join(start, name));
  return [start, ...below.filter(shouldEnter).flatMap((folder) => listFolders(fs, top, shouldEnter, folder))];
}

function stateFilesIn(fs: FileSystem, folder: string): string[] {
  const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(folder)) ?? [];
  return entries.filter(({ kind, name }) => kind === 'file' && STATE_FILE.test(name)).map(({ name }) => name);
}

function move(fs: FileSystem, from: string, to: string): void {
  fs.makeDirectory(dirname(to));
  fs.rename(from, to);
}

export function putStateAside(fs: FileSystem, top: string): void {
  if (!isFile(fs, join(top, 'MANIFEST'))) return;
  const isOurs = (folder: string) => !/^blib$|(?:^|\/)\./.test(folder) && !isBuildDir(fs, join(top, folder));
  // A library that was installed below the tree has a .modmake/ too, but no Makefile.PL.
  const isBuildFolder = (folder: string) => folder === '.' || isFile(fs, join(top, folder, 'Makefile.PL'));
  for (const folder of listFolders(fs, top, isOurs).filter(isBuildFolder)) {
    const [stateFolder, aside] = [join(top, folder, STATE_FOLDER), join(top, ASIDE_FOLDER, folder)];
    for (const name of stateFilesIn(fs, stateFolder)) {
      ignoringErrors(CANNOT_MOVE, () => move(fs, join(stateFolder, name), join(aside, name)));
    }
  }
}

/** If a state file was written to .modmake/ in the meantime, that newer file is kept. */
export function restoreState(fs: FileSystem, top: string): void {
  const aside = join(top, ASIDE_FOLDER);
  if (!isDirectory(fs, aside)) return;
  ignoringErrors(CANNOT_MOVE, () => {
    for (const folder of listFolders(fs, aside, (below) => isDirectory(fs, join(top, below)))) {
      for (const name of stateFilesIn(fs, join(aside, folder))) {
        const stateFolder = join(top, folder, STATE_FOLDER, name);
        if (!fs.lstat(stateFolder)) move(fs, join(aside, folder, name), stateFolder);
      }
    }
    removeTree(fs, aside);
  });
}

export async function withStateAside<Result>(
  fs: FileSystem,
  top: string,
  work: () => Promise<Result>,
): Promise<Result> {
  try {
    putStateAside(fs, top);
    return await work();
  } finally {
    restoreState(fs, top);
  }
}
