// On a disk that ignores case, a file or folder keeps its old case when it is overwritten, so it must be renamed.
import { basename, dirname } from 'node:path';
import { foldCase, ignoresCase } from '../fs/spelling.ts';
import { packlistPath } from '../installed/layout.ts';
import { recordPath } from '../installed/records.ts';
import type { Arrival } from './arrival.ts';
import { foldersAbove, type Respelling } from './changes.ts';
import type { Predecessor } from './predecessors.ts';
import type { Survey } from './survey.ts';

function withFolders(files: readonly string[]): string[] {
  return [...foldersAbove(files, (folder) => folder !== '/'), ...files];
}

function pathsOf({ module, record, files }: Predecessor): string[] {
  const name = record?.module ?? module.name;
  return [...files, packlistPath(module.home, name), recordPath({ ...module, name })];
}

/** The renames that change a previous version's file and folder names to the case that the new version uses. */
export function findRespellings({ fs }: Survey, arrival: Arrival, predecessors: readonly Predecessor[]): Respelling[] {
  if (predecessors.length === 0) return [];
  const { module, sources } = arrival;
  const current = new Set(withFolders([...sources.map(({ to }) => to), module.packlist, recordPath(module)]));
  const former = withFolders(predecessors.flatMap(pathsOf)).filter((path) => !current.has(path));
  const byFolded = new Map([...current].map((path) => [foldCase(path), path]));
  return [...new Set(former)].flatMap((old) => {
    const path = byFolded.get(foldCase(old));
    if (path === undefined || basename(path) === basename(old)) return [];
    return ignoresCase(fs, dirname(path)) && fs.lstat(path) ? { path, from: basename(old) } : [];
  });
}
