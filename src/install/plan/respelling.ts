// On a disk that ignores case, a file or folder keeps its old case when it is overwritten, so it must be renamed.
import { basename, dirname } from 'node:path';
import { foldCase, ignoresCase } from '../../fs/spelling.ts';
import { packlistPath } from '../../installed/layout.ts';
import { recordPath } from '../../installed/records.ts';
import { foldersAbove, type Respelling } from '../transaction/changes.ts';
import type { NewInstall } from './new-install.ts';
import type { PreviousInstall } from './previous-installs.ts';
import type { TreeScan } from './tree-scan.ts';

function withFolders(files: readonly string[]): string[] {
  return [...foldersAbove(files, (folder) => folder !== '/'), ...files];
}

function pathsOf({ module, record, files }: PreviousInstall): string[] {
  const name = record?.module ?? module.name;
  return [...files, packlistPath(module.home, name), recordPath({ ...module, name })];
}

/** The renames that change a previous version's file and folder names to the case that the new version uses. */
export function findRespellings(
  { fs }: TreeScan,
  newInstall: NewInstall,
  previousInstalls: readonly PreviousInstall[],
): Respelling[] {
  if (previousInstalls.length === 0) return [];
  const { module, sources } = newInstall;
  const current = new Set(withFolders([...sources.map(({ to }) => to), module.packlist, recordPath(module)]));
  const former = withFolders(previousInstalls.flatMap(pathsOf)).filter((path) => !current.has(path));
  const byFolded = new Map([...current].map((path) => [foldCase(path), path]));
  return [...new Set(former)].flatMap((old) => {
    const path = byFolded.get(foldCase(old));
    if (path === undefined || basename(path) === basename(old)) return [];
    return ignoresCase(fs, dirname(path)) && fs.lstat(path) ? { path, from: basename(old) } : [];
  });
}
