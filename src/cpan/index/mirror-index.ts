// Mirror indexes. Each is parsed once, cached as sorted rows, and refreshed only when that could change a lookup.
import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ignoreSystemErrors, ModmakeError } from '../../support/errors.ts';
import type { CacheStore } from '../fetch/cache-store.ts';
import { type CacheValidators, isFresh, validatorsIn } from '../fetch/freshness.ts';
import { sha256OfText } from '../fetch/hash.ts';
import type { DownloadResult } from '../fetch/http/downloader.ts';
import { SIZE_LIMITS } from '../fetch/limits.ts';
import { readLocalFile, statFile } from '../fetch/local-files.ts';
import { INDEX_PATH, INDEX_PATHS, type Mirror } from '../fetch/mirrors.ts';
import { urlBelow } from '../fetch/urls.ts';
import { type CpanSession, getOrCreate, isForbidden, isSourceFailure } from '../session.ts';
import { allNames, DamagedRowsError, findRows, type IndexRow, type RowBytes, rowsInMemory } from './rows.ts';

/** For a folder mirror with a smaller index, parsing it each time is as cheap as caching it. */
const SMALL_INDEX_BYTES = 32 * 1024;

/** The errors after which a cached index is used. A denied request or an invalid index is not an outage. */
const OUTAGE_CODES = ['download-failed', 'bad-certificate'];

interface IndexRecord extends CacheValidators {
  /** The one of INDEX_PATHS that the validators are for. */
  path: string;
  /** Identifies one version of the index: its hash or, for a folder mirror, its size and times. */
  stamp: string;
  length: number;
  checkedAt: number;
  changedAt: number;
}

interface LoadedIndex {
  rows: RowBytes;
  record?: IndexRecord;
}

function noIndex(location: string): ModmakeError {
  return new ModmakeError('no-index', `${INDEX_PATH} was not found on the mirror ${location}`, {
    hint: 'check the URL and the credentials (https://USER:PASSWORD@HOST/…): some servers answer "not found" until you log in',
  });
}

export class MirrorIndex {
  readonly mirror: Mirror;
  /** Why the mirror has no rows, as a phrase to follow the mirror's name in a message. */
  absence: string | undefined;
  readonly #session: CpanSession;
  readonly #store: CacheStore;
  readonly #descriptors: number[] = [];
  #loaded: LoadedIndex | undefined;
  #updating: Promise<void> | undefined;
  #wasDamaged = false;

  constructor(session: CpanSession, mirror: Mirror) {
    this.mirror = mirror;
    this.#session = session;
    this.#store = session.store('indexes');
    this.#loaded = this.#openCached();
  }

  /** When this machine first saw the current version of the index. */
  get changedAt(): number {
    return this.#loaded?.record?.changedAt ?? 0;
  }

  /**
   * A module's rows. A fresh cached index is used if its rows are `enough`; otherwise the index is refreshed first.
   * If this throws, do not try another mirror: a public module could then be installed instead of a private one.
   */
  async rowsFor(module: string, enough: (rows: IndexRow[]) => boolean): Promise<IndexRow[]> {
    const lookUp = () => (this.#loaded ? findRows(this.#loaded.rows, module) : []);
    try {
      if (!this.#isRecent() || !enough(lookUp())) this.#updating ??= this.#update();
      await this.#updating;
      return lookUp();
    } catch (error) {
      if (!(error instanceof DamagedRowsError)) throw error;
      if (!this.#wasDamaged) this.#updating = this.#repair();
      this.#wasDamaged = true;
      await this.#updating;
      return lookUp();
    }
  }

  names(): string[] {
    return this.#loaded ? allNames(this.#loaded.rows) : [];
  }

  close(): void {
    for (const descriptor of this.#descriptors.splice(0)) closeSync(descriptor);
  }

  #isRecent(): boolean {
    const record = this.#loaded?.record;
    return record !== undefined && !this.#session.options.refresh && isFresh(record, record.checkedAt);
  }

  #rowsName(stamp: string): string {
    return `${sha256OfText(`${this.mirror.location}\n${stamp}`)}.rows`;
  }

  #openCached(): LoadedIndex | undefined {
    const stored = this.#store.readRecord(this.mirror.location) ?? {};
    const { path = INDEX_PATH, stamp, length, checkedAt, changedAt } = stored;
    if (typeof stamp !== 'string' || typeof length !== 'number') return undefined;
    // The file stays open, so that another process can safely replace it during this run.
    const descriptor = this.#store.read(this.#rowsName(stamp), (file) => openSync(file, 'r'));
    if (descriptor === undefined) return undefined;
    this.#descriptors.push(descriptor);
    if (fstatSync(descriptor).size !== length) return undefined;
    const read = (position: number, wanted: number) => {
      const bytes = Buffer.allocUnsafe(wanted);
      return bytes.subarray(0, ignoreSystemErrors(() => readSync(descriptor, bytes, 0, wanted, position)) ?? 0);
    };
    const times = { checkedAt: Number(checkedAt), changedAt: Number(changedAt) };
    return { rows: { length, read }, record: { ...validatorsIn(stored), path: String(path), stamp, length, ...times } };
  }

  async #repair(): Promise<void> {
    await this.#updating;
    const stamp = this.#loaded?.record?.stamp;
    if (stamp !== undefined) this.#store.remove(this.#rowsName(stamp));
    this.#loaded = undefined;
    await this.#update();
  }

  /** A missing index is an error only for a mirror that the user named, and only if another source comes after it. */
  #handleMissingIndex(code: string, absence: string, hint: string): void {
    this.#loaded = undefined;
    this.absence = absence;
    const { kind, location } = this.mirror;
    const { hasUserMirrors, indexes, metacpan, metadb } = this.#session.mirrorConfig;
    const isLast = indexes.at(-1)?.location === location && metacpan === undefined && metadb === undefined;
    if (kind === 'vendor' || !hasUserMirrors || isLast) return;
    throw new ModmakeError(code, `cannot look up modules: the mirror ${location} ${absence}`, {
      hint,
    });
  }

  async #update(): Promise<void> {
    if (this.mirror.kind !== 'http') return this.#updateFromFolder();
    if (this.#session.options.offline) {
      if (!this.#loaded)
        this.#handleMissingIndex('offline', 'has no index in the cache', 'run this once without --offline');
      return;
    }
    try {
      await this.#updateFromServer();
    } catch (error) {
      if (!this.#loaded?.record || !isSourceFailure(error) || !OUTAGE_CODES.includes(error.code)) throw error;
      const date = new Date(this.#loaded.record.checkedAt).toUTCString();
      this.#session.warn(`${error.message}; using the cached index from ${date}`);
    }
  }

  async #updateFromFolder(): Promise<void> {
    const { kind, location } = this.mirror;
    for (const path of INDEX_PATHS) {
      const file = join(location, path);
      const stats = statFile(file, SIZE_LIMITS.index);
      if (!stats) continue;
      const stamp = [stats.size, stats.mtimeMs, stats.ctimeMs].join();
      if (stamp === this.#loaded?.record?.stamp) return;
      const rows = await this.#readRows(file, file);
      if (stats.size >= SMALL_INDEX_BYTES) return this.#saveToCache(rows, path, stamp, {});
      this.#loaded = { rows: rowsInMemory(rows) };
      return;
    }
    if (kind === 'folder' && !ignoreSystemErrors(() => statSync(location).isDirectory())) {
      throw new ModmakeError('bad-mirror', `the mirror ${location} is not a folder`, {
        hint: 'give a folder that contains modules/ and authors/, or a URL that starts with https://',
      });
    }
    this.#handleMissingIndex(
      'no-index',
      `has no ${INDEX_PATH}`,
      'check that the folder is the right one, and that it is mounted',
    );
  }

  async #downloadIndex(): Promise<{ path: string; url: string; reply: Exclude<DownloadResult, { kind: 'missing' }> }> {
    const { location } = this.mirror;
    const record = this.#loaded?.record;
    let forbidden: ModmakeError | undefined;
    for (const path of INDEX_PATHS) {
      const url = urlBelow(location, path);
      const validators = record?.path === path ? record : undefined;
      try {
        const isText = path !== INDEX_PATH;
        const reply = await this.#session.download({ url, limit: SIZE_LIMITS.index, validators, isText });
        if (reply.kind !== 'missing') return { path, url, reply };
      } catch (error) {
        if (!isForbidden(error)) throw forbidden ?? error;
        forbidden ??= error;
      }
    }
    throw forbidden ?? noIndex(location);
  }

  async #updateFromServer(): Promise<void> {
    const record = this.#loaded?.record;
    const { path, url, reply } = await this.#downloadIndex();
    if (reply.kind === 'file' && reply.sha256 !== record?.stamp) {
      return this.#saveToCache(await this.#readRows(reply.path, url), path, reply.sha256, reply.validators);
    }
    const validators = reply.kind === 'file' ? reply.validators : {};
    await this.#store.writeRecord(this.mirror.location, { ...record, ...validators, path, checkedAt: Date.now() });
  }

  async #readRows(path: string, source: string): Promise<Buffer> {
    return (await import('./parse-index.ts')).readIndexRows(readLocalFile(path), source);
  }

  async #saveToCache(rows: Buffer, path: string, stamp: string, validators: CacheValidators): Promise<void> {
    const oldStamp = this.#loaded?.record?.stamp;
    const record = { ...validators, path, stamp, length: rows.length, checkedAt: Date.now(), changedAt: Date.now() };
    this.#loaded = { rows: rowsInMemory(rows), record };
    if (!(await this.#store.write(this.#rowsName(stamp), rows))) return;
    await this.#store.writeRecord(this.mirror.location, record);
    if (oldStamp !== undefined) this.#store.remove(this.#rowsName(oldStamp));
  }
}

/** The indexes that this run has opened. */
export class MirrorIndexes {
  readonly #session: CpanSession;
  readonly #opened = new Map<string, MirrorIndex>();

  constructor(session: CpanSession) {
    this.#session = session;
  }

  of(mirror: Mirror): MirrorIndex {
    return getOrCreate(this.#opened, mirror.location, () => new MirrorIndex(this.#session, mirror));
  }

  /** Returns 0 for a mirror whose index has not been opened. */
  changedAt({ location }: Mirror): number {
    return this.#opened.get(location)?.changedAt ?? 0;
  }

  close(): void {
    for (const index of this.#opened.values()) index.close();
  }
}
