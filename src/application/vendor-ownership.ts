// vendor/cache may be a mirror that others use too, or a link to one. `vendor` then only adds archives.
import { dirname, join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { INDEX_PATH } from '../cpan/mirrors.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { isInside } from '../fs/files.ts';
import type { Application } from './application.ts';

const BUNDLER = /^Written-By:[ \t]*(?:modmake|Carton)\b/im;
/** Far more than any application's bundle, and less than CPAN's index. */
const MAX_BUNDLE_INDEX_BYTES = 16 << 20;

/** The first link on the way from the application's folder to this path. */
export function linkOnTheWay(fs: FileSystem, root: string, path: string): string | undefined {
  if (!isInside(path, root)) return undefined;
  return linkOnTheWay(fs, root, dirname(path)) ?? (fs.lstat(path)?.kind === 'symlink' ? path : undefined);
}

function parseIndex(bytes: Buffer): { isBundle: boolean; rows: string[] } {
  const text = gunzipSync(bytes, { maxOutputLength: MAX_BUNDLE_INDEX_BYTES }).toString('latin1');
  const [header = '', ...body] = text.split(/\r?\n\r?\n/);
  const rows = body.flatMap((part) => part.split('\n')).map((row) => row.trim().replace(/\s+/g, ' '));
  return { isBundle: BUNDLER.test(header), rows: rows.filter(Boolean) };
}

/** Why the index that is there may not be replaced by `next`, if it may not. */
export function whyIndexIsForeign(fs: FileSystem, application: Application, next: Buffer): string | undefined {
  const path = join(application.vendorCache, INDEX_PATH);
  const notOurs = 'its index was not written by `modmake vendor` or `carton bundle`';
  if (fs.lstat(path.replace(/\.gz$/, '')) && !fs.lstat(path)) return notOurs;
  if (!fs.lstat(path)) return undefined;
  const link = linkOnTheWay(fs, application.root, path);
  if (link === path) return `${link} is a link`;
  try {
    const { isBundle, rows } = parseIndex(fs.readFile(path));
    if (!isBundle) return notOurs;
    // Behind a link it may be another application's bundle, so it may only grow.
    const nextRows = new Set(parseIndex(next).rows);
    return link && !rows.every((row) => nextRows.has(row)) ? `${link} is a link` : undefined;
  } catch {
    return notOurs;
  }
}
