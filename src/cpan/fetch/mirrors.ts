// Decides which mirrors and metadata services are used, and in what order.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { ModmakeError } from '../../support/errors.ts';
import { PUBLIC_HOSTS } from '../public-hosts.ts';
import type { ReleaseSourceOptions } from '../source-options.ts';
import { baseUrl, pathOfFileUrl } from './urls.ts';

/** Below a mirror's root. */
export const INDEX_PATH = 'modules/02packages.details.txt.gz';

/** The index may also be uncompressed. The first path that exists is used. */
export const INDEX_PATHS = [INDEX_PATH, 'modules/02packages.details.txt'];

export interface Mirror {
  kind: 'vendor' | 'folder' | 'http';
  /** A folder's path, or a URL that ends in a slash and has no credentials. */
  location: string;
}

export interface MirrorConfig {
  /** The user named the mirrors, so they may hold private or patched releases. */
  hasUserMirrors: boolean;
  indexes: Mirror[];
  archives: Mirror[];
  /** The base URL of MetaCPAN's API, without `download_url/`. */
  metacpan: string | undefined;
  /** The URL of a MetaDB, with or without its `v1.0/`. */
  metadb: string | undefined;
}

function parseMirror(text: string): Mirror {
  // Credentials without a scheme would be taken for a folder, and messages would then show the password.
  if (/^[^/:]+:(?!\/\/)[^@]*@/.test(text) && !/^file:/i.test(text) && !existsSync(text)) {
    const message = `the mirror …${text.slice(text.lastIndexOf('@'))} is neither a URL nor a folder`;
    throw new ModmakeError('bad-url', message, { hint: 'start it with https://' });
  }
  const folder = pathOfFileUrl(text) ?? (/^[a-z][a-z0-9+.-]*:\/\//i.test(text) ? undefined : resolve(text));
  return folder === undefined ? { kind: 'http', location: baseUrl(text) } : { kind: 'folder', location: folder };
}

/** Splits at commas and line breaks. A space separates only before a URL or path, as folder names may have spaces. */
function splitMirrorList(list: string): string[] {
  if (existsSync(list)) return [list];
  const parts = list.split(/,(?![^\s/,]*@)|\n|\s(?=[a-z]+:\/\/|\.{0,2}\/)/i);
  const mirrors = parts.map((part) => part.trim()).filter((part) => part !== '');
  if (mirrors.length > 0 || list === '') return mirrors;
  // A list of only separators probably comes from unset shell variables, so do not fall back to public CPAN.
  throw new ModmakeError('bad-mirror', `MODMAKE_MIRROR is '${list}', which contains no mirror`, {
    hint: 'give URLs or folders, or unset it',
  });
}

export function mirrorConfigFrom({ mirrors = [], vendorCache, env }: ReleaseSourceOptions): MirrorConfig {
  const named = (mirrors.length > 0 ? mirrors : splitMirrorList(env.MODMAKE_MIRROR ?? '')).map(parseMirror);
  const vendor: Mirror[] = vendorCache === undefined ? [] : [{ kind: 'vendor', location: resolve(vendorCache) }];
  const metacpan = env.MODMAKE_METACPAN ? baseUrl(env.MODMAKE_METACPAN) : undefined;
  const metadb = env.MODMAKE_METADB ? baseUrl(env.MODMAKE_METADB) : undefined;
  if (named.length > 0) {
    return { hasUserMirrors: true, indexes: [...vendor, ...named], archives: [...vendor, ...named], metacpan, metadb };
  }
  const indexes = [...vendor, parseMirror(PUBLIC_HOSTS.cpan)];
  return {
    hasUserMirrors: false,
    indexes,
    archives: [...indexes, parseMirror(PUBLIC_HOSTS.backpan)],
    metacpan: metacpan ?? PUBLIC_HOSTS.metacpan,
    metadb: metadb ?? PUBLIC_HOSTS.metadb,
  };
}
