import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { ModmakeError } from '../support/errors.ts';
import { holdCredentials, unescaped, withHeldCredentials, withoutCredentials } from './credentials.ts';

/** A password of digits and a bare slash reads as a port and a path. */
const PASSWORD_AS_PORT = /^https?:\/\/[^/@]*:\d*[/?#].*[^/]@[^/]+\//i;

function badUrl(text: string, why: string): ModmakeError {
  // A password with a bare slash in it hides from `withoutCredentials`, and is a likely cause.
  const shown = withoutCredentials(text.replace(/\/\/.*@/s, '//'));
  return new ModmakeError('bad-url', `'${shown}'${shown === text ? '' : ', with its credentials,'} ${why}`, {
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
  if (path === undefined) throw badUrl(text, 'does not name an absolute path on this machine');
  // `file://$PWD/x` is how people write one, and that escapes nothing.
  return resolve(existsSync(path) ? path : unescaped(path));
}

export function baseUrl(text: string): string {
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
