import { existsSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { satisfies } from '../perl/version.ts';
import { ModmakeError } from '../support/errors.ts';
import { nearestName } from '../support/suggest.ts';
import { sha256OfFile } from './hash.ts';
import { readIndexRows } from './index-format.ts';
import { allNames, type RowBytes, rowsInMemory, rowsNamed } from './index-table.ts';
import { INDEX_PATH, type Mirror, pathOfFileUrl, placesFrom } from './mirrors.ts';
import { checkPathname, releaseAt } from './names.ts';
import type { SourceOptions } from './options.ts';
import type { Fetched, Release } from './release.ts';

/** Looks releases up in folder mirrors. */
export class Client {
  readonly #options: SourceOptions;
  readonly #indexes = new Map<string, Promise<RowBytes>>();

  constructor(options: SourceOptions) {
    this.#options = options;
  }

  #index({ location }: Mirror): Promise<RowBytes> {
    const path = join(location, INDEX_PATH);
    const read = async () =>
      rowsInMemory(existsSync(path) ? await readIndexRows(readFileSync(path), path) : Buffer.of());
    const index = this.#indexes.get(path) ?? read();
    this.#indexes.set(path, index);
    return index;
  }

  async find(module: string, range: string, mirrors = placesFrom(this.#options).indexes): Promise<Release | 'core'> {
    const indexes = await Promise.all(mirrors.map((mirror) => this.#index(mirror)));
    const rows = indexes.flatMap((index) => rowsNamed(index, module));
    const row = rows.find(({ version }) => satisfies(version ?? undefined, range));
    if (row) {
      const release = releaseAt({ kind: 'mirror', pathname: row.pathname });
      return release.distribution === 'perl' ? 'core' : { ...release, provides: { [module]: row.version } };
    }
    if (rows.length > 0) {
      const versions = rows.map(({ version }) => version ?? 'undef').join(', ');
      throw new ModmakeError('no-such-version', `no mirror has ${module} ${range}; there is ${versions}`);
    }
    const nearest = nearestName(module, indexes.flatMap(allNames));
    throw new ModmakeError('unknown-module', `no mirror has the module ${module}`, {
      hint: nearest && `did you mean ${nearest}?`,
    });
  }

  newest(module: string): Promise<Release | 'core' | undefined> {
    const { indexes } = placesFrom(this.#options);
    const vendorLast = indexes.toSorted(
      (left, right) => Number(left.kind === 'vendor') - Number(right.kind === 'vendor'),
    );
    return this.find(module, '0', vendorLast).catch((error) => {
      if (error instanceof ModmakeError && error.code === 'unknown-module') return undefined;
      throw error;
    });
  }

  #candidates({ origin }: Release): (string | undefined)[] {
    if (origin.kind === 'mirror') {
      const { archives } = placesFrom(this.#options);
      return archives.map(({ location }) => join(location, 'authors/id', checkPathname(origin.pathname)));
    }
    return ['path' in origin ? origin.path : pathOfFileUrl(origin.url)];
  }

  async fetch(release: Release): Promise<Fetched> {
    const path = this.#candidates(release).find((each) => each && statSync(each, { throwIfNoEntry: false })?.isFile());
    if (!path) throw new ModmakeError('no-such-release', `no folder has ${release.name}`);
    const sha256 = await sha256OfFile(path);
    if (release.sha256 && release.sha256 !== sha256) {
      throw new ModmakeError('checksum-mismatch', `${path} has the SHA-256 ${sha256}, not ${release.sha256}`);
    }
    return { path, sha256 };
  }

  async close(): Promise<void> {
    this.#indexes.clear();
  }
}
