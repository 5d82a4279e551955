// Mirror indexes. Each is parsed once, cached as sorted rows, and refreshed only when that could change a lookup.
import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ModmakeError, unlessRefused } from '../support/errors.ts';
import { isFresh, type Validators, validatorsIn } from './freshness.ts';
import { sha256OfText } from './hash.ts';
import type { Reply } from './http/downloader.ts';
import { allNames, DamagedRows, type IndexRow, type RowBytes, rowsInMemory, rowsNamed } from './index-table.ts';
import { SIZE_LIMITS } from './limits.ts';
import { readLocalFile, statFile } from './local-files.ts';
import { INDEX_PATH, INDEX_PATHS, type Mirror } from './mirrors.ts';
import { isForbidden, isPlaceFailure, once, type Session } from './session.ts';
import type { Store } from './store.ts';
import { urlBelow } from './urls.ts';

/** For a folder mirror with a smaller index, parsing it each time is as cheap as caching it. */
const SMALL_INDEX_BYTES = 32 * 1024;

/** The errors after which a cached index is used. A denied request or an invalid index is not an outage. */
const OUTAGES = ['download-failed', 'bad-certificate'];

interface IndexRecord extends Validators {
  /** The one of INDEX_PATHS that the validators are for. */
  path: string;
  /** Identifies one version of the index: its hash or, for a folder mirror, its size and times. */
  stamp: string;
  length: number;
  checkedAt: number;
  changedAt: number;
}

interface Copy {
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
  readonly #session: Session;
  readonly #store: Store;
  readonly #descriptors: number[] = [];
  #copy: Copy | undefined;
  #updating: Promise<void> | undefined;
  #wasDamaged = false;

  constructor(session: Session, mirror: Mirror) {
    this.mirror = mirror;
    this.#session = session;
    this.#store = session.store('indexes');
    this.#copy = this.#openKept();
  }

  /** When this machine first saw the current version of the index. */
  get changedAt(): number {
    return this.#copy?.record?.changedAt ?? 0;
  }

  /**
   * A module's rows. A fresh cached index is used if its rows are `enough`; otherwise the index is refreshed first.
   * If this throws, do not try another mirror: a public module could then be installed instead of a private one.
   */
  async rowsFor(module: string, enough: (rows: IndexRow[]) => boolean): Promise<IndexRow[]> {
    const lookUp = () => (this.#copy ? rowsNamed(this.#copy.rows, module) : []);
    try {
      if (!this.#isRecent() || !enough(lookUp())) this.#updating ??= this.#update();
      await this.#updating;
      return lookUp();
    } catch (error) {
      if (!(error instanceof DamagedRows)) throw error;
      if (!this.#wasDamaged) this.#updating = this.#repair();
      this.#wasDamaged = true;
      await this.#updating;
      return lookUp();
    }
  }

  names(): string[] {
    return this.#copy ? allNames(this.#copy.rows) : [];
  }

  close(): void {
    for (const descriptor of this.#descriptors.splice(0)) closeSync(descriptor);
  }

  #isRecent(): boolean {
    const record = this.#copy?.record;
    return record !== undefined && !this.#session.options.refresh && isFresh(record, record.checkedAt);
  }

  #rowsName(stamp: string): string {
    return `${sha256OfText(`${this.mirror.location}\n${stamp}`)}.rows`;
  }

  #openKept(): Copy | undefined {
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
      return bytes.subarray(0, unlessRefused(() => readSync(descriptor, bytes, 0, wanted, position)) ?? 0);
    };
    const times = { checkedAt: Number(checkedAt), changedAt: Number(changedAt) };
    return { rows: { length, read }, record: { ...validatorsIn(stored), path: String(path), stamp, length, ...times } };
  }

  async #repair(): Promise<void> {
    await this.#updating;
    const stamp = this.#copy?.record?.stamp;
    if (stamp !== undefined) this.#store.remove(this.#rowsName(stamp));
    this.#copy = undefined;
    await this.#update();
  }

  /** A missing index is an error only for a mirror that the user named, and only if another source comes after it. */
  #lack(code: string, absence: string, hint: string): void {
    this.#copy = undefined;
    this.absence = absence;
    const { kind, location } = this.mirror;
    const { areNamed, indexes, metacpan, metadb } = this.#session.places;
    const isLast = indexes.at(-1)?.location === location && metacpan === undefined && metadb === undefined;
    if (kind === 'vendor' || !areNamed || isLast) return;
    throw new ModmakeError(code, `cannot look up modules: the mirror ${location} ${absence}`, {
      hint,
    });
  }

  async #update(): Promise<void> {
    if (this.mirror.kind !== 'http') return this.#updateFromFolder();
    if (this.#session.options.offline) {
      if (!this.#copy) this.#lack('offline', 'has no index in the cache', 'run this once without --offline');
      return;
    }
    try {
      await this.#updateFromServer();
    } catch (error) {
      if (!this.#copy?.record || !isPlaceFailure(error) || !OUTAGES.includes(error.code)) throw error;
      const date = new Date(this.#copy.record.checkedAt).toUTCString();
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
      if (stamp === this.#copy?.record?.stamp) return;
      const rows = await this.#readRows(file, file);
      if (stats.size >= SMALL_INDEX_BYTES) return this.#keep(rows, path, stamp, {});
      this.#copy = { rows: rowsInMemory(rows) };
      return;
    }
    if (kind === 'folder' && !unlessRefused(() => statSync(location).isDirectory())) {
      throw new ModmakeError('bad-mirror', `the mirror ${location} is not a folder`, {
        hint: 'give a folder that contains modules/ and authors/, or a URL that starts with https://',
      });
    }
    this.#lack('no-index', `has no ${INDEX_PATH}`, 'check that the folder is the right one, and that it is mounted');
  }

  async #downloadIndex(): Promise<{ path: string; url: string; reply: Exclude<Reply, { kind: 'missing' }> }> {
    const { location } = this.mirror;
    const record = this.#copy?.record;
    let refusal: ModmakeError | undefined;
    for (const path of INDEX_PATHS) {
      const url = urlBelow(location, path);
      const validators = record?.path === path ? record : undefined;
      try {
        const isText = path !== INDEX_PATH;
        const reply = await this.#session.download({ url, limit: SIZE_LIMITS.index, validators, isText });
        if (reply.kind !== 'missing') return { path, url, reply };
      } catch (error) {
        if (!isForbidden(error)) throw refusal ?? error;
        refusal ??= error;
      }
    }
    throw refusal ?? noIndex(location);
  }

  async #updateFromServer(): Promise<void> {
    const record = this.#copy?.record;
    const { path, url, reply } = await this.#downloadIndex();
    if (reply.kind === 'file' && reply.sha256 !== record?.stamp) {
      return this.#keep(await this.#readRows(reply.path, url), path, reply.sha256, reply.validators);
    }
    const validators = reply.kind === 'file' ? reply.validators : {};
    await this.#store.writeRecord(this.mirror.location, { ...record, ...validators, path, checkedAt: Date.now() });
  }

  async #readRows(path: string, source: string): Promise<Buffer> {
    return (await import('./index-format.ts')).readIndexRows(readLocalFile(path), source);
  }

  async #keep(rows: Buffer, path: string, stamp: string, validators: Validators): Promise<void> {
    const oldStamp = this.#copy?.record?.stamp;
    const record = { ...validators, path, stamp, length: rows.length, checkedAt: Date.now(), changedAt: Date.now() };
    this.#copy = { rows: rowsInMemory(rows), record };
    if (!(await this.#store.write(this.#rowsName(stamp), rows))) return;
    await this.#store.writeRecord(this.mirror.location, record);
    if (oldStamp !== undefined) this.#store.remove(this.#rowsName(oldStamp));
  }
}

/** The indexes that this run has opened. */
export class Indexes {
  readonly #session: Session;
  readonly #opened = new Map<string, MirrorIndex>();

  constructor(session: Session) {
    this.#session = session;
  }

  of(mirror: Mirror): MirrorIndex {
    return once(this.#opened, mirror.location, () => new MirrorIndex(this.#session, mirror));
  }

  /** Returns 0 for a mirror whose index has not been opened. */
  changedAt({ location }: Mirror): number {
    return this.#opened.get(location)?.changedAt ?? 0;
  }

  close(): void {
    for (const index of this.#opened.values()) index.close();
  }
}
