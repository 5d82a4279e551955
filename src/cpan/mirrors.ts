// Which places are asked, and in what order.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { ModmakeError } from '../support/errors.ts';
import { holdCredentials, withHeldCredentials, withoutCredentials } from './credentials.ts';
import type { SourceOptions } from './options.ts';
import { PUBLIC_HOSTS } from './public-hosts.ts';

/** Below a mirror's root. */
export const INDEX_PATH = 'modules/02packages.details.txt.gz';

export interface Mirror {
  kind: 'vendor' | 'folder' | 'http';
  /** A folder's path, or a URL that ends in a slash and has no credentials. */
  location: string;
}

export interface Places {
  indexes: Mirror[];
  archives: Mirror[];
  /** The URL that `download_url/` lies below. */
  metacpan: string | undefined;
}

function badUrl(text: string, why: string): ModmakeError {
  // A password with a bare slash in it hides from `withoutCredentials`, and is a likely cause.
  const shown = withoutCredentials(text.replace(/\/\/.*@/s, '//'));
  return new ModmakeError('bad-url', `'${shown}' ${why}`, {
    hint: 'give an https://, http:// or file:/// URL; in a password, write / # ? as %2F %23 %3F',
  });
}

export function parseHttpUrl(text: string): URL {
  if (!URL.canParse(text)) throw badUrl(text, 'is not a URL');
  const url = new URL(text);
  if (url.protocol !== 'https:' && url.protocol !== 'http:') throw badUrl(text, 'is not an HTTP or HTTPS URL');
  return url;
}

/** The path that a `file:` URL names. Undefined for any other text. */
export function pathOfFileUrl(text: string): string | undefined {
  if (!/^file:/i.test(text)) return undefined;
  const path = /^file:(?:\/\/(?:localhost)?|(?!\/\/))(\/.*)$/is.exec(text)?.[1];
  if (path === undefined) throw badUrl(text, 'does not name an absolute path on this machine');
  // `file://$PWD/x` is how people write one, and that escapes nothing.
  return resolve(existsSync(path) ? path : process.getBuiltinModule('node:querystring').unescape(path));
}

function baseUrl(text: string): string {
  const url = parseHttpUrl(text);
  url.hash = '';
  url.pathname = url.pathname.replace(/\/*$/, '/');
  return holdCredentials(url.href);
}

/** The URL of a file below a base, without credentials. It is fetched with the base's. */
export function urlBelow(base: string, path: string, query?: string): string {
  const url = new URL(withHeldCredentials(base));
  url.pathname += path.split('/').map(escapeSegment).join('/');
  if (query) url.search += `${url.search ? '&' : ''}${query}`;
  return holdCredentials(url.href);
}

function escapeSegment(segment: string): string {
  return encodeURIComponent(segment.toWellFormed()).replaceAll('%3A', ':');
}

function mirrorAt(text: string): Mirror {
  const folder = pathOfFileUrl(text) ?? (/^[a-z][a-z0-9+.-]*:\/\//i.test(text) ? undefined : resolve(text));
  return folder === undefined ? { kind: 'http', location: baseUrl(text) } : { kind: 'folder', location: folder };
}

/** Commas part the mirrors. So does white space before a URL or a path, as a folder's name may hold spaces. */
function splitMirrorList(list: string): string[] {
  if (existsSync(list)) return [list];
  const parts = list.split(/,(?![^\s/,]*@)|\n|\s(?=[a-z]+:\/\/|\.{0,2}\/)/i);
  return parts.map((part) => part.trim()).filter((part) => part !== '');
}

export function placesFrom({ mirrors = [], vendorCache, env }: SourceOptions): Places {
  const named = (mirrors.length > 0 ? mirrors : splitMirrorList(env.MODMAKE_MIRROR ?? '')).map(mirrorAt);
  const vendor: Mirror[] = vendorCache === undefined ? [] : [{ kind: 'vendor', location: resolve(vendorCache) }];
  const metacpan = env.MODMAKE_METACPAN ? baseUrl(env.MODMAKE_METACPAN) : undefined;
  if (named.length > 0) return { indexes: [...vendor, ...named], archives: [...vendor, ...named], metacpan };
  const indexes = [...vendor, mirrorAt(PUBLIC_HOSTS.cpan)];
  return {
    indexes,
    archives: [...indexes, mirrorAt(PUBLIC_HOSTS.backpan)],
    metacpan: metacpan ?? PUBLIC_HOSTS.metacpan,
  };
}
