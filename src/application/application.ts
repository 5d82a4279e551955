// Finds an application's files. They are the same as Carton's, plus cpanfile.sums.
import { dirname, join, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isDirectory, isFile } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Environment } from '../support/process.ts';

export interface Application {
  root: string;
  cpanfile: string;
  snapshot: string;
  sums: string;
  vendorCache: string;
  /** The INSTALL_BASE. */
  local: string;
}

export interface ApplicationLocation {
  /** By default, the nearest `cpanfile` in the folder or above it. */
  cpanfile?: string | undefined;
  /** The folder to install into, instead of `local/`. */
  lib?: string | undefined;
}

/** The folders of local/ that installs write to. */
export const INSTALL_FOLDERS = ['lib', 'bin', 'man'];

function findNearestCpanfile(fs: FileSystem, folder: string): string | undefined {
  if (isFile(fs, join(folder, 'cpanfile'))) return join(folder, 'cpanfile');
  return folder === dirname(folder) ? undefined : findNearestCpanfile(fs, dirname(folder));
}

/** With `mayBeNew`, a missing cpanfile is not an error, because the caller will create it. */
export function findApplication(
  fs: FileSystem,
  folder: string,
  env: Environment,
  { cpanfile: named = env.PERL_CARTON_CPANFILE, lib = env.PERL_CARTON_PATH }: ApplicationLocation,
  mayBeNew = false,
): Application {
  const start = resolve(folder);
  if (!isDirectory(fs, start)) {
    const why = start.includes('\ufffd') ? 'Node cannot work in a folder whose name is not UTF-8' : 'no such folder';
    throw new ModmakeError('no-cpanfile', why, { file: start });
  }
  const cpanfile = named ? resolve(start, named) : (findNearestCpanfile(fs, start) ?? join(start, 'cpanfile'));
  if (!isFile(fs, cpanfile) && !(mayBeNew && !fs.lstat(cpanfile))) {
    const message = named ? `${cpanfile} is not a file` : `there is no cpanfile in ${start} or any folder above it`;
    throw new ModmakeError('no-cpanfile', message, { hint: 'create one with `modmake add Some::Module`' });
  }
  const root = dirname(cpanfile);
  const local = lib ? resolve(start, lib) : join(root, 'local');
  if (local.includes(':')) {
    const details = { file: local, hint: 'rename the folder, or choose another with --lib DIR' };
    throw new ModmakeError(
      'bad-library',
      'PERL5LIB and PATH cannot contain a folder with a colon in its path',
      details,
    );
  }
  return {
    root,
    cpanfile,
    snapshot: `${cpanfile}.snapshot`,
    sums: `${cpanfile}.sums`,
    vendorCache: join(root, 'vendor', 'cache'),
    local,
  };
}

export function libraryOf({ local }: Application): string {
  return join(local, 'lib', 'perl5');
}

/** The folder for a sync's own state files. The file lock that keeps two syncs apart is taken on it. */
export function syncFolderOf({ local }: Application): string {
  return join(local, '.modmake');
}
