import { gunzipSync, gzipSync } from 'node:zlib';
import type { FileSystem } from '../../fs/file-system.ts';
import { writeFileAtomically } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { toBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { modmakeVersion } from '../../support/package.ts';
import { INDEX_PATH } from '../fetch/mirrors.ts';
import type { Release } from '../release.ts';
import { checkPathname } from '../release-spec.ts';
import { compareKeys } from './parse-index.ts';
import type { IndexRow } from './rows.ts';

/** If two releases provide a package, the later one gets the row, as in the index that Carton writes. */
function rowsOf(releases: Iterable<Release>): IndexRow[] {
  const rows = new Map<string, IndexRow>();
  for (const { origin, provides = {} } of releases) {
    if (origin.kind !== 'mirror') continue;
    const pathname = checkPathname(origin.pathname);
    for (const [module, version] of Object.entries(provides)) rows.set(module, { module, version, pathname });
  }
  return [...rows.values()].sort(
    ({ module: left }, { module: right }) =>
      compareKeys(left.toLowerCase(), right.toLowerCase()) || compareKeys(left, right),
  );
}

function formatRow({ module, version, pathname }: IndexRow): string {
  const shown = version || 'undef';
  if (/\s/.test(module + shown + pathname)) {
    throw new ModmakeError(
      'bad-index',
      `cannot write an index row for '${module}' version '${shown}' in '${pathname}'`,
      {
        hint: 'a name, a version and a path must have no white space',
      },
    );
  }
  return `${module} ${shown.padStart(38 - module.length)}  ${pathname}\n`;
}

/** The bytes of a 02packages.details.txt.gz. Releases that are not from a mirror are left out. */
export function formatIndex(releases: Iterable<Release>, date = new Date()): Buffer {
  const rows = rowsOf(releases);
  const header = {
    File: '02packages.details.txt',
    Description: 'The packages of the releases in authors/id/',
    Columns: 'package name, version, path',
    'Written-By': `modmake ${modmakeVersion}`,
    'Line-Count': rows.length,
    'Last-Updated': date.toUTCString(),
  };
  const lines = Object.entries(header).map(([key, value]) => `${`${key}:`.padEnd(14)}${value}\n`);
  return gzipSync(toBytes(`${lines.join('')}\n${rows.map(formatRow).join('')}`));
}

function hasSameRows(fs: FileSystem, path: string, index: Buffer): boolean {
  const rowsIn = (bytes: Uint8Array) => gunzipSync(bytes).toString('latin1').split('\n\n')[1];
  try {
    return rowsIn(fs.readFile(path)) === rowsIn(index);
  } catch {
    return false;
  }
}

/** Writes the index of the mirror in `folder`, unless only its header, such as the date, would change. */
export function writeIndex(folder: string, releases: Iterable<Release>, fs: FileSystem = new NodeFileSystem()): void {
  const [path, index] = [`${folder}/${INDEX_PATH}`, formatIndex(releases)];
  if (!hasSameRows(fs, path, index)) writeFileAtomically(fs, path, index);
}
