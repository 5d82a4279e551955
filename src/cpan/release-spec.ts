// Turns a command-line argument, a path or a URL into a module requirement or a Release.
import { basename, resolve } from 'node:path';
import { isArchiveName } from '../archive/names.ts';
import { splitReleaseName } from '../perl/release-name.ts';
import { parseRange } from '../perl/version.ts';
import { ModmakeError } from '../support/errors.ts';
import { holdCredentials, unescaped, withoutCredentials } from './fetch/credentials.ts';
import { parseHttpUrl } from './fetch/urls.ts';
import type { Origin, Release } from './release.ts';

export { splitReleaseName, withoutCredentials };

export type ReleaseSpec = { module: string; range: string } | { release: Release };

const MODULE_SPEC = /^([A-Za-z_]\w*(?:::\w+)*)(?:([@~])(.*))?$/s;
const FULL_PATHNAME = /^(?:authors\/id\/)?(([A-Z])\/\2[A-Z0-9-]\/.+)$/s;
const AUTHORS_FILE = /^[A-Z][A-Z0-9-]+\/./;
const ARCHIVE_URL = /^(?:https?|file):\/\//i;
const GIT_ONLY_URL = /^(?:(?:git|ssh|git\+(?:https?|ssh|file)):\/\/|[\w.-]+@[\w.-]+:(?!:))/i;
/** GitHub and similar hosts name an archive after only the branch or tag. */
const FORGE_ARCHIVE = /\/([^/]+)\/archive\/(?:refs\/(?:heads|tags)\/)?([^/]+)$/;

export function isSafePathname(pathname: string): boolean {
  const segments = pathname.split('/');
  return !/[\\\p{Cc}]/u.test(pathname) && !segments.includes('..') && segments[0] !== '' && segments.at(-1) !== '';
}

/** Returns the path, or throws if it could lead outside `authors/id/`. `file` is where the path was read. */
export function checkPathname(pathname: string, file?: string): string {
  if (isSafePathname(pathname)) return pathname;
  const shown = JSON.stringify(withoutCredentials(pathname));
  throw new ModmakeError('bad-pathname', `the path ${shown} does not stay inside authors/id/`, {
    file,
    hint: 'a release has a path such as A/AU/AUTHOR/Foo-1.0.tar.gz',
  });
}

/** Accepts `AUTHOR/Foo-1.0.tar.gz` or `A/AU/AUTHOR/Foo-1.0.tar.gz`, and returns the long form. Otherwise undefined. */
export function fullPathname(text: string): string | undefined {
  if (!isArchiveName(text)) return undefined;
  const short = AUTHORS_FILE.test(text) ? `${text[0]}/${text.slice(0, 2)}/${text}` : undefined;
  return FULL_PATHNAME.exec(text)?.[1] ?? short;
}

function withoutExtension(file: string): string {
  return isArchiveName(file) ? file.replace(/(?:\.tar)?\.\w+$/i, '') : file;
}

/** A release's name becomes the name of a folder. */
function asFolderName(text: string): string {
  return text.replace(/[/\\\p{Cc}]/gu, '_').replace(/^\.*$/, 'unnamed');
}

function pathOfUrl(url: string): string {
  const path = url.replace(/[?#].*/s, '').replace(/\/+$/, '');
  return unescaped(path);
}

function bareUrl(url: string): string {
  // Reject a malformed URL first, because its credentials cannot be reliably removed.
  if (/^https?:/i.test(url)) parseHttpUrl(url);
  return holdCredentials(url);
}

function namedRelease(text: string, origin: Origin): Release {
  const name = asFolderName(text);
  return { name, distribution: splitReleaseName(name).distribution, origin };
}

function releaseAtUrl(url: string): Release {
  const origin: Origin = { kind: 'url', url };
  const path = pathOfUrl(url);
  const [, repository, file = basename(path)] = FORGE_ARCHIVE.exec(path) ?? [];
  const name = withoutExtension(file);
  if (repository === undefined || /^(?!v\d)[a-z].*-v?\d/i.test(name)) return namedRelease(name, origin);
  return { name: asFolderName(`${repository}-${name}`), distribution: asFolderName(repository), origin };
}

/** Makes a Release named after its origin. Credentials are removed from its URL, but fetching still uses them. */
export function releaseAt(origin: Origin): Release {
  switch (origin.kind) {
    case 'folder':
      return namedRelease(basename(resolve(origin.path)), origin);
    case 'archive':
      return namedRelease(withoutExtension(basename(origin.path)), origin);
    case 'mirror': {
      const name = withoutExtension(basename(checkPathname(origin.pathname)));
      return namedRelease(name, origin.url === undefined ? origin : { ...origin, url: bareUrl(origin.url) });
    }
    case 'url':
      return releaseAtUrl(bareUrl(origin.url));
    case 'git': {
      const url = bareUrl(origin.url.replace(/^git\+/i, ''));
      const repository = pathOfUrl(url).replace(/\/?\.git$/, '');
      const name = asFolderName(repository.split(/[/:]/).at(-1) ?? '');
      return { name, distribution: name, origin: { ...origin, url } };
    }
  }
}

export function parseGitOrigin(argument: string): Origin | undefined {
  const [, host = '', path = ''] = /^([^/]*:\/\/[^/]*|[^:]*:)(.*)$/s.exec(argument) ?? [];
  const repository = /^.*?\.git\/?(?=@|$)/s.exec(path)?.[0];
  if (!GIT_ONLY_URL.test(argument) && !(repository && ARCHIVE_URL.test(argument))) return undefined;
  const url = host + (repository ?? path.split('@')[0]);
  const ref = argument.slice(url.length + 1);
  return ref ? { kind: 'git', url, ref } : { kind: 'git', url };
}

function moduleSpec(module: string, sign: string | undefined, text: string): ReleaseSpec {
  if (sign === undefined) return { module, range: '0' };
  const range = sign === '@' ? `== ${text.trim()}` : text.trim();
  if (text.trim() === '') {
    throw new ModmakeError('bad-version-range', `${module}${sign} has no version`, {
      hint: `write ${module}, ${module}@1.02 or '${module}~>= 1.2, < 2.0'`,
    });
  }
  parseRange(range);
  return { module, range };
}

/** Parses an argument that is not a local path. Undefined if it is not a module, a release's path or a URL. */
export function parseSpec(argument: string): ReleaseSpec | undefined {
  const git = parseGitOrigin(argument);
  if (git) return { release: releaseAt(git) };
  if (ARCHIVE_URL.test(argument)) return { release: releaseAt({ kind: 'url', url: argument }) };
  const pathname = fullPathname(argument);
  if (pathname) return { release: releaseAt({ kind: 'mirror', pathname }) };
  const [, module, sign, text = ''] = MODULE_SPEC.exec(argument) ?? [];
  return module === undefined ? undefined : moduleSpec(module, sign, text);
}
