// An install removes what blib no longer has, so a file that blib has lost must not pass for one that was dropped.
// Make does not notice the loss when a stamp stands for the file.
import { join, relative } from 'node:path';
import { stampOf } from '../build/stamps.ts';
import { hasState, readState, writeState } from '../build/state-file.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { filesBelow, ignoringErrors } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Environment } from '../support/process.ts';
import { stampedFiles } from './make/stamped-files.ts';

export interface MakeTree {
  fs: FileSystem;
  folder: string;
  makefile: string;
  env: Environment;
}

/** What blib held when it was last installed. This covers what an author's own rules put there. */
interface BlibRecord {
  /** The Makefile's stamp. Configuring again may drop files, and so voids the record. */
  makefile: string;
  files: string[];
}

/** Without the stamps of make and of modmake. */
function builtFiles(fs: FileSystem, folder: string): string[] {
  const files = filesBelow(fs, join(folder, 'blib')).map((file) => `blib/${file}`);
  return files.filter((file) => !/\/\.(exists$|pages-|modmake)/.test(file));
}

function lostFiles({ fs, folder, makefile }: MakeTree): string[] {
  const record = readState<BlibRecord>(fs, folder, 'blib', ({ files }) => Array.isArray(files));
  if (record?.makefile !== stampOf(fs, join(folder, makefile))) return [];
  return record.files.filter((file) => !fs.lstat(join(folder, file)));
}

/** Removes each stamp that vouches for a missing file. Gives one such file, if make has anything to do again. */
export function dropFalseStamps(tree: MakeTree): string | undefined {
  const { fs, folder, makefile, env } = tree;
  const groups = stampedFiles(fs, folder, makefile, env).filter(({ stamp }) => fs.lstat(stamp));
  const [lost] = lostFiles(tree);
  let missing = lost;
  for (const { stamp, files } of groups) {
    const gone = files.find((file) => !fs.lstat(file));
    // A script of PL_FILES may have written the lost file, and runs again with the copying.
    if ((gone || lost) && fs.lstat(stamp)) fs.removeFile(stamp);
    missing ??= gone && relative(folder, gone);
  }
  return missing;
}

/** For after make has run, and before an install. */
export function requireWholeBlib(tree: MakeTree): void {
  const { fs, folder, makefile } = tree;
  const [lost, ...others] = lostFiles(tree);
  if (lost) {
    const which = others.length > 0 ? `${lost} and ${others.length} more files are` : `${lost} is`;
    throw new ModmakeError(
      'incomplete-blib',
      `${which} missing, and make does not rebuild that; nothing was installed`,
      {
        hint: 'run `make clean`, then configure and build again',
      },
    );
  }
  // Under sudo, a state folder made here would belong to root.
  if (!hasState(fs, folder, 'configuration')) return;
  const record = { makefile: stampOf(fs, join(folder, makefile)), files: builtFiles(fs, folder) };
  ignoringErrors(['EACCES', 'EPERM', 'EROFS'], () => writeState<BlibRecord>(fs, folder, 'blib', record));
}
