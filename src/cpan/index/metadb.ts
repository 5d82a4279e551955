// MetaDB's history: every row that CPAN's index has had for a module, including those of deleted releases.
import { withoutByteOrderMark } from '../../fs/files.ts';
import { ModmakeError } from '../../support/errors.ts';
import { SIZE_LIMITS } from '../fetch/limits.ts';
import { readLocalFile } from '../fetch/local-files.ts';
import { urlBelow } from '../fetch/urls.ts';
import { checkPathname } from '../release-spec.ts';
import type { CpanSession } from '../session.ts';
import type { IndexRow } from './rows.ts';

function badAnswer(url: string, problem: string): ModmakeError {
  return new ModmakeError('bad-answer', `the response from ${url} ${problem}`, {
    hint: 'check MODMAKE_METADB, and whether the server or the network requires a login',
  });
}

function parseHistory(text: string, module: string, url: string): IndexRow[] {
  if (/^\s*</.test(text)) throw badAnswer(url, 'is a web page, not a list of releases');
  return text.split('\n').flatMap((line, index) => {
    const [name, version, pathname] = line.trim().split(/\s+/);
    if (name === '') return [];
    if (name !== module || version === undefined || pathname === undefined) {
      throw badAnswer(url, `does not give ${module}, a version and a path on line ${index + 1}`);
    }
    return [{ module, version: version === 'undef' ? null : version, pathname: checkPathname(pathname, url) }];
  });
}

/** Oldest first. Empty for an unknown module, and with --offline for a module whose history is not cached. */
export async function fetchReleaseHistory(session: CpanSession, base: string, module: string): Promise<IndexRow[]> {
  const hasApiVersion = new URL(base).pathname.endsWith('/v1.0/');
  const url = urlBelow(base, `${hasApiVersion ? '' : 'v1.0/'}history/${module}`);
  const store = session.store('indexes');
  if (session.options.offline) {
    const cached = store.readRecord(url)?.text;
    return typeof cached === 'string' ? parseHistory(cached, module, url) : [];
  }
  const reply = await session.download({ url, limit: SIZE_LIMITS.releaseHistory, isText: true });
  const text = reply.kind === 'file' ? withoutByteOrderMark(readLocalFile(reply.path)).toString() : '';
  const rows = parseHistory(text, module, url);
  await store.writeRecord(url, { text });
  return rows;
}
