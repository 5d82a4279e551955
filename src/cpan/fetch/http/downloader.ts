// Downloads URLs to files, a few at a time, with a timeout, safe redirects, and retries where they may help.

import type { IncomingMessage } from 'node:http';
import { basename } from 'node:path';
import { JobPool } from '../../../build/pool.ts';
import { ModmakeError } from '../../../support/errors.ts';
import { modmakeVersion } from '../../../support/package.ts';
import type { Environment } from '../../../support/process.ts';
import type { DownloadProgress } from '../../source-options.ts';
import { unescaped, withHeldCredentials } from '../credentials.ts';
import type { CacheValidators } from '../freshness.ts';
import { stallSeconds, tooLarge } from '../limits.ts';
import { Watchdog } from '../watchdog.ts';
import { decodeBody, saveBody } from './body.ts';
import { basicAuthorization, Connections, type RequestHeaders } from './connections.ts';
import { classifyError, type DownloadFailure, HttpStatusError, NonRetryableError } from './download-errors.ts';
import { proxyFor } from './proxy.ts';

export interface DownloadRequest {
  /** Without its credentials, which credentials.ts keeps separately. */
  url: string;
  /** In bytes. */
  limit: number;
  /** From the cached copy, if there is one. */
  validators?: CacheValidators | undefined;
  /** Ask the server to compress the response. */
  isText?: boolean;
}

export interface DownloadedFile {
  kind: 'file';
  path: string;
  sha256: string;
  validators: CacheValidators;
  isWebPage: boolean;
}

export type DownloadResult = DownloadedFile | { kind: 'missing' } | { kind: 'unchanged' };

export interface DownloaderOptions {
  env: Environment;
  signal: AbortSignal;
  onProgress?: ((progress: DownloadProgress) => void) | undefined;
  /** Waits between tries. */
  pause?: (milliseconds: number) => Promise<void>;
}

type ProgressCallback = (received: number, total: number | undefined) => void;

const PARALLEL_DOWNLOADS = 8;
const MAX_DISCARDED_BYTES = 128 * 1024;
const MAX_REDIRECTS = 10;
const FIRST_PAUSE_MS = 200;
const REDIRECTS = [301, 302, 303, 307, 308];

/** Reading a body to its end frees the connection for the next request. For a long body, closing is cheaper. */
async function discardBody(response: IncomingMessage): Promise<void> {
  let received = 0;
  try {
    for await (const chunk of response as AsyncIterable<Buffer>) {
      received += chunk.length;
      if (received > MAX_DISCARDED_BYTES) break;
    }
  } catch {
    // The status and the headers are all that the caller needs.
  }
}

function headerOf({ headers }: IncomingMessage, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(', ') : value;
}

function validatorsOf(response: IncomingMessage): CacheValidators {
  const control = headerOf(response, 'cache-control') ?? '';
  const maxAge = /no-cache|no-store/i.test(control) ? '0' : /\bmax-age=(\d+)/i.exec(control)?.[1];
  const lastModified = headerOf(response, 'last-modified');
  // Dates have whole seconds. If the file was modified in this second, a later change could get the same date.
  const isDateReliable = !(Date.parse(lastModified ?? '') >= Date.parse(headerOf(response, 'date') ?? ''));
  return {
    etag: headerOf(response, 'etag'),
    lastModified: isDateReliable ? lastModified : undefined,
    maxAge: maxAge === undefined ? undefined : Number(maxAge),
  };
}

function headersFor({ validators, isText }: DownloadRequest): RequestHeaders {
  return {
    'user-agent': `modmake/${modmakeVersion}`,
    'accept-encoding': isText ? 'gzip' : 'identity',
    'if-none-match': validators?.etag,
    'if-modified-since': validators?.lastModified,
  };
}

function redirectTarget(from: URL, location: string): URL {
  if (!URL.canParse(location, from.href)) throw new NonRetryableError('it redirects to something that is not a URL');
  const target = new URL(location, from);
  if (target.protocol === 'https:' || (target.protocol === 'http:' && from.protocol === 'http:')) return target;
  throw new NonRetryableError(`it redirects to ${target.protocol}//${target.host}, which is not HTTPS`);
}

/** Exponential backoff with jitter, so that parallel downloads do not all retry at the same time. */
function pauseAfter(tries: number, { retryAfterSeconds = 0 }: DownloadFailure): number {
  return Math.max(retryAfterSeconds * 1000, FIRST_PAUSE_MS * 3 ** (tries - 1) * (1 + Math.random() / 4));
}

export class Downloader {
  readonly #options: DownloaderOptions;
  readonly #stallSeconds: number;
  readonly #connections: Connections;
  readonly #pool = new JobPool(PARALLEL_DOWNLOADS);
  readonly #downServers = new Map<string, DownloadFailure>();

  constructor(options: DownloaderOptions) {
    this.#options = options;
    this.#stallSeconds = stallSeconds(options.env);
    this.#connections = new Connections(options.env);
  }

  download(request: DownloadRequest, path: string): Promise<DownloadResult> {
    const { url } = request;
    const name = unescaped(basename(new URL(url).pathname));
    let progress: DownloadProgress = { name, url, received: 0, total: undefined, done: false };
    const report = (change: Partial<DownloadProgress>) => {
      progress = { ...progress, ...change };
      this.#options.onProgress?.(progress);
    };
    return this.#pool.run(async () => {
      this.#options.signal.throwIfAborted();
      try {
        report({});
        return await this.#downloadWithRetries(request, path, (received, total) => report({ received, total }));
      } finally {
        report({ done: true });
      }
    });
  }

  async close(): Promise<void> {
    this.#connections.close();
  }

  async #downloadWithRetries(
    request: DownloadRequest,
    path: string,
    report: ProgressCallback,
  ): Promise<DownloadResult> {
    const { signal, pause = (milliseconds) => this.#sleep(milliseconds) } = this.#options;
    const { origin } = new URL(request.url);
    let failure = this.#downServers.get(origin);
    for (let tries = 0; !failure || (tries > 0 && tries < failure.tries); tries++) {
      if (failure) await pause(pauseAfter(tries, failure));
      const watchdog = new Watchdog(this.#stallSeconds, signal);
      try {
        return await watchdog.watch(this.#attempt(request, path, watchdog, report));
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof ModmakeError) throw error;
        failure = classifyError(error);
      }
    }
    if (failure.isServerDown) this.#downServers.set(origin, failure);
    const proxy = proxyFor(new URL(request.url), this.#options.env);
    const route = proxy ? ` through the proxy ${proxy.host}` : '';
    throw new ModmakeError(failure.code, `cannot download ${request.url}${route}: ${failure.reason}`, {
      hint: failure.hint,
      cause: failure,
    });
  }

  async #sleep(milliseconds: number): Promise<void> {
    const { signal } = this.#options;
    const { setTimeout } = process.getBuiltinModule('node:timers/promises');
    await setTimeout(milliseconds, undefined, { signal }).catch(() => signal.throwIfAborted());
  }

  async #followRedirects(request: DownloadRequest, watchdog: Watchdog): Promise<IncomingMessage> {
    const first = new URL(withHeldCredentials(request.url));
    let url = first;
    for (let count = 0; count <= MAX_REDIRECTS; count++) {
      const authorization = url.origin === first.origin ? basicAuthorization(first) : undefined;
      const response = await this.#connections.get(url, { ...headersFor(request), authorization }, watchdog.signal);
      // The watchdog aborts a body that is not read, and that must not become an unhandled error.
      response.on('error', () => undefined);
      const location = headerOf(response, 'location');
      if (!REDIRECTS.includes(response.statusCode ?? 0) || location === undefined) return response;
      url = redirectTarget(url, location);
      await discardBody(response);
    }
    throw new NonRetryableError(`it redirects more than ${MAX_REDIRECTS} times`);
  }

  async #attempt(
    request: DownloadRequest,
    path: string,
    watchdog: Watchdog,
    report: ProgressCallback,
  ): Promise<DownloadResult> {
    const response = await this.#followRedirects(request, watchdog);
    const { statusCode: status = 0 } = response;
    if (status !== 200) {
      await discardBody(response);
      if (status === 404 || status === 410) return { kind: 'missing' };
      if (status === 304 && request.validators) return { kind: 'unchanged' };
      throw new HttpStatusError(status, { retryAfter: headerOf(response, 'retry-after') });
    }

    const { url, limit } = request;
    const total = Number(headerOf(response, 'content-length')) || undefined;
    if (total !== undefined && total > limit) throw tooLarge(url, limit);
    const sent = await saveBody(response, { path, url, limit }, (received) => {
      watchdog.noteProgress(received);
      report(received, total);
    });
    watchdog.stopTimer();
    const file = await decodeBody(sent, headerOf(response, 'content-encoding'), { path, url, limit });
    return {
      kind: 'file',
      path: file.path,
      sha256: file.sha256,
      validators: validatorsOf(response),
      isWebPage: /^(?:\xef\xbb\xbf)?\s*<[!?a-z]/i.test(file.start),
    };
  }
}
