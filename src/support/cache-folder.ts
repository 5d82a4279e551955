// The location and layout of the cache folder, and its CACHEDIR.TAG.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { ignoreSystemErrors, ModmakeError } from './errors.ts';
import type { Environment } from './launch.ts';

/** Increase when the layout changes. Each format has its own folder, so versions of modmake can share a cache. */
const FORMAT = 'v1';

const SECTIONS = ['archives', 'builds', 'git', 'headers', 'indexes', 'logs', 'perls', 'tmp'] as const;

export type CacheSection = (typeof SECTIONS)[number];

const TAG_NAME = 'CACHEDIR.TAG';
const TAG = `Signature: 8a477f597d28d172789f06886806bc55
# This folder is modmake's cache. For this file, see https://bford.info/cachedir/
`;

export function homeFolder(env: Environment): string | undefined {
  try {
    return env.HOME || process.getBuiltinModule('node:os').userInfo().homedir;
  } catch {
    // A container's user often has no entry in /etc/passwd.
    return undefined;
  }
}

/** Expands a leading `~`, for a path that did not pass through a shell. */
export function expandHome(path: string, env: Environment): string {
  return path.replace(/^~(?=\/|$)/, () => {
    const home = homeFolder(env);
    if (home) return home;
    throw new ModmakeError('no-home', `${path} starts with ~, but this user has no home folder`, {
      hint: 'set HOME, or give the full path',
    });
  });
}

/** What `modmake cache dir` prints. A user with no home folder has no cache. */
export function cacheRoot(env: Environment): string | undefined {
  if (env.MODMAKE_CACHE) return resolve(env.MODMAKE_CACHE);
  // The XDG specification says to ignore a relative path.
  if (env.XDG_CACHE_HOME?.startsWith('/')) return join(env.XDG_CACHE_HOME, 'modmake');
  const home = homeFolder(env);
  return home ? join(home, '.cache', 'modmake') : undefined;
}

/** The folder for one kind of entry, such as `archives`. It may not exist yet. */
export function cacheSection(root: string, section: CacheSection): string {
  return join(root, FORMAT, section);
}

/** Creates a `cacheSection` folder. Backup tools skip a tagged folder, so a root with other files in it gets no tag. */
export function makeCacheSection(section: string): void {
  mkdirSync(section, { recursive: true });
  const root = dirname(dirname(section));
  if (existsSync(join(root, TAG_NAME))) return;
  const holdsOnly = (folder: string, known: readonly string[]) =>
    readdirSync(folder).every((name) => known.includes(name));
  ignoreSystemErrors(() => {
    if (holdsOnly(root, [FORMAT]) && holdsOnly(dirname(section), SECTIONS)) writeFileSync(join(root, TAG_NAME), TAG);
  });
}

/** Removes the tag only if modmake wrote it. */
export function removeCacheTag(root: string): void {
  const path = join(root, TAG_NAME);
  ignoreSystemErrors(() => readFileSync(path, 'utf8') === TAG && rmSync(path));
}
