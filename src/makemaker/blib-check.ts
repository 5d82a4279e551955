// Detects files deleted from blib by accident. An install would treat them as dropped from the distribution, and
// remove the installed ones. Make does not notice a missing file that is tracked only by a marker such as pm_to_blib.
import { join, relative } from 'node:path';
import { stampOf } from '../build/stamps.ts';
import { hasState, readState, writeState } from '../build/state-file.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { filesBelow, ignoringErrors } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Environment } from '../support/process.ts';
import { readMarkerGroups } from './make/marker-files.ts';

export interface MakeTree {
  fs: FileSystem;
  folder: string;
  makefile: string;
  env: Environment;
}

/** What blib held when it was last installed. This covers what an author's own rules put there. */
interface BlibFileList {
  /** The Makefile's stamp. Reconfiguring may drop files, so a different stamp invalidates this list. */
  makefile: string;
  files: string[];
}

/** The files in blib, except the marker and state files of make and modmake. */
function builtFiles(fs: FileSystem, folder: string): string[] {
  const files = filesBelow(fs, join(folder, 'blib')).map((file) => `blib/${file}`);
  return files.filter((file) => !/\/\.(exists$|pages-|modmake)/.test(file));
}

function lostFiles({ fs, folder, makefile }: MakeTree): string[] {
  const record = readState<BlibFileList>(fs, folder, 'blib', ({ files }) => Array.isArray(files));
  if (record?.makefile !== stampOf(fs, join(folder, makefile))) return [];
  return record.files.filter((file) => !fs.lstat(join(folder, file)));
}

/** Removes each marker that covers a missing file, so that make rebuilds it. Returns one missing file, if any. */
export function removeStaleMarkers(tree: MakeTree): string | undefined {
  const { fs, folder, makefile, env } = tree;
  const groups = readMarkerGroups(fs, folder, makefile, env).filter(({ marker }) => fs.lstat(marker));
  const [lost] = lostFiles(tree);
  let missing = lost;
  for (const { marker, files } of groups) {
    const gone = files.find((file) => !fs.lstat(file));
    // A PL_FILES script may have written the lost file. Such scripts run again when pm_to_blib is remade.
    if ((gone || lost) && fs.lstat(marker)) fs.removeFile(marker);
    missing ??= gone && relative(folder, gone);
  }
  return missing;
}

/** Call after make and before an install. Throws if blib has lost files; otherwise saves the list of its files. */
export function requireCompleteBlib(tree: MakeTree): void {
  const { fs, folder, makefile } = tree;
  const [lost, ...others] = lostFiles(tree);
  if (lost) {
    const which = others.length > 0 ? `${lost} and ${others.length} more files are` : `${lost} is`;
    throw new ModmakeError(
      'incomplete-blib',
      `${which} missing, and running make did not fix that; nothing was installed`,
      {
        hint: 'run `make clean`, then configure and build again',
      },
    );
  }
  // Under sudo, a state folder made here would belong to root.
  if (!hasState(fs, folder, 'configuration')) return;
  const record = { makefile: stampOf(fs, join(folder, makefile)), files: builtFiles(fs, folder) };
  ignoringErrors(['EACCES', 'EPERM', 'EROFS'], () => writeState<BlibFileList>(fs, folder, 'blib', record));
}
