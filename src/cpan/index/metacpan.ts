// Queries MetaCPAN's download_url API, which also knows releases that the index no longer lists.
import { parseRange, type VersionCondition } from '../../perl/version.ts';
import { ModmakeError } from '../../support/errors.ts';
import { isSha256 } from '../fetch/cache-store.ts';
import { holdCredentials, unescaped, withoutCredentials } from '../fetch/credentials.ts';
import { SIZE_LIMITS } from '../fetch/limits.ts';
import { readLocalFile } from '../fetch/local-files.ts';
import { urlBelow } from '../fetch/urls.ts';
import type { Release } from '../release.ts';
import { releaseAt } from '../release-spec.ts';
import type { CpanSession } from '../session.ts';

export interface MetacpanAnswer {
  release: Release;
  /** The module's version: the exact one that was requested, or else the one in the response. */
  version: string | null;
}

function badAnswer(url: string, why: string): ModmakeError {
  return new ModmakeError('bad-answer', `the response from ${url} ${why}`, {
    hint: 'try again later, or give the path of the release, as AUTHOR/Name-1.0.tar.gz',
  });
}

function parseAnswer(text: string, url: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text));
  } catch {
    throw badAnswer(url, 'is not JSON');
  }
}

function releaseIn({ download_url: link, checksum_sha256: sha256 }: Record<string, unknown>, url: string): Release {
  const target = typeof link === 'string' && URL.canParse(link) ? new URL(link) : undefined;
  const pathname = /\/authors\/id\/(.+)/.exec(target?.pathname ?? '')?.[1];
  if (!target || pathname === undefined) throw badAnswer(url, 'has no archive URL below authors/id/');
  const isSafe = target.protocol === 'https:' || (target.protocol === 'http:' && url.startsWith('http:'));
  // An unsafe URL is dropped, and the release is then downloaded from the mirrors.
  const upstream = { ...(isSafe && { url: holdCredentials(target.href) }), ...(isSha256(sha256) && { sha256 }) };
  return releaseAt({ kind: 'mirror', pathname: unescaped(pathname), upstream });
}

async function fetchAnswer(session: CpanSession, url: string): Promise<Record<string, unknown> | undefined> {
  const store = session.store('indexes');
  if (session.options.offline) return store.readRecord(url);
  const reply = await session.download({ url, limit: SIZE_LIMITS.metacpanAnswer, isText: true });
  if (reply.kind !== 'file') return undefined;
  const answer = parseAnswer(readLocalFile(reply.path).toString(), url);
  const { download_url: link, checksum_sha256, version } = answer;
  await store.writeRecord(url, { download_url: withoutCredentials(String(link)), checksum_sha256, version });
  return answer;
}

/** Given two bounds with the same operator, MetaCPAN would use only the last. */
function strictestOfEachKind(conditions: readonly VersionCondition[]): VersionCondition[] {
  const isStricter = (other: VersionCondition, { operator, version }: VersionCondition) =>
    other.operator === operator && other.version.compare(version) === (operator.startsWith('>') ? 1 : -1);
  return conditions.filter((each) => each.operator === '!=' || !conditions.some((other) => isStricter(other, each)));
}

export async function queryMetacpan(
  session: CpanSession,
  base: string,
  module: string,
  range: string,
): Promise<MetacpanAnswer | undefined> {
  const conditions = strictestOfEachKind(parseRange(range));
  // MetaCPAN requires an operator on every term, and accepts == only as the single term.
  const exact = conditions.find(({ operator }) => operator === '==');
  const terms = (exact ? [exact] : conditions).map(({ operator, version }) => `${operator}${version}`);
  const url = urlBelow(base, `download_url/${module}`, `version=${encodeURIComponent(terms.join(','))}`);
  const answer = await fetchAnswer(session, url);
  if (!answer) return undefined;
  const stated = ['string', 'number'].includes(typeof answer.version) ? String(answer.version) : null;
  return { release: releaseIn(answer, url), version: exact?.version.text ?? stated };
}
