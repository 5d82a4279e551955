// Downloads URLs to files, a few at a time, with a timeout, safe redirects, and retries where they may help.
import { basename } from 'node:path';
import type { Dispatcher } from 'undici';
import { JobPool } from '../../../build/pool.ts';
import { ModmakeError } from '../../../support/errors.ts';
import { modmakeVersion } from '../../../support/package.ts';
import type { Environment } from '../../../support/process.ts';
import type { DownloadProgress } from '../../source-options.ts';
import { unescaped, withHeldCredentials } from '../credentials.ts';
import type { CacheValidators } from '../freshness.ts';
import { stallSeconds, tooLarge } from '../limits.ts';
import { Watchdog } from '../watchdog.ts';
import { decoded, save } from './body.ts';
import { basicAuthorization, Connections, type Headers } from './connections.ts';
import { type Fault, faultOf, Refused, StatusFault } from './faults.ts';

export interface Wanted {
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

export type Reply = DownloadedFile | { kind: 'missing' } | { kind: 'unchanged' };

export interface DownloaderSettings {
  env: Environment;
  signal: AbortSignal;
  onProgress?: ((progress: DownloadProgress) => void) | undefined;
  /** Waits between tries. */
  pause?: (milliseconds: number) => Promise<void>;
}

type Response = Dispatcher.ResponseData;
type Report = (received: number, total: number | undefined) => void;

const PARALLEL_DOWNLOADS = 8;
const MOST_REDIRECTS = 10;
const FIRST_PAUSE_MILLISECONDS = 200;
const REDIRECTS = [301, 302, 303, 307, 308];

function headerOf({ headers }: Response, name: string): string | undefined {
  const value = headers[name];
  return Array.isArray(value) ? value.join(', ') : value;
}

function validatorsOf(response: Response): CacheValidators {
  const control = headerOf(response, 'cache-control') ?? '';
  const maxAge = /no-cache|no-store/i.test(control) ? '0' : /\bmax-age=(\d+)/i.exec(control)?.[1];
  const lastModified = headerOf(response, 'last-modified');
  // Dates have whole seconds. If the file was modified in this second, a later change could get the same date.
  const isSettled = !(Date.parse(lastModified ?? '') >= Date.parse(headerOf(response, 'date') ?? ''));
  return {
    etag: headerOf(response, 'etag'),
    lastModified: isSettled ? lastModified : undefined,
    maxAge: maxAge === undefined ? undefined : Number(maxAge),
  };
}

function headersFor({ validators, isText }: Wanted): Headers {
  return {
    'user-agent': `modmake/${modmakeVersion}`,
    'accept-encoding': isText ? 'gzip' : 'identity',
    'if-none-match': validators?.etag,
    'if-modified-since': validators?.lastModified,
  };
}

function redirectTarget(from: URL, location: string): URL {
  if (!URL.canParse(location, from.href)) throw new Refused('it redirects to something that is not a URL');
  const target = new URL(location, from);
  if (target.protocol === 'https:' || (target.protocol === 'http:' && from.protocol === 'http:')) return target;
  throw new Refused(`it redirects to ${target.protocol}//${target.host}, which is not HTTPS`);
}

/** Exponential backoff with jitter, so that parallel downloads do not all retry at the same time. */
function pauseAfter(tries: number, { retryAfterSeconds = 0 }: Fault): number {
  return Math.max(retryAfterSeconds * 1000, FIRST_PAUSE_MILLISECONDS * 3 ** (tries - 1) * (1 + Math.random() / 4));
}

export class Downloader {
  readonly #settings: DownloaderSettings;
  readonly #stallSeconds: number;
  readonly #connections: Connections;
  readonly #pool = new JobPool(PARALLEL_DOWNLOADS);
  readonly #downServers = new Map<string, Fault>();

  constructor(settings: DownloaderSettings) {
    this.#settings = settings;
    this.#stallSeconds = stallSeconds(settings.env);
    this.#connections = new Connections(settings.env);
  }

  download(wanted: Wanted, path: string): Promise<Reply> {
    const { url } = wanted;
    const name = unescaped(basename(new URL(url).pathname));
    let progress: DownloadProgress = { name, url, received: 0, total: undefined, done: false };
    const report = (change: Partial<DownloadProgress>) => {
      progress = { ...progress, ...change };
      this.#settings.onProgress?.(progress);
    };
    return this.#pool.run(async () => {
      this.#settings.signal.throwIfAborted();
      try {
        report({});
        return await this.#persist(wanted, path, (received, total) => report({ received, total }));
      } finally {
        report({ done: true });
      }
    });
  }

  async close(): Promise<void> {
    await this.#connections.close();
  }

  async #persist(wanted: Wanted, path: string, report: Report): Promise<Reply> {
    const { signal, pause = (milliseconds) => this.#sleep(milliseconds) } = this.#settings;
    const { origin } = new URL(wanted.url);
    let fault = this.#downServers.get(origin);
    for (let tries = 0; !fault || (tries > 0 && tries < fault.tries); tries++) {
      if (fault) await pause(pauseAfter(tries, fault));
      const watchdog = new Watchdog(this.#stallSeconds, signal);
      try {
        return await watchdog.watch(this.#attempt(wanted, path, watchdog, report));
      } catch (error) {
        signal.throwIfAborted();
        if (error instanceof ModmakeError) throw error;
        fault = faultOf(error);
      }
    }
    if (fault.isServerDown) this.#downServers.set(origin, fault);
    throw new ModmakeError(fault.code, `cannot download ${wanted.url}: ${fault.reason}`, {
      hint: fault.hint,
      cause: fault,
    });
  }

  async #sleep(milliseconds: number): Promise<void> {
    const { signal } = this.#settings;
    const { setTimeout } = process.getBuiltinModule('node:timers/promises');
    await setTimeout(milliseconds, undefined, { signal }).catch(() => signal.throwIfAborted());
  }

  /** undici's redirect handling is not used, because it follows a redirect from HTTPS to HTTP. */
  async #followRedirects(wanted: Wanted, watchdog: Watchdog): Promise<Response> {
    const first = new URL(withHeldCredentials(wanted.url));
    let url = first;
    for (let count = 0; count <= MOST_REDIRECTS; count++) {
      const authorization = url.origin === first.origin ? basicAuthorization(first) : undefined;
      const response = await this.#connections.get(url, { ...headersFor(wanted), authorization }, watchdog.signal);
      // The watchdog aborts a body that is not read, and that must not become an unhandled error.
      response.body.on('error', () => undefined);
      const location = headerOf(response, 'location');
      if (!REDIRECTS.includes(response.statusCode) || location === undefined) return response;
      url = redirectTarget(url, location);
      await response.body.dump();
    }
    throw new Refused(`it redirects more than ${MOST_REDIRECTS} times`);
  }

  async #attempt(wanted: Wanted, path: string, watchdog: Watchdog, report: Report): Promise<Reply> {
    const response = await this.#followRedirects(wanted, watchdog);
    const { statusCode: status, body } = response;
    if (status !== 200) {
      // Reading the body to its end frees the connection for the next request.
      await body.dump();
      if (status === 404 || status === 410) return { kind: 'missing' };
      if (status === 304 && wanted.validators) return { kind: 'unchanged' };
      throw new StatusFault(status, { retryAfter: headerOf(response, 'retry-after') });
    }

    const { url, limit } = wanted;
    const total = Number(headerOf(response, 'content-length')) || undefined;
    if (total !== undefined && total > limit) throw tooLarge(url, limit);
    const sent = await save(body, { path, url, limit }, (received) => {
      watchdog.noteProgress(received);
      report(received, total);
    });
    watchdog.stopTimer();
    const file = await decoded(sent, headerOf(response, 'content-encoding'), { path, url, limit });
    return {
      kind: 'file',
      path: file.path,
      sha256: file.sha256,
      validators: validatorsOf(response),
      isWebPage: /^(?:\xef\xbb\xbf)?\s*<[!?a-z]/i.test(file.start),
    };
  }
}
