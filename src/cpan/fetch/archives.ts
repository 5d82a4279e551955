// Gets an archive onto the local disk: from vendor/cache, from the cache, or from the first mirror or URL that has it.
import { dirname, join } from 'node:path';
import { ModmakeError } from '../../support/errors.ts';
import type { MirrorIndexes } from '../index/mirror-index.ts';
import type { Origin } from '../release.ts';
import { checkPathname } from '../release-spec.ts';
import { type CpanSession, getOrCreate, isForbidden, isSourceFailure } from '../session.ts';
import type { CacheStore } from './cache-store.ts';
import { holdCredentials, unescaped, withHeldCredentials } from './credentials.ts';
import { validatorsIn } from './freshness.ts';
import { SIZE_LIMITS } from './limits.ts';
import { hashLocalFile, isValidGzip, statFile } from './local-files.ts';
import type { Mirror } from './mirrors.ts';
import { parseHttpUrl, pathOfFileUrl, urlBelow } from './urls.ts';
import { type ArchiveLocation, ArchiveVerifier, type LocalArchive } from './verifier.ts';

type ArchiveOrigin = Exclude<Origin, { kind: 'folder' | 'git' }>;

interface ArchiveCandidate extends ArchiveLocation {
  mirror?: Mirror;
  /** The hash that the archive at this location must have, if the lockfile has none. */
  sha256?: string | undefined;
}

function candidateInMirror(mirror: Mirror, pathname: string): ArchiveCandidate {
  const isRemote = mirror.kind === 'http';
  const locate = (path: string) => (isRemote ? urlBelow : join)(mirror.location, `authors/id/${path}`);
  const checksums = locate(join(dirname(pathname), 'CHECKSUMS'));
  return { mirror, isRemote, location: locate(pathname), listed: { pathname, checksums } };
}

function candidateAtUrl(url: string, pathname?: string): ArchiveCandidate {
  const path = pathOfFileUrl(url);
  const location = path ?? holdCredentials(parseHttpUrl(withHeldCredentials(url)).href);
  const candidate = { location, isRemote: path === undefined };
  if (pathname === undefined || !unescaped(location).endsWith(`/authors/id/${pathname}`)) return candidate;
  const beside = path === undefined ? withHeldCredentials(location) : location;
  return {
    ...candidate,
    listed: { pathname, checksums: holdCredentials(beside.replace(/[^/?]*(?=\?|$)/, 'CHECKSUMS')) },
  };
}

export class ArchiveFetcher {
  readonly #session: CpanSession;
  readonly #indexes: MirrorIndexes;
  readonly #store: CacheStore;
  readonly #verifier: ArchiveVerifier;
  readonly #fetches = new Map<string, Promise<LocalArchive>>();
  readonly #expected = new Set<string>();

  constructor(session: CpanSession, indexes: MirrorIndexes) {
    this.#session = session;
    this.#indexes = indexes;
    this.#store = session.store('archives');
    this.#verifier = new ArchiveVerifier(session);
  }

  fetch(origin: ArchiveOrigin, sha256: string | undefined, skipsVendor = false): Promise<LocalArchive> {
    const key = JSON.stringify([origin, sha256, skipsVendor]);
    return getOrCreate(this.#fetches, key, () => this.#fetch(origin, sha256?.toLowerCase(), skipsVendor));
  }

  /** Records that the mirror's index lists this archive, so that there is a warning if a later mirror supplies it. */
  expectIn(mirror: Mirror, pathname: string): void {
    this.#expected.add(`${mirror.location}\n${pathname}`);
  }

  /** The locations to try, in order. They are computed lazily, because the first usually has the archive. */
  *#candidatesFor(origin: ArchiveOrigin, hasHash: boolean): Generator<ArchiveCandidate> {
    if (origin.kind === 'archive') yield { location: origin.path, isRemote: false };
    if (origin.kind === 'url') yield candidateAtUrl(origin.url);
    if (origin.kind !== 'mirror') return;
    const pathname = checkPathname(origin.pathname);
    const { archives: mirrors, hasUserMirrors } = this.#session.mirrorConfig;
    const others = mirrors.filter(({ kind }) => kind !== 'vendor');
    const { url, sha256 } = origin.upstream ?? {};
    if (mirrors[0]?.kind === 'vendor') yield candidateInMirror(mirrors[0], pathname);
    if (origin.url !== undefined) yield candidateAtUrl(origin.url, pathname);
    if (origin.url !== undefined && !hasHash) return;
    if (hasUserMirrors) for (const mirror of others) yield candidateInMirror(mirror, pathname);
    if (url !== undefined) yield { ...candidateAtUrl(url, pathname), sha256 };
    if (!hasUserMirrors) for (const mirror of others) yield { ...candidateInMirror(mirror, pathname), sha256 };
  }

  async #fetch(origin: ArchiveOrigin, expected: string | undefined, skipsVendor: boolean): Promise<LocalArchive> {
    const candidates: ArchiveCandidate[] = [];
    const failures: ModmakeError[] = [];
    for (const candidate of this.#candidatesFor(origin, expected !== undefined)) {
      if (skipsVendor && candidate.mirror?.kind === 'vendor') continue;
      if (candidates.some(({ location }) => location === candidate.location)) continue;
      candidates.push(candidate);
      try {
        const sha256 = expected ?? candidate.sha256;
        const archive = await (candidate.isRemote
          ? this.#fromServer(candidate, sha256)
          : this.#fromDisk(candidate, sha256));
        if (!archive) continue;
        for (const { message } of failures) this.#session.warn(`${message}; another mirror was used`);
        if (expected === undefined && failures.length === 0) this.#warnIfExpectedIn(candidates.slice(0, -1));
        return archive;
      } catch (error) {
        if (!isSourceFailure(error) || !this.#mayTryNext(candidate, error, expected)) throw error;
        failures.push(error);
      }
    }
    const [failure] = failures;
    if (failure) throw failures.find(({ code }) => code === 'checksum-mismatch') ?? failure;
    const isAnyCopy = origin.kind === 'mirror' && (origin.url === undefined || expected !== undefined);
    const cached = isAnyCopy && (await this.#findCachedFromAnyMirror(origin.pathname, expected));
    if (cached) return cached;
    throw this.#notFound(origin, candidates);
  }

  #warnIfExpectedIn(passed: readonly ArchiveCandidate[]): void {
    for (const { mirror, listed } of passed) {
      if (!mirror || !this.#expected.has(`${mirror.location}\n${listed?.pathname}`)) continue;
      this.#session.warn(`${mirror.location} lists ${listed?.pathname}, but does not have it; another mirror was used`);
    }
  }

  #mayTryNext({ mirror }: ArchiveCandidate, failure: ModmakeError, expected: string | undefined): boolean {
    // The user must fix a bad file in vendor/cache, or the sync would fail later on a machine with no mirror.
    if (mirror?.kind === 'vendor') return false;
    // The archive on a user's own mirror may be patched, and only a hash can prove that another mirror's is the same.
    return !mirror || !this.#session.mirrorConfig.hasUserMirrors || expected !== undefined || isForbidden(failure);
  }

  async #findCached(sha256: unknown): Promise<LocalArchive | undefined> {
    const path = await this.#store.findByHash(sha256);
    return path === undefined ? undefined : { path, sha256: String(sha256) };
  }

  /** Two private mirrors may have different files at one path, so only --offline looks one up without a hash. */
  #findCachedFromAnyMirror(pathname: string, expected: string | undefined): Promise<LocalArchive | undefined> {
    const byName = this.#session.options.offline ? this.#store.readRecord(pathname)?.sha256 : undefined;
    return this.#findCached(expected ?? byName);
  }

  async #fromDisk(candidate: ArchiveLocation, expected: string | undefined): Promise<LocalArchive | undefined> {
    if (!statFile(candidate.location, Number.POSITIVE_INFINITY)) return undefined;
    const archive = { path: candidate.location, sha256: await hashLocalFile(candidate.location) };
    await this.#verifier.verify(archive, candidate, expected);
    return archive;
  }

  async #fromServer(candidate: ArchiveCandidate, expected: string | undefined): Promise<LocalArchive | undefined> {
    const record = expected === undefined ? this.#store.readRecord(candidate.location) : undefined;
    const cached = await this.#findCached(expected ?? record?.sha256);
    if (this.#session.options.offline) return cached;
    if (!cached) return this.#download(candidate, expected);
    if (!record || this.#isCacheCurrent(candidate, Number(record.checkedAt))) return cached;
    try {
      return (await this.#download(candidate, undefined, { archive: cached, record })) ?? (candidate.listed && cached);
    } catch (error) {
      if (!isSourceFailure(error) || error.code !== 'download-failed') throw error;
      this.#session.warn(`${error.message}; using the copy in the cache`);
      return cached;
    }
  }

  /**
   * Whether a cached archive can be used without asking the server. The content at a plain URL may change at any time.
   * A file in a mirror is replaced only by an upload, which changes the index too.
   */
  #isCacheCurrent({ listed, mirror }: ArchiveCandidate, checkedAt: number): boolean {
    if (!mirror && this.#session.options.refresh) return false;
    return listed !== undefined && checkedAt > 0 && checkedAt >= (mirror ? this.#indexes.changedAt(mirror) : 0);
  }

  async #download(
    candidate: ArchiveLocation,
    expected: string | undefined,
    cached?: { archive: LocalArchive; record: Record<string, unknown> },
  ): Promise<LocalArchive | undefined> {
    const { location: url, listed } = candidate;
    const validators = cached && validatorsIn(cached.record);
    const replying = this.#session.download({ url, limit: SIZE_LIMITS.archive, validators });
    if (expected === undefined && !cached) this.#verifier.prefetchChecksums(candidate);
    const reply = await replying;
    if (reply.kind === 'missing') return undefined;
    if (reply.kind === 'unchanged') {
      await this.#store.writeRecord(url, { ...cached?.record, checkedAt: Date.now() });
      return cached?.archive;
    }
    if (reply.isWebPage) {
      throw new ModmakeError('download-failed', `${url} is a web page, not an archive`, {
        hint: 'check the URL, and whether the server or the network requires a login',
      });
    }
    const isVerified = await this.#verifier.verify(reply, candidate, expected);

    const { sha256 } = reply;
    const path = await this.#store.addByHash(sha256, reply.path);
    // A file that may be damaged gets no `checkedAt`, so it is downloaded again in case the mirror has fixed it.
    const isIntact = isVerified || (this.#session.options.cache !== undefined && (await isValidGzip(path)));
    await this.#store.writeRecord(url, isIntact ? { sha256, ...reply.validators, checkedAt: Date.now() } : { sha256 });
    if (listed) await this.#store.writeRecord(listed.pathname, { sha256 });
    return { path, sha256 };
  }

  #notFound(origin: ArchiveOrigin, candidates: readonly ArchiveCandidate[]): ModmakeError {
    if (origin.kind === 'archive') {
      const details = { file: origin.path, hint: 'check its name and folder' };
      return new ModmakeError('no-such-file', 'there is no such archive', details);
    }
    const what = origin.kind === 'mirror' ? origin.pathname : candidates[0]?.location;
    const namesOf = (some: readonly ArchiveCandidate[]) =>
      some.map(({ mirror, location }) => mirror?.location ?? location);
    if (this.#session.options.offline && candidates.some(({ isRemote }) => isRemote)) {
      const asked = [...namesOf(candidates.filter(({ isRemote }) => !isRemote)), 'the cache'].join(' or ');
      return new ModmakeError('offline', `${what} is not in ${asked}, and cannot be downloaded with --offline`, {
        hint: 'run this once without --offline',
      });
    }
    if (origin.kind === 'url' || (origin.url !== undefined && candidates.at(-1)?.mirror === undefined))
      return new ModmakeError('no-such-release', `${candidates.at(-1)?.location} was not found`, {
        hint: 'check the URL',
      });
    return new ModmakeError('no-such-release', `${what} was not found in ${namesOf(candidates).join(' or ')}`, {
      hint: 'check the name of the release, or choose another mirror with --mirror',
    });
  }
}
