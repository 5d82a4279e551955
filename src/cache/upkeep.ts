// Makes room in the cache. Only what lies in a format's folder is touched, whatever else the user keeps beside it.
import { lstatSync, readdirSync, rmdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { ignoringErrors } from '../fs/files.ts';
import { CACHE_FORMAT } from './folder.ts';

export interface Freed {
  files: number;
  bytes: number;
}

const HOUR_MS = 3_600_000;
const SECTIONS = ['archives', 'builds', 'git', 'headers', 'indexes', 'logs', 'perls'];
/** A repository's files belong together, so it goes or stays whole. */
const KEPT_WHOLE = ['git'];

/** Another process may be at work in the cache. */
const GONE = ['ENOENT', 'ENOTDIR', 'ENOTEMPTY', 'EEXIST'];

function namesIn(folder: string): string[] {
  return ignoringErrors(GONE, () => readdirSync(folder)) ?? [];
}

function survey(path: string): Freed & { usedAt: number } {
  const status = lstatSync(path, { throwIfNoEntry: false });
  if (!status?.isDirectory()) return { files: status ? 1 : 0, bytes: status?.size ?? 0, usedAt: status?.mtimeMs ?? 0 };
  const total = { files: 0, bytes: 0, usedAt: 0 };
  for (const part of namesIn(path).map((name) => survey(join(path, name)))) {
    total.files += part.files;
    total.bytes += part.bytes;
    total.usedAt = Math.max(total.usedAt, part.usedAt);
  }
  return total;
}

function removeUnused(path: string, before: number, isWhole: boolean, freed: Freed): void {
  if (!isWhole && lstatSync(path, { throwIfNoEntry: false })?.isDirectory()) {
    for (const name of namesIn(path)) removeUnused(join(path, name), before, false, freed);
    ignoringErrors(GONE, () => rmdirSync(path));
    return;
  }
  const { files, bytes, usedAt } = survey(path);
  // What a killed process was writing.
  const isAbandoned = path.endsWith('.tmp') && usedAt < Date.now() - HOUR_MS;
  if (usedAt >= before && !isAbandoned) return;
  rmSync(path, { recursive: true, force: true });
  freed.files += files;
  freed.bytes += bytes;
}

/** Removes what has not been used for so many days, and all of an older format. With no `days`, everything. */
export function pruneCache(root: string, days?: number): Freed {
  const freed = { files: 0, bytes: 0 };
  for (const format of namesIn(root).filter((name) => /^v\d+$/.test(name))) {
    const goesWhole = days === undefined || Number(format.slice(1)) < CACHE_FORMAT;
    const before = goesWhole ? Number.POSITIVE_INFINITY : Date.now() - days * 24 * HOUR_MS;
    for (const section of namesIn(join(root, format)).filter((name) => SECTIONS.includes(name))) {
      const folder = join(root, format, section);
      for (const name of namesIn(folder)) removeUnused(join(folder, name), before, KEPT_WHOLE.includes(section), freed);
      ignoringErrors(GONE, () => rmdirSync(folder));
    }
    ignoringErrors(GONE, () => rmdirSync(join(root, format)));
  }
  return freed;
}
