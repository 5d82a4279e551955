// Finds the releases that provide a module: first in each mirror's index, and then older ones in MetaDB or MetaCPAN.
import { hasGeneratedVersion } from '../../meta/own-file.ts';
import { compareReleases } from '../../perl/release-name.ts';
import { compareVersions, joinRanges, parseRange, satisfies, withoutUpperBounds } from '../../perl/version.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { ArchiveFetcher } from '../fetch/archives.ts';
import type { Mirror } from '../fetch/mirrors.ts';
import type { Release, ReleaseOffer } from '../release.ts';
import { checkPathname, releaseAt } from '../release-spec.ts';
import { type CpanSession, isSourceFailure } from '../session.ts';
import type { MirrorIndex, MirrorIndexes } from './mirror-index.ts';
import type { IndexRow } from './rows.ts';

const isPerl = ({ distribution }: Release) => distribution === 'perl';
const isVendor = ({ kind }: Mirror) => kind === 'vendor';
const authorOf = ({ pathname }: IndexRow) => pathname.split('/')[2];

function releaseOf({ module, version, pathname }: IndexRow): Release {
  return { ...releaseAt({ kind: 'mirror', pathname }), provides: { [module]: version } };
}

/** CPAN has one row per module, but a private index may list every version. For equal versions, the later row wins. */
function newestFirst(rows: readonly IndexRow[]): IndexRow[] {
  return rows.toReversed().sort((left, right) => compareVersions(right.version, left.version));
}

function inRange(range: string): (row: IndexRow) => boolean {
  return ({ version }) => satisfies(version ?? undefined, range);
}

function fits({ release: { provides = {} }, lacksModule }: ReleaseOffer, module: string, range: string): boolean {
  return !lacksModule && (!Object.hasOwn(provides, module) || satisfies(provides[module] ?? undefined, range));
}

/** The state of one module's lookup. */
interface ModuleLookup {
  module: string;
  range: string;
  /** The module's rows in the indexes that have been read so far. */
  listed: IndexRow[];
  /** The first row in the range that was found on a mirror named by the user. */
  own?: IndexRow | undefined;
}

export class ReleaseFinder {
  readonly #session: CpanSession;
  readonly #indexes: MirrorIndexes;
  readonly #archives: ArchiveFetcher;

  constructor(session: CpanSession, indexes: MirrorIndexes, archives: ArchiveFetcher) {
    this.#session = session;
    this.#indexes = indexes;
    this.#archives = archives;
  }

  async *offers(module: string, range: string, vendorLast = false): AsyncGenerator<ReleaseOffer[], void> {
    parseRange(range);
    const lookup: ModuleLookup = { module, range, listed: [] };
    const fitting: ReleaseOffer[] = [];
    const collect = (offers: ReleaseOffer[]) => {
      fitting.push(...offers.filter((offer) => fits(offer, module, range)));
      return offers;
    };
    const { metadb, metacpan } = this.#session.mirrorConfig;
    for (const mirror of this.#mirrors(vendorLast)) {
      const offers = await this.#fromIndex(lookup, mirror);
      if (offers === 'core' && fitting.length === 0) throw (await import('./not-found.ts')).onlyInPerl(module);
      if (offers === 'core') return;
      if (offers.length > 0) yield collect(offers);
    }
    if (metadb !== undefined) yield collect(await this.#fromHistory(lookup, metadb));
    // MetaCPAN gives one release at a time, and leaves out deleted ones. But it also knows trial releases.
    const asksMetacpan = metadb === undefined || fitting.length === 0;
    if (metacpan !== undefined && asksMetacpan && (lookup.listed.length > 0 || range !== '0')) {
      for (;;) {
        const lowest = fitting.at(-1)?.release.provides?.[module];
        const isLast = fitting.length > 0 && (!lowest || range.includes('=='));
        const older = isLast ? undefined : await this.#fromMetacpan(lookup, metacpan, lowest);
        if (!older) break;
        yield collect([older]);
      }
    }
    if (fitting.length === 0) yield collect(await this.#recheckIndexVersion(lookup));
    if (fitting.length === 0) throw await this.#notFound(lookup);
  }

  async find(module: string, range: string): Promise<Release | 'core'> {
    try {
      for await (const offers of this.offers(module, range)) {
        const offer = offers.find((each) => fits(each, module, range));
        if (offer) return offer.release;
      }
    } catch (error) {
      if (!(error instanceof ModmakeError) || error.code !== 'only-in-perl') throw error;
    }
    return 'core';
  }

  async newest(module: string): Promise<Release | 'core' | undefined> {
    for (const mirror of this.#mirrors(true)) {
      const [row] = await this.#rowsIn(mirror, module, () => false);
      if (!row) continue;
      const release = releaseOf(row);
      return isPerl(release) ? 'core' : ((await this.#laterRelease(release, this.#indexes.of(mirror))) ?? release);
    }
    return undefined;
  }

  #mirrors(vendorLast: boolean): Mirror[] {
    const { indexes } = this.#session.mirrorConfig;
    return vendorLast ? indexes.toSorted((left, right) => Number(isVendor(left)) - Number(isVendor(right))) : indexes;
  }

  async #rowsIn(mirror: Mirror, module: string, enough: (rows: IndexRow[]) => boolean): Promise<IndexRow[]> {
    const rows = await this.#indexes.of(mirror).rowsFor(module, enough);
    for (const { pathname } of rows) checkPathname(pathname, `the index of ${mirror.location}`);
    return newestFirst(rows);
  }

  /** Prevents dependency confusion: once the user's mirror has a match, later sources must list the same author. */
  #hasSameAuthor({ own }: ModuleLookup, rows: readonly IndexRow[]): boolean {
    return !own || rows.some((row) => authorOf(row) === authorOf(own));
  }

  async #fromIndex(lookup: ModuleLookup, mirror: Mirror): Promise<ReleaseOffer[] | 'core'> {
    const { module, range } = lookup;
    const rows = await this.#rowsIn(mirror, module, (kept) => kept.some(inRange(range)));
    if (!this.#hasSameAuthor(lookup, rows)) return [];
    lookup.listed.push(...rows);
    const best = rows.find(inRange(range));
    if (best && isPerl(releaseOf(best))) return 'core';
    if (this.#session.mirrorConfig.hasUserMirrors && !isVendor(mirror)) {
      lookup.own ??= best;
      for (const { pathname } of rows) this.#archives.expectIn(mirror, pathname);
    }
    const offers = rows.map((row): ReleaseOffer => ({ release: releaseOf(row), from: 'index' }));
    const later = best && best === rows[0] ? await this.#offersAfterStaleRow(best, this.#indexes.of(mirror)) : [];
    return [...later, ...offers.filter(({ release }) => !isPerl(release))];
  }

  /** The release that the distribution's main module points to, if that is a later one. */
  async #laterRelease(release: Release, index: MirrorIndex): Promise<Release | undefined> {
    const [row] = newestFirst(await index.rowsFor(release.distribution.replaceAll('-', '::'), () => true));
    const main = row && releaseOf(row);
    return main?.distribution === release.distribution && compareReleases(main.name, release.name) > 0
      ? main
      : undefined;
  }

  /**
   * When a package loses its version, the index keeps its old row, and using that row would downgrade the distribution.
   * A package that was dropped has the same kind of row, so the later release's archive is read to tell the two apart.
   */
  async #offersAfterStaleRow(row: IndexRow, index: MirrorIndex): Promise<ReleaseOffer[]> {
    const later = await this.#laterRelease(releaseOf(row), index);
    if (!later) return [];
    try {
      return [await this.#inspectArchive({ release: later, from: 'index' }, row.module)];
    } catch (error) {
      if (!isSourceFailure(error)) throw error;
      this.#session.warn(`${error.message}; using ${row.module} from ${releaseOf(row).name}`);
      return [];
    }
  }

  /** Downloads the archive, and returns the offer with the module version that is found in it. */
  async #inspectArchive(offer: ReleaseOffer, module: string): Promise<ReleaseOffer> {
    const { origin, sha256, provides: { [module]: _, ...others } = {} } = offer.release;
    if (origin.kind !== 'mirror') return offer;
    const { path } = await this.#archives.fetch(origin, sha256);
    const { packagesInArchive } = await import('./archive-packages.ts');
    const found = (await packagesInArchive(path, this.#session.scratchPath()))[module];
    if (!found) return { ...offer, lacksModule: true };
    const provides = hasGeneratedVersion(found) ? others : { ...others, [module]: found.version ?? null };
    return { ...offer, release: { ...offer.release, provides } };
  }

  async #fromHistory(lookup: ModuleLookup, metadb: string): Promise<ReleaseOffer[]> {
    const { fetchReleaseHistory } = await import('./metadb.ts');
    const rows = newestFirst(await fetchReleaseHistory(this.#session, metadb, lookup.module));
    if (!this.#hasSameAuthor(lookup, rows)) return [];
    // A release that is newer than every row in the indexes has been withdrawn.
    const isWithdrawn = ({ version }: IndexRow) =>
      lookup.listed.every((listed) => compareVersions(version, listed.version) > 0);
    const releases = [...rows.filter((row) => !isWithdrawn(row)), ...rows.filter(isWithdrawn)].map(releaseOf);
    return releases.filter((release) => !isPerl(release)).map((release) => ({ release, from: 'history' }));
  }

  async #fromMetacpan(
    lookup: ModuleLookup,
    metacpan: string,
    below: string | null | undefined,
  ): Promise<ReleaseOffer | undefined> {
    const { module } = lookup;
    const range = joinRanges([lookup.range, below ? `< ${below}` : '0']);
    const answer = await (await import('./metacpan.ts')).queryMetacpan(this.#session, metacpan, module, range);
    if (!answer || isPerl(answer.release) || answer.release.origin.kind !== 'mirror') return undefined;
    if (!this.#hasSameAuthor(lookup, [{ module, version: null, pathname: answer.release.origin.pathname }]))
      return undefined;
    // The version in the answer may be the release's, or missing.
    const { release } = await this.#inspectArchive({ release: answer.release, from: 'history' }, module);
    const version = release.provides?.[module] ?? answer.version;
    const offer: ReleaseOffer = { release: { ...release, provides: { [module]: version } }, from: 'history' };
    return fits(offer, module, range) ? offer : undefined;
  }

  /** An index has too low a version, or none, if its indexer could not parse `$VERSION`. So this checks the archive. */
  async #recheckIndexVersion({ module, range, listed: [row] }: ModuleLookup): Promise<ReleaseOffer[]> {
    if (!row || isPerl(releaseOf(row)) || inRange(withoutUpperBounds(range))(row)) return [];
    try {
      const offer = await this.#inspectArchive({ release: releaseOf(row), from: 'index' }, module);
      return fits(offer, module, range) ? [offer] : [];
    } catch (error) {
      if (isSourceFailure(error)) return [];
      throw error;
    }
  }

  async #notFound({ module, range, listed }: ModuleLookup): Promise<ModmakeError> {
    const { noSuchVersion, onlyInPerl, unknownModule } = await import('./not-found.ts');
    if (listed.length > 0 && listed.map(releaseOf).every(isPerl)) return onlyInPerl(module);
    if (listed.length > 0) return noSuchVersion(this.#session, module, range, listed);
    const asked = this.#session.mirrorConfig.indexes.map((mirror) => this.#indexes.of(mirror));
    return unknownModule(this.#session, module, asked);
  }
}
