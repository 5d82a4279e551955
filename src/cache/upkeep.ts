// Makes room in the cache. MODMAKE_CACHE may name a folder that holds other things, so a file goes only if modmake
// would have given it that name in that place.
import { lstatSync, readdirSync, rmdirSync, rmSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { ignoringErrors } from '../fs/files.ts';
import { type CacheSection, cacheSection, removeCacheTag } from '../support/cache-folder.ts';

export interface Freed {
  files: number;
  bytes: number;
}

interface Layout {
  /** Where the files lie one level down: the names of those folders. */
  folders?: RegExp;
  files: RegExp;
  /** For names that anyone might choose: the mode that ours have. */
  mode?: number;
}

const FETCHED = { files: /^([0-9a-f]{64}(\.json|\.rows)?|[0-9a-z]{9,14}\.tmp)$/ };

/** `tmp` holds the folders of runs, which may be at work. The next run there removes what killed ones have left. */
const LAYOUTS: Record<Exclude<CacheSection, 'tmp'>, Layout> = {
  archives: FETCHED,
  git: FETCHED,
  indexes: FETCHED,
  builds: { folders: /^(git-)?[0-9a-f]{40,64}$/, files: /^([\w-]{22}\.(pack|tested)|\d+-[0-9a-z]+\.tmp)$/ },
  headers: { folders: /^[\w-]{27}$/, files: /^(EXTERN\.h\.gch|note\.json|uses|[0-9a-z]+\.(h|d|gch|json)\.tmp)$/ },
  logs: { files: /^[\w.+-]+-[l-z][0-9a-z]{7}\.log$/, mode: 0o600 },
  perls: { files: /^([\w-]{27}-(core|target(-[\w-]{27})?)|\.modmake-\d+\.tmp)$/ },
};

const HOUR_MS = 3_600_000;

/** Another process may be at work in the cache. */
const GONE = ['ENOENT', 'ENOTDIR', 'ENOTEMPTY', 'EEXIST'];

function pathsIn(folder: string, names: RegExp): string[] {
  const found = ignoringErrors(GONE, () => readdirSync(folder)) ?? [];
  return found.filter((name) => names.test(name)).map((name) => join(folder, name));
}

function statusOf(path: string): Stats | undefined {
  return ignoringErrors(GONE, () => lstatSync(path));
}

function removeIfEmpty(folder: string): void {
  ignoringErrors([...GONE, 'EBUSY'], () => rmdirSync(folder));
}

function removeUnused(folder: string, { files, mode }: Layout, before: number, freed: Freed): void {
  for (const path of pathsIn(folder, files)) {
    const status = statusOf(path);
    if (!status?.isFile() || (mode !== undefined && (status.mode & 0o777) !== mode)) continue;
    // What a killed process was writing.
    const isAbandoned = path.endsWith('.tmp') && status.mtimeMs < Date.now() - HOUR_MS;
    if (status.mtimeMs >= before && !isAbandoned) continue;
    rmSync(path, { force: true });
    freed.files += 1;
    freed.bytes += status.size;
  }
  removeIfEmpty(folder);
}

/** Removes what has not been used for so many days. With no `days`, everything. */
export function pruneCache(root: string, days?: number): Freed {
  const freed = { files: 0, bytes: 0 };
  const before = days === undefined ? Number.POSITIVE_INFINITY : Date.now() - days * 24 * HOUR_MS;
  for (const [name, layout] of Object.entries(LAYOUTS)) {
    const section = cacheSection(root, name as CacheSection);
    const folders = layout.folders && pathsIn(section, layout.folders).filter((path) => statusOf(path)?.isDirectory());
    for (const folder of folders ?? [section]) removeUnused(folder, layout, before, freed);
    removeIfEmpty(section);
    removeIfEmpty(dirname(section));
  }
  if (days === undefined) removeCacheTag(root);
  return freed;
}
