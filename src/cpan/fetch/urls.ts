import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { ModmakeError } from '../../support/errors.ts';
import { holdCredentials, unescaped, withHeldCredentials, withoutCredentials } from './credentials.ts';

/** Matches a password that starts with digits and an unescaped slash, which would be parsed as a port and a path. */
const PASSWORD_AS_PORT = /^https?:\/\/[^/@]*:\d*[/?#].*[^/]@[^/]+\//i;

function badUrl(text: string, why: string): ModmakeError {
  // `withoutCredentials` misses a password with an unescaped slash, which is a likely cause of this error.
  const shown = withoutCredentials(text.replace(/\/\/.*@/s, '//'));
  return new ModmakeError('bad-url', `'${shown}'${shown === text ? '' : ' (credentials hidden)'} ${why}`, {
    hint: 'give an https://, http:// or file:/// URL; in a password, write / # ? as %2F %23 %3F',
  });
}

export function parseHttpUrl(text: string): URL {
  if (!URL.canParse(text) || PASSWORD_AS_PORT.test(text)) throw badUrl(text, 'is not a well-formed URL');
  const url = new URL(text);
  if (url.protocol !== 'https:' && url.protocol !== 'http:') throw badUrl(text, 'is not an HTTP or HTTPS URL');
  return url;
}

/** The path that a `file:` URL names. Undefined for any other text. */
export function pathOfFileUrl(text: string): string | undefined {
  if (!/^file:/i.test(text)) return undefined;
  const path = /^file:(?:\/\/(?:localhost)?|(?!\/\/))(\/.*)$/is.exec(text)?.[1];
  if (path === undefined) throw badUrl(text, 'is not the URL of an absolute path on this machine');
  // Users often write `file://$PWD/x` without escaping, so try the path as written first.
  return resolve(existsSync(path) ? path : unescaped(path));
}

export function baseUrl(text: string): string {
  const url = parseHttpUrl(text);
  url.hash = '';
  url.pathname = url.pathname.replace(/\/*$/, '/');
  return holdCredentials(url.href);
}

/** The URL of a file below `base`, without credentials. Fetching it uses the credentials of `base`. */
export function urlBelow(base: string, path: string, query?: string): string {
  const url = new URL(withHeldCredentials(base));
  url.pathname += path.split('/').map(escapeSegment).join('/');
  if (query) url.search += `${url.search ? '&' : ''}${query}`;
  return holdCredentials(url.href);
}

function escapeSegment(segment: string): string {
  return encodeURIComponent(segment.toWellFormed()).replaceAll('%3A', ':');
}
