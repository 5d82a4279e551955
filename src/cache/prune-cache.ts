// `cache prune` and `cache clean`. MODMAKE_CACHE may name a folder that has other files too, so a file is removed only
// if its name and location match what modmake writes.
import { lstatSync, readdirSync, rmdirSync, rmSync, type Stats } from 'node:fs';
import { dirname, join } from 'node:path';
import { ignoringErrors } from '../fs/files.ts';
import { type CacheSection, cacheSection, removeCacheTag } from '../support/cache-folder.ts';

export interface FreedSpace {
  files: number;
  bytes: number;
}

interface SectionLayout {
  /** If the files are in subfolders: the names of those subfolders. */
  folders?: RegExp;
  files: RegExp;
  /** The mode of modmake's files, for a name pattern that other files could match too. */
  mode?: number;
}

const DOWNLOAD_LAYOUT = { files: /^([0-9a-f]{64}(\.json|\.rows)?|[0-9a-z]{9,14}\.tmp)$/ };

/** `tmp` is not pruned, as running commands may be using it. The next run that uses it cleans up after killed runs. */
const LAYOUTS: Record<Exclude<CacheSection, 'tmp'>, SectionLayout> = {
  archives: DOWNLOAD_LAYOUT,
  git: DOWNLOAD_LAYOUT,
  indexes: DOWNLOAD_LAYOUT,
  builds: { folders: /^(git-)?[0-9a-f]{40,64}$/, files: /^([\w-]{22}\.(pack|tested)|\d+-[0-9a-z]+\.tmp)$/ },
  headers: { folders: /^[\w-]{27}$/, files: /^(EXTERN\.h\.gch|note\.json|uses|[0-9a-z]+\.(h|d|gch|json)\.tmp)$/ },
  logs: { files: /^[\w.+-]+-[l-z][0-9a-z]{7}\.log$/, mode: 0o600 },
  perls: { files: /^([\w-]{27}-(core|target(-[\w-]{27})?)|\.modmake-\d+\.tmp)$/ },
};

const HOUR_MS = 3_600_000;

/** Errors to ignore, because another process may be changing the cache. */
const RACE_ERRORS = ['ENOENT', 'ENOTDIR', 'ENOTEMPTY', 'EEXIST'];

function pathsIn(folder: string, names: RegExp): string[] {
  const found = ignoringErrors(RACE_ERRORS, () => readdirSync(folder)) ?? [];
  return found.filter((name) => names.test(name)).map((name) => join(folder, name));
}

function statusOf(path: string): Stats | undefined {
  return ignoringErrors(RACE_ERRORS, () => lstatSync(path));
}

function removeIfEmpty(folder: string): void {
  ignoringErrors([...RACE_ERRORS, 'EBUSY'], () => rmdirSync(folder));
}

function removeUnused(folder: string, { files, mode }: SectionLayout, before: number, freed: FreedSpace): void {
  for (const path of pathsIn(folder, files)) {
    const status = statusOf(path);
    if (!status?.isFile() || (mode !== undefined && (status.mode & 0o777) !== mode)) continue;
    // A temporary file that a killed process left.
    const isAbandoned = path.endsWith('.tmp') && status.mtimeMs < Date.now() - HOUR_MS;
    if (status.mtimeMs >= before && !isAbandoned) continue;
    rmSync(path, { force: true });
    freed.files += 1;
    freed.bytes += status.size;
  }
  removeIfEmpty(folder);
}

/** Removes the files that have not been used for `days` days. Without `days`, removes everything. */
export function pruneCache(root: string, days?: number): FreedSpace {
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
