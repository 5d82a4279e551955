// Gets an archive onto the local disk: from vendor/cache, from the cache, or from the first mirror or URL that has it.
import { dirname, join } from 'node:path';
import { ModmakeError } from '../support/errors.ts';
import { holdCredentials, unescaped, withHeldCredentials } from './credentials.ts';
import { validatorsIn } from './freshness.ts';
import type { Indexes } from './indexes.ts';
import { SIZE_LIMITS } from './limits.ts';
import { hashLocalFile, isWholeGzip, statFile } from './local-files.ts';
import type { Mirror } from './mirrors.ts';
import { checkPathname } from './names.ts';
import type { Origin } from './release.ts';
import { isForbidden, isPlaceFailure, once, type Session } from './session.ts';
import type { Store } from './store.ts';
import { parseHttpUrl, pathOfFileUrl, urlBelow } from './urls.ts';
import { type Archive, type Place, Verifier } from './verifier.ts';

type ArchiveOrigin = Exclude<Origin, { kind: 'folder' | 'git' }>;

interface Candidate extends Place {
  mirror?: Mirror;
  /** The hash that the archive at this location must have, if the lockfile has none. */
  sha256?: string | undefined;
}

function placeInMirror(mirror: Mirror, pathname: string): Candidate {
  const isRemote = mirror.kind === 'http';
  const locate = (path: string) => (isRemote ? urlBelow : join)(mirror.location, `authors/id/${path}`);
  const checksums = locate(join(dirname(pathname), 'CHECKSUMS'));
  return { mirror, isRemote, location: locate(pathname), listed: { pathname, checksums } };
}

function placeAtUrl(url: string, pathname?: string): Candidate {
  const path = pathOfFileUrl(url);
  const location = path ?? holdCredentials(parseHttpUrl(withHeldCredentials(url)).href);
  const place = { location, isRemote: path === undefined };
  if (pathname === undefined || !unescaped(location).endsWith(`/authors/id/${pathname}`)) return place;
  const beside = path === undefined ? withHeldCredentials(location) : location;
  return { ...place, listed: { pathname, checksums: holdCredentials(beside.replace(/[^/?]*(?=\?|$)/, 'CHECKSUMS')) } };
}

export class Archives {
  readonly #session: Session;
  readonly #indexes: Indexes;
  readonly #store: Store;
  readonly #verifier: Verifier;
  readonly #fetches = new Map<string, Promise<Archive>>();
  readonly #expected = new Set<string>();

  constructor(session: Session, indexes: Indexes) {
    this.#session = session;
    this.#indexes = indexes;
    this.#store = session.store('archives');
    this.#verifier = new Verifier(session);
  }

  fetch(origin: ArchiveOrigin, sha256: string | undefined, skipsVendor = false): Promise<Archive> {
    const key = JSON.stringify([origin, sha256, skipsVendor]);
    return once(this.#fetches, key, () => this.#fetch(origin, sha256?.toLowerCase(), skipsVendor));
  }

  /** Records that the mirror's index lists this archive, so that there is a warning if a later mirror supplies it. */
  expectIn(mirror: Mirror, pathname: string): void {
    this.#expected.add(`${mirror.location}\n${pathname}`);
  }

  /** The locations to try, in order. They are computed lazily, because the first usually has the archive. */
  *#placesOf(origin: ArchiveOrigin, hasHash: boolean): Generator<Candidate> {
    if (origin.kind === 'archive') yield { location: origin.path, isRemote: false };
    if (origin.kind === 'url') yield placeAtUrl(origin.url);
    if (origin.kind !== 'mirror') return;
    const pathname = checkPathname(origin.pathname);
    const { archives: mirrors, areNamed } = this.#session.places;
    const others = mirrors.filter(({ kind }) => kind !== 'vendor');
    const { url, sha256 } = origin.upstream ?? {};
    if (mirrors[0]?.kind === 'vendor') yield placeInMirror(mirrors[0], pathname);
    if (origin.url !== undefined) yield placeAtUrl(origin.url, pathname);
    if (origin.url !== undefined && !hasHash) return;
    if (areNamed) for (const mirror of others) yield placeInMirror(mirror, pathname);
    if (url !== undefined) yield { ...placeAtUrl(url, pathname), sha256 };
    if (!areNamed) for (const mirror of others) yield { ...placeInMirror(mirror, pathname), sha256 };
  }

  async #fetch(origin: ArchiveOrigin, expected: string | undefined, skipsVendor: boolean): Promise<Archive> {
    const places: Candidate[] = [];
    const failures: ModmakeError[] = [];
    for (const place of this.#placesOf(origin, expected !== undefined)) {
      if (skipsVendor && place.mirror?.kind === 'vendor') continue;
      if (places.some(({ location }) => location === place.location)) continue;
      places.push(place);
      try {
        const sha256 = expected ?? place.sha256;
        const archive = await (place.isRemote ? this.#fromServer(place, sha256) : this.#fromDisk(place, sha256));
        if (!archive) continue;
        for (const { message } of failures) this.#session.warn(`${message}; another mirror was used`);
        if (expected === undefined && failures.length === 0) this.#warnIfExpectedIn(places.slice(0, -1));
        return archive;
      } catch (error) {
        if (!isPlaceFailure(error) || !this.#mayPassOver(place, error, expected)) throw error;
        failures.push(error);
      }
    }
    const [failure] = failures;
    if (failure) throw failures.find(({ code }) => code === 'checksum-mismatch') ?? failure;
    const isAnyCopy = origin.kind === 'mirror' && (origin.url === undefined || expected !== undefined);
    const kept = isAnyCopy && (await this.#keptFromAnyMirror(origin.pathname, expected));
    if (kept) return kept;
    throw this.#notFound(origin, places);
  }

  #warnIfExpectedIn(passed: readonly Candidate[]): void {
    for (const { mirror, listed } of passed) {
      if (!mirror || !this.#expected.has(`${mirror.location}\n${listed?.pathname}`)) continue;
      this.#session.warn(`${mirror.location} lists ${listed?.pathname}, but does not have it; another mirror was used`);
    }
  }

  #mayPassOver({ mirror }: Candidate, failure: ModmakeError, expected: string | undefined): boolean {
    // The user must fix a bad file in vendor/cache, or the sync would fail later on a machine with no mirror.
    if (mirror?.kind === 'vendor') return false;
    // The archive on a user's own mirror may be patched, and only a hash can prove that another mirror's is the same.
    return !mirror || !this.#session.places.areNamed || expected !== undefined || isForbidden(failure);
  }

  async #kept(sha256: unknown): Promise<Archive | undefined> {
    const path = await this.#store.findByHash(sha256);
    return path === undefined ? undefined : { path, sha256: String(sha256) };
  }

  /** Two private mirrors may have different files at one path, so only --offline looks one up without a hash. */
  #keptFromAnyMirror(pathname: string, expected: string | undefined): Promise<Archive | undefined> {
    const byName = this.#session.options.offline ? this.#store.readRecord(pathname)?.sha256 : undefined;
    return this.#kept(expected ?? byName);
  }

  async #fromDisk(place: Place, expected: string | undefined): Promise<Archive | undefined> {
    if (!statFile(place.location, Number.POSITIVE_INFINITY)) return undefined;
    const archive = { path: place.location, sha256: await hashLocalFile(place.location) };
    await this.#verifier.verify(archive, place, expected);
    return archive;
  }

  async #fromServer(place: Candidate, expected: string | undefined): Promise<Archive | undefined> {
    const record = expected === undefined ? this.#store.readRecord(place.location) : undefined;
    const kept = await this.#kept(expected ?? record?.sha256);
    if (this.#session.options.offline) return kept;
    if (!kept) return this.#download(place, expected);
    if (!record || this.#isSettled(place, Number(record.checkedAt))) return kept;
    try {
      return (await this.#download(place, undefined, { archive: kept, record })) ?? (place.listed && kept);
    } catch (error) {
      if (!isPlaceFailure(error) || error.code !== 'download-failed') throw error;
      this.#session.warn(`${error.message}; using the copy in the cache`);
      return kept;
    }
  }

  /**
   * Whether a cached archive can be used without asking the server. The content at a plain URL may change at any time.
   * A file in a mirror is replaced only by an upload, which changes the index too.
   */
  #isSettled({ listed, mirror }: Candidate, checkedAt: number): boolean {
    if (!mirror && this.#session.options.refresh) return false;
    return listed !== undefined && checkedAt > 0 && checkedAt >= (mirror ? this.#indexes.changedAt(mirror) : 0);
  }

  async #download(
    place: Place,
    expected: string | undefined,
    kept?: { archive: Archive; record: Record<string, unknown> },
  ): Promise<Archive | undefined> {
    const { location: url, listed } = place;
    const validators = kept && validatorsIn(kept.record);
    const replying = this.#session.download({ url, limit: SIZE_LIMITS.archive, validators });
    if (expected === undefined && !kept) this.#verifier.prepare(place);
    const reply = await replying;
    if (reply.kind === 'missing') return undefined;
    if (reply.kind === 'unchanged') {
      await this.#store.writeRecord(url, { ...kept?.record, checkedAt: Date.now() });
      return kept?.archive;
    }
    if (reply.isWebPage) {
      throw new ModmakeError('download-failed', `${url} is a web page, not an archive`, {
        hint: 'check the URL, and whether the server or the network requires a login',
      });
    }
    const isVerified = await this.#verifier.verify(reply, place, expected);

    const { sha256 } = reply;
    const path = await this.#store.keepByHash(sha256, reply.path);
    // A file that may be damaged gets no `checkedAt`, so it is downloaded again in case the mirror has fixed it.
    const isSound = isVerified || (this.#session.options.cache !== undefined && (await isWholeGzip(path)));
    await this.#store.writeRecord(url, isSound ? { sha256, ...reply.validators, checkedAt: Date.now() } : { sha256 });
    if (listed) await this.#store.writeRecord(listed.pathname, { sha256 });
    return { path, sha256 };
  }

  #notFound(origin: ArchiveOrigin, places: readonly Candidate[]): ModmakeError {
    if (origin.kind === 'archive') {
      const details = { file: origin.path, hint: 'check its name and folder' };
      return new ModmakeError('no-such-file', 'there is no such archive', details);
    }
    const what = origin.kind === 'mirror' ? origin.pathname : places[0]?.location;
    const namesOf = (some: readonly Candidate[]) => some.map(({ mirror, location }) => mirror?.location ?? location);
    if (this.#session.options.offline && places.some(({ isRemote }) => isRemote)) {
      const asked = [...namesOf(places.filter(({ isRemote }) => !isRemote)), 'the cache'].join(' or ');
      return new ModmakeError('offline', `${what} is not in ${asked}, and cannot be downloaded with --offline`, {
        hint: 'run this once without --offline',
      });
    }
    if (origin.kind === 'url' || (origin.url !== undefined && places.at(-1)?.mirror === undefined))
      return new ModmakeError('no-such-release', `${places.at(-1)?.location} was not found`, { hint: 'check the URL' });
    return new ModmakeError('no-such-release', `${what} was not found in ${namesOf(places).join(' or ')}`, {
      hint: 'check its name, or name a mirror that has it with --mirror',
    });
  }
}
