// Finds the files to build: in the top folder, and below the library folders.
import { posix } from 'node:path';
import { isBuildDir } from '../../build/state-file.ts';
import type { DirectoryEntry } from '../../fs/file-system.ts';
import { isDirectory, isFile } from '../../fs/files.ts';
import { asText, isTrue, type PerlHash } from '../../perl/values.ts';
import { systemErrorCode } from '../../support/errors.ts';
import type { Distribution } from '../distribution.ts';

const C_SOURCE = /\.c(pp|xx|c)?$/i;
const VERSION_CONTROL = /(^|\/)(RCS|CVS|SCCS|\.svn|_darcs)(\/|$)/;
const EDITOR_LEFTOVER = /^#.*#$|^\.#|~$|,v$|\.swp$/;
/** The files in which macOS stores extended attributes on other file systems. */
const APPLE_DOUBLE = /^\._/;
const NOT_SOURCES = new Set(['Makefile.PL', 'Build.PL', 'test.pl', 't']);

export function libscan(dist: Distribution, path: string): string {
  if (!/^README\.pod$/i.test(path)) return VERSION_CONTROL.test(path) ? '' : path;
  // Only the author can act on this warning, so modmake's own commands do not show it.
  if (!dist.settings.quiet) {
    dist.author.warn(`WARNING: ${path} is not installed. An old MakeMaker would install it as a module's manual.\n`);
  }
  return '';
}

/**
 * Calls libscan on each path. The result is empty for a path to leave out. `found` has the real file or folder
 * behind each path, since an author's libscan expects to be called as File::Find would call it.
 */
export async function runLibscan(dist: Distribution, paths: string[], found: string[] = []): Promise<string[]> {
  if (paths.length === 0) return [];
  const argumentLists = paths.map((path, index) => [path, found[index] ?? null]);
  const results = await dist.callEach('libscan', argumentLists);
  return results.map(([verdict]) => (isTrue(verdict) ? asText(verdict) : ''));
}

function entriesOf(dist: Distribution, folder: string): DirectoryEntry[] {
  dist.dependOn('listing', folder);
  const entries = dist.fs
    .readDirectory(dist.path(folder))
    .filter(({ name }) => !EDITOR_LEFTOVER.test(name) && !APPLE_DOUBLE.test(name));
  return entries.sort((left, right) => (left.name < right.name ? -1 : 1));
}

function isUnpackedRelease(dist: Distribution, name: string): boolean {
  const prefix = `${dist.text('DISTNAME')}-`;
  return name === dist.text('DISTVNAME') || (name.startsWith(prefix) && /^v?[\d.]+$/.test(name.slice(prefix.length)));
}

function objectOf(dist: Distribution, source: string): string {
  return source.replace(C_SOURCE, dist.text('OBJ_EXT'));
}

export async function scanTopFolder(dist: Distribution): Promise<void> {
  const entries = entriesOf(dist, '.').filter(({ name }) => !NOT_SOURCES.has(name) && !isUnpackedRelease(dist, name));
  const verdicts = await runLibscan(
    dist,
    entries.map(({ name }) => name),
  );
  const kept = entries.filter((_, index) => verdicts[index]);
  const folders = kept.filter(({ kind }) => kind === 'directory').map(({ name }) => name);
  const files = (pattern: RegExp) =>
    kept.filter(({ kind, name }) => kind !== 'directory' && pattern.test(name)).map(({ name }) => name);
  const mapped = (names: string[], to: (name: string) => string) =>
    Object.fromEntries(names.map((name) => [name, to(name)]));

  const foundXs = mapped(files(/\.xs$/), (name) => name.replace(/\.xs$/, '.c'));
  const translated = [...Object.values(foundXs), ...dist.pairs('XS').map(([, output]) => output)];
  const sources = [...files(C_SOURCE), ...translated].filter((name) => C_SOURCE.test(name) && name !== 'perlmain.c');
  const namedObjects = dist.flag('C') ? [] : translated.filter((name) => /(\.o|\$\(OBJ_EXT\))$/.test(name));
  const isSubdistribution = (folder: string) =>
    isFile(dist.fs, dist.path(`${folder}/Makefile.PL`)) && !isBuildDir(dist.fs, dist.path(folder));
  dist.setDefaults({
    DIR: dist.flag('NORECURS') ? [] : folders.filter(isSubdistribution),
    XS: foundXs,
    C: [...new Set(sources)].sort(),
    H: files(/\.h$/i),
    PL_FILES: mapped(files(/\.PL$/), (name) => name.slice(0, -'.PL'.length)),
    PM: mapped(files(/\.(pm|pl|pod)$/), (name) => `${dist.text('INST_LIBDIR')}/${name}`),
  });
  const objects = dist.list('C').filter((name) => C_SOURCE.test(name));
  dist.set({ O_FILES: [...new Set([...namedObjects, ...objects.map((source) => objectOf(dist, source))])].sort() });
}

/** Links to folders are not followed, so a symlink cycle cannot make the scan loop forever. */
function isLinkToFile(dist: Distribution, path: string): boolean {
  try {
    return isFile(dist.fs, dist.path(path));
  } catch (error) {
    if (systemErrorCode(error) === 'ELOOP') return false;
    throw error;
  }
}

async function filesBelow(dist: Distribution, folder: string): Promise<string[]> {
  const entries = entriesOf(dist, folder);
  const files = entries
    .filter(({ kind, name }) => kind === 'file' || (kind === 'symlink' && isLinkToFile(dist, `${folder}/${name}`)))
    .map(({ name }) => `${folder}/${name}`);
  const subfolders = entries.filter(({ kind }) => kind === 'directory').map(({ name }) => name);
  const verdicts = await runLibscan(
    dist,
    subfolders,
    subfolders.map((name) => `${folder}/${name}`),
  );
  for (const name of subfolders.filter((_, index) => verdicts[index])) {
    files.push(...(await filesBelow(dist, `${folder}/${name}`)));
  }
  return files;
}

/** Matches the leading PMLIBPARENTDIRS folder of a source path, such as `lib/`. */
function libraryTop(dist: Distribution): RegExp {
  return new RegExp(`^\\W*(?:${dist.list('PMLIBPARENTDIRS').join('|')})\\W`, 'i');
}

/** Drops the files that an earlier XSMULTI build left beside the XS files. */
function withoutBuildProducts(paths: string[]): string[] {
  const present = new Set(paths);
  const isProduct = (path: string) =>
    path.endsWith('.o') || (/\.(c|xsc|bs|map)$/.test(path) && present.has(path.replace(/\.\w+$/, '.xs')));
  return paths.filter((path) => !isProduct(path));
}

export async function scanLibraryFolders(dist: Distribution): Promise<void> {
  const wanted = dist.flag('PMLIBDIRS') ? dist.list('PMLIBDIRS') : ['lib', dist.text('BASEEXT')];
  const folders = wanted.filter((name) => isDirectory(dist.fs, dist.path(name)) && !dist.list('DIR').includes(name));
  dist.set({ PMLIBDIRS: folders });
  dist.setDefaults({ PMLIBPARENTDIRS: ['lib'] });
  if (dist.wasGiven('PM')) return;

  const found: string[] = [];
  for (const folder of folders) found.push(...(await filesBelow(dist, folder.replace(/\/+$/, ''))));
  const sources = dist.flag('XSMULTI') ? withoutBuildProducts(found) : found;
  const top = libraryTop(dist);
  const destinationOf = (path: string) =>
    top.test(path)
      ? posix.join(dist.text('INST_LIB'), path.replace(top, ''))
      : posix.join(dist.text('INST_LIBDIR'), path);
  const destinations = await runLibscan(dist, sources.map(destinationOf), sources);

  const modules: PerlHash = { ...dist.hash('PM') };
  for (const [index, source] of sources.entries()) {
    const destination = destinations[index];
    if (!destination) continue;
    if (dist.flag('XSMULTI') && destination.endsWith('.xs')) addXsFile(dist, source);
    else modules[source] = destination;
  }
  dist.set({ PM: modules });
}

function addXsFile(dist: Distribution, source: string): void {
  const translated = source.replace(/\.xs$/, '.c');
  dist.set({
    XS: { ...dist.hash('XS'), [source]: translated },
    C: [...dist.list('C'), translated],
    O_FILES: [...dist.list('O_FILES'), objectOf(dist, translated)],
  });
}
