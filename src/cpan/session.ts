// The state that all lookups and downloads of one run share.
import { join } from 'node:path';
import { cacheSection } from '../support/cache-folder.ts';
import { Interrupted, ModmakeError } from '../support/errors.ts';
import { makeScratchFolder, type ScratchFolder } from '../support/scratch.ts';
import { CacheStore } from './fetch/cache-store.ts';
import type { DownloadFailure } from './fetch/http/download-errors.ts';
import type { Downloader, DownloadRequest, DownloadResult } from './fetch/http/downloader.ts';
import { type MirrorConfig, mirrorConfigFrom } from './fetch/mirrors.ts';
import type { ReleaseSourceOptions } from './source-options.ts';

/** Whether the error concerns only one mirror or URL, so that another may be tried. */
export function isSourceFailure(error: unknown): error is ModmakeError {
  return error instanceof ModmakeError && !(error instanceof Interrupted) && error.code !== 'source-closed';
}

/** Whether the error is an HTTP 403, which object stores also return for a missing file. */
export function isForbidden(error: unknown): error is ModmakeError {
  return isSourceFailure(error) && (error.cause as DownloadFailure | undefined)?.status === 403;
}

export function getOrCreate<Value>(table: Map<string, Value>, key: string, make: () => Value): Value {
  if (!table.has(key)) table.set(key, make());
  return table.get(key) as Value;
}

export class CpanSession {
  readonly options: ReleaseSourceOptions;
  readonly #abortController = new AbortController();
  readonly #stop = () => this.#abortController.abort(this.options.signal?.reason);
  readonly #running = new Set<Promise<unknown>>();
  readonly #warned = new Set<string>();
  #mirrorConfig: MirrorConfig | undefined;
  #downloader: Promise<Downloader> | undefined;
  #scratch: ScratchFolder | undefined;
  #scratchPaths = 0;

  constructor(options: ReleaseSourceOptions) {
    this.options = options;
    process.getBuiltinModule('node:events').setMaxListeners(0, this.signal);
    if (options.signal?.aborted) this.#stop();
    options.signal?.addEventListener('abort', this.#stop);
  }

  /** Aborts with the caller's signal, and on `close`. */
  get signal(): AbortSignal {
    return this.#abortController.signal;
  }

  get mirrorConfig(): MirrorConfig {
    this.#mirrorConfig ??= mirrorConfigFrom(this.options);
    return this.#mirrorConfig;
  }

  store(section: 'archives' | 'indexes' | 'git'): CacheStore {
    return new CacheStore(this.options.cache && cacheSection(this.options.cache, section));
  }

  /** A new temporary path. Whatever is put there is removed on `close`. */
  scratchPath(): string {
    this.#scratch ??= makeScratchFolder(this.options.cache ? [cacheSection(this.options.cache, 'tmp')] : []);
    return join(this.#scratch.path, String(++this.#scratchPaths));
  }

  warn(message: string): void {
    if (!this.#warned.has(message)) this.options.onWarning?.(message);
    this.#warned.add(message);
  }

  /** Runs work that `close` must wait for. */
  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    this.signal.throwIfAborted();
    const running = work();
    this.#running.add(running);
    try {
      return await running;
    } catch (error) {
      throw this.signal.aborted ? this.signal.reason : error;
    } finally {
      this.#running.delete(running);
    }
  }

  /** All HTTP requests go through this method. */
  download(request: DownloadRequest): Promise<DownloadResult> {
    return this.run(async () => {
      if (this.options.offline) throw new ModmakeError('offline', `cannot download ${request.url} with --offline`);
      const { env, onProgress } = this.options;
      const settings = { env, onProgress, signal: this.signal };
      this.#downloader ??= import('./fetch/http/downloader.ts').then(({ Downloader }) => new Downloader(settings));
      return (await this.#downloader).download(request, this.scratchPath());
    });
  }

  async close(): Promise<void> {
    this.options.signal?.removeEventListener('abort', this.#stop);
    this.#abortController.abort(new ModmakeError('source-closed', 'the source of releases has been closed'));
    await Promise.allSettled(this.#running);
    await this.#downloader?.then(
      (downloader) => downloader.close(),
      () => undefined,
    );
    this.#scratch?.remove();
  }
}
