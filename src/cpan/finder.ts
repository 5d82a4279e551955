// From a module and a range to a release: each index in turn, and then MetaCPAN.
import { PerlVersion, parseRange, satisfies } from '../perl/version.ts';
import type { Archives } from './archives.ts';
import type { IndexRow } from './index-table.ts';
import type { Indexes, MirrorIndex } from './indexes.ts';
import type { Mirror } from './mirrors.ts';
import { checkPathname, releaseAt, splitReleaseName } from './names.ts';
import type { Release } from './release.ts';
import { isPlaceFailure, type Session } from './session.ts';

interface Search {
  found?: { row: IndexRow; index: MirrorIndex };
  /** The module's rows that lie outside the range. */
  passedOver: IndexRow[];
}

const versionFrom = (text: string | null | undefined) => PerlVersion.parse(text ?? '') ?? PerlVersion.zero();
const isPerl = ({ distribution }: Release) => distribution === 'perl';

function releaseOf({ module, version, pathname }: IndexRow): Release {
  return { ...releaseAt({ kind: 'mirror', pathname }), provides: { [module]: version } };
}

function releaseVersion({ name }: Release): PerlVersion {
  return versionFrom(splitReleaseName(name).version?.replace(/-TRIAL\d*$/, ''));
}

/** CPAN has one row a module, but a private index may list every version. */
function bestRow(rows: readonly IndexRow[], range: string): IndexRow | undefined {
  const fitting = rows.filter(({ version }) => satisfies(version ?? undefined, range));
  return fitting.sort((left, right) => versionFrom(left.version).compare(versionFrom(right.version))).at(-1);
}

export class Finder {
  readonly #session: Session;
  readonly #indexes: Indexes;
  readonly #archives: Archives;

  constructor(session: Session, indexes: Indexes, archives: Archives) {
    this.#session = session;
    this.#indexes = indexes;
    this.#archives = archives;
  }

  async find(module: string, range: string): Promise<Release | 'core'> {
    parseRange(range);
    const mirrors = this.#session.places.indexes;
    const { found, passedOver } = await this.#search(mirrors, module, range, true);
    if (found) {
      const release = releaseOf(found.row);
      if (isPerl(release)) return 'core';
      return (await this.#laterReleaseWith(module, range, release, found.index)) ?? release;
    }
    const older = passedOver.length > 0 || range !== '0' ? await this.#askMetacpan(module, range) : undefined;
    if (older) return older;
    if (passedOver.length > 0 && passedOver.map(releaseOf).every(isPerl)) return 'core';
    const { noSuchVersion, unknownModule } = await import('./not-found.ts');
    if (passedOver.length > 0) throw noSuchVersion(this.#session, module, range, passedOver);
    const asked = mirrors.map((mirror) => this.#indexes.of(mirror));
    throw unknownModule(this.#session, module, asked);
  }

  async newest(module: string): Promise<Release | 'core' | undefined> {
    const isVendor = ({ kind }: Mirror) => Number(kind === 'vendor');
    const mirrors = this.#session.places.indexes.toSorted((left, right) => isVendor(left) - isVendor(right));
    const { found } = await this.#search(mirrors, module, '0', false);
    if (!found) return undefined;
    const release = releaseOf(found.row);
    return isPerl(release) ? 'core' : ((await this.#laterRelease(release, found.index)) ?? release);
  }

  async #search(mirrors: readonly Mirror[], module: string, range: string, trustRecent: boolean): Promise<Search> {
    const search: Search = { passedOver: [] };
    for (const mirror of mirrors) {
      const index = this.#indexes.of(mirror);
      const rows = await index.rowsFor(module, (kept) => trustRecent && bestRow(kept, range) !== undefined);
      for (const { pathname } of rows) checkPathname(pathname, `the index of ${mirror.location}`);
      const row = bestRow(rows, range);
      if (row) return { ...search, found: { row, index } };
      search.passedOver.push(...rows);
    }
    return search;
  }

  /** The release that the distribution's main module points to, if that is a later one. */
  async #laterRelease(release: Release, index: MirrorIndex): Promise<Release | undefined> {
    const row = bestRow(await index.rowsFor(release.distribution.replaceAll('-', '::'), () => true), '0');
    const main = row && releaseOf(row);
    if (main?.distribution !== release.distribution) return undefined;
    return releaseVersion(main).compare(releaseVersion(release)) > 0 ? main : undefined;
  }

  /**
   * A package that loses its version keeps its row, and following that would downgrade the whole distribution. A
   * package that was dropped has the same kind of row, so only the later release's content tells the two apart.
   */
  async #laterReleaseWith(module: string, range: string, old: Release, index: MirrorIndex) {
    const later = await this.#laterRelease(old, index);
    if (!later) return undefined;
    const version = await this.#versionInside(later, module).catch((error) => {
      if (!isPlaceFailure(error)) throw error;
      this.#session.warn(`${error.message}; taking ${module} from ${old.name}`);
      return undefined;
    });
    if (version === undefined || !satisfies(version ?? undefined, range)) return undefined;
    return { ...later, provides: { ...later.provides, [module]: version } };
  }

  /** Null if the release has the module without a version; undefined if it does not have it. */
  async #versionInside({ origin, sha256 }: Release, module: string): Promise<string | null | undefined> {
    if (origin.kind !== 'mirror') return undefined;
    const { path } = await this.#archives.fetch(origin, sha256);
    const { packagesInArchive } = await import('./archive-packages.ts');
    return (await packagesInArchive(path, this.#session.scratchPath())).get(module);
  }

  async #askMetacpan(module: string, range: string): Promise<Release | 'core' | undefined> {
    const { metacpan } = this.#session.places;
    if (metacpan === undefined) return undefined;
    const answer = await (await import('./metacpan.ts')).askMetacpan(this.#session, metacpan, module, range);
    if (!answer) return undefined;
    if (isPerl(answer.release)) return 'core';
    // The version in the answer may be the release's, or missing.
    const version = (await this.#versionInside(answer.release, module)) ?? answer.version;
    return satisfies(version ?? undefined, range) ? { ...answer.release, provides: { [module]: version } } : undefined;
  }
}
