// One mirror's index: read once, kept as sorted rows, and brought up to date only when that may matter.
import { closeSync, fstatSync, openSync, readSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ModmakeError, unlessRefused } from '../support/errors.ts';
import { isFresh, type Validators, validatorsIn } from './freshness.ts';
import { sha256OfText } from './hash.ts';
import { allNames, DamagedRows, type IndexRow, type RowBytes, rowsInMemory, rowsNamed } from './index-table.ts';
import { SIZE_LIMITS } from './limits.ts';
import { readLocalFile, statFile } from './local-files.ts';
import { INDEX_PATH, type Mirror } from './mirrors.ts';
import { isPlaceFailure, once, type Session } from './session.ts';
import type { Store } from './store.ts';
import { urlBelow } from './urls.ts';

/** Below this size, reading a folder's index afresh costs no more than keeping it. */
const SMALL_INDEX_BYTES = 32 * 1024;

interface IndexRecord extends Validators {
  /** Tells one state of the mirror's file from another: its hash or, in a folder, its size and times. */
  stamp: string;
  length: number;
  checkedAt: number;
  changedAt: number;
}

interface Copy {
  rows: RowBytes;
  record?: IndexRecord;
}

export class MirrorIndex {
  readonly mirror: Mirror;
  /** Why there are no rows, if there are none. It follows the mirror's name in a message. */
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

  /** When this machine first saw the index as it now is. */
  get changedAt(): number {
    return this.#copy?.record?.changedAt ?? 0;
  }

  /** A module's rows. A recent copy is believed if its rows are `enough`; otherwise the mirror is asked. */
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
    const { stamp, length, checkedAt, changedAt } = stored;
    if (typeof stamp !== 'string' || typeof length !== 'number') return undefined;
    // Held open, so that another process may replace the file meanwhile.
    const descriptor = this.#store.read(this.#rowsName(stamp), (path) => openSync(path, 'r'));
    if (descriptor === undefined) return undefined;
    this.#descriptors.push(descriptor);
    if (fstatSync(descriptor).size !== length) return undefined;
    const read = (position: number, wanted: number) => {
      const bytes = Buffer.allocUnsafe(wanted);
      return bytes.subarray(0, unlessRefused(() => readSync(descriptor, bytes, 0, wanted, position)) ?? 0);
    };
    const times = { checkedAt: Number(checkedAt), changedAt: Number(changedAt) };
    return { rows: { length, read }, record: { ...validatorsIn(stored), stamp, length, ...times } };
  }

  async #repair(): Promise<void> {
    await this.#updating;
    const stamp = this.#copy?.record?.stamp;
    if (stamp !== undefined) this.#store.remove(this.#rowsName(stamp));
    this.#copy = undefined;
    await this.#update();
  }

  #lack(absence: string): void {
    this.#copy = undefined;
    this.absence = absence;
  }

  async #update(): Promise<void> {
    if (this.mirror.kind !== 'http') return this.#updateFromFolder();
    if (this.#session.options.offline) return this.#copy ? undefined : this.#lack('has no index in the cache');
    try {
      await this.#updateFromServer();
    } catch (error) {
      if (!this.#copy?.record || !isPlaceFailure(error) || error.code === 'access-denied') throw error;
      const date = new Date(this.#copy.record.checkedAt).toUTCString();
      this.#session.warn(`${error.message}; using the copy of ${date}`);
    }
  }

  async #updateFromFolder(): Promise<void> {
    const { kind, location } = this.mirror;
    const packed = join(location, INDEX_PATH);
    for (const path of [packed, packed.replace(/\.gz$/, '')]) {
      const stats = statFile(path, SIZE_LIMITS.index);
      if (!stats) continue;
      const stamp = [stats.size, stats.mtimeMs, stats.ctimeMs].join();
      if (stamp === this.#copy?.record?.stamp) return;
      const rows = await this.#readRows(path, path);
      if (stats.size >= SMALL_INDEX_BYTES) return this.#keep(rows, stamp, {});
      this.#copy = { rows: rowsInMemory(rows) };
      return;
    }
    this.#lack(`has no ${INDEX_PATH}`);
    if (kind === 'folder' && !unlessRefused(() => statSync(location).isDirectory())) {
      throw new ModmakeError('bad-mirror', `the mirror ${location} is not a folder`, {
        hint: 'give a folder that holds modules/ and authors/, or a URL that starts with https://',
      });
    }
  }

  async #updateFromServer(): Promise<void> {
    const url = urlBelow(this.mirror.location, INDEX_PATH);
    const record = this.#copy?.record;
    const reply = await this.#session.download({ url, limit: SIZE_LIMITS.index, validators: record });
    if (reply.kind === 'missing') return this.#lack(`has no ${INDEX_PATH}`);
    if (reply.kind === 'file' && reply.sha256 !== record?.stamp) {
      return this.#keep(await this.#readRows(reply.path, url), reply.sha256, reply.validators);
    }
    const validators = reply.kind === 'file' ? reply.validators : {};
    await this.#store.writeRecord(this.mirror.location, { ...record, ...validators, checkedAt: Date.now() });
  }

  async #readRows(path: string, source: string): Promise<Buffer> {
    return (await import('./index-format.ts')).readIndexRows(readLocalFile(path), source);
  }

  async #keep(rows: Buffer, stamp: string, validators: Validators): Promise<void> {
    const oldStamp = this.#copy?.record?.stamp;
    const record = { ...validators, stamp, length: rows.length, checkedAt: Date.now(), changedAt: Date.now() };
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

  /** 0 for a mirror whose index has not been needed. */
  changedAt({ location }: Mirror): number {
    return this.#opened.get(location)?.changedAt ?? 0;
  }

  close(): void {
    for (const index of this.#opened.values()) index.close();
  }
}
