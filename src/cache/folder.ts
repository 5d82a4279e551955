import { join, resolve } from 'node:path';
import type { Environment } from '../support/process.ts';

/** Raised when the layout changes. Each format has a folder of its own, so versions can share a cache. */
export const CACHE_FORMAT = 1;

/** What `modmake cache dir` prints. */
export function cacheRoot(env: Environment): string {
  if (env.MODMAKE_CACHE) return resolve(env.MODMAKE_CACHE);
  // The XDG specification says to ignore a relative path.
  if (env.XDG_CACHE_HOME?.startsWith('/')) return join(env.XDG_CACHE_HOME, 'modmake');
  return join(env.HOME || process.getBuiltinModule('node:os').homedir(), '.cache', 'modmake');
}

/** One kind of entry, such as `archives`. The folder may not exist yet. */
export function cacheSection(root: string, section: string): string {
  return join(root, `v${CACHE_FORMAT}`, section);
}
