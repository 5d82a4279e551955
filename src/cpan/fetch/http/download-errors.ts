// Classifies the errors of one request: the message to show, and whether to retry.
import { errorMessage } from '../../../support/errors.ts';
import { StalledError } from '../watchdog.ts';

export interface DownloadFailure {
  code: 'download-failed' | 'access-denied' | 'bad-certificate';
  reason: string;
  /** The HTTP status, for `access-denied`. */
  status?: number;
  hint: string;
  /** The total number of requests to make, including the first. */
  tries: number;
  /** The wait that the server asked for. */
  retryAfterSeconds?: number | undefined;
  /** The server cannot be reached at all, so do not try to download other files from it. */
  isServerDown?: boolean;
}

const MAX_TRIES = 4;
const MAX_RETRY_AFTER_SECONDS = 60;
const CHECK_NETWORK =
  'check the URL, the network and the proxy variables, or use --offline to work without the network';

/** The server or proxy answered with an unexpected status. */
export class HttpStatusError extends Error {
  readonly status: number;
  readonly details: { fromProxy?: boolean; retryAfter?: string | undefined };

  constructor(status: number, details: HttpStatusError['details']) {
    const meaning = process.getBuiltinModule('node:http').STATUS_CODES[status] ?? '';
    super(`the ${details.fromProxy || status === 407 ? 'proxy' : 'server'} answered ${status} ${meaning}`.trimEnd());
    this.status = status;
    this.details = details;
  }
}

/** An error that a retry would only repeat, such as a redirect that must not be followed. */
export class NonRetryableError extends Error {}

function secondsUntil(retryAfter: string | undefined): number | undefined {
  if (retryAfter === undefined) return undefined;
  const seconds = /^\d+$/.test(retryAfter) ? Number(retryAfter) : (Date.parse(retryAfter) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, Math.ceil(seconds));
}

function classifyStatus({ status, message: reason, details }: HttpStatusError): DownloadFailure {
  const failure = { code: 'download-failed', reason, hint: CHECK_NETWORK, tries: 1 } as const;
  if (status === 407) return { ...failure, hint: 'set the proxy variable to http://USER:PASSWORD@HOST:PORT' };
  if ((status === 401 || status === 403) && !details.fromProxy) {
    return { ...failure, code: 'access-denied', status, hint: 'check the credentials: https://USER:PASSWORD@HOST/…' };
  }
  if (status < 500 && status !== 408 && status !== 429) return failure;
  const retryAfterSeconds = secondsUntil(details.retryAfter);
  const hint = 'try again later, or choose another mirror with --mirror';
  if ((retryAfterSeconds ?? 0) <= MAX_RETRY_AFTER_SECONDS)
    return { ...failure, hint, tries: MAX_TRIES, retryAfterSeconds };
  return { ...failure, hint, reason: `${reason}, and asks for a wait of ${retryAfterSeconds} seconds` };
}

function codeOf(error: unknown): string {
  if (!(error instanceof Error)) return '';
  return 'code' in error ? String(error.code) : codeOf(error.cause);
}

export function classifyError(error: unknown): DownloadFailure {
  if (error instanceof HttpStatusError) return classifyStatus(error);
  const code = codeOf(error);
  // If all addresses of a host failed, the error has a code but no message.
  const reason = errorMessage(error).trim() || code;
  const failure = { code: 'download-failed', reason, hint: CHECK_NETWORK, tries: MAX_TRIES } as const;
  if (error instanceof NonRetryableError) return { ...failure, tries: 1, hint: 'check the URL, or use another mirror' };
  if (error instanceof StalledError) {
    return { ...failure, tries: 2, hint: 'check the network, or set MODMAKE_HTTP_TIMEOUT to more seconds' };
  }
  if (/CERT|UNABLE_TO_(?:GET|VERIFY)|INVALID_(?:CA|PURPOSE)/.test(code)) {
    const hint = "if you trust the certificate's issuer, set SSL_CERT_FILE to a file with the issuer's certificate";
    return { code: 'bad-certificate', reason: `the server's certificate was refused (${reason})`, hint, tries: 1 };
  }
  if (/^ERR_SSL_|^EPROTO$/.test(code))
    return { ...failure, reason: `no secure connection could be made (${code})`, tries: 1 };
  if (/^(?:ENOTFOUND|EAI_AGAIN)$/.test(code)) {
    const tries = code === 'EAI_AGAIN' ? 2 : 1;
    return { ...failure, reason: `the host name cannot be resolved (${reason})`, tries, isServerDown: true };
  }
  if (code === 'ECONNREFUSED')
    return { ...failure, reason: `the connection was refused (${reason})`, isServerDown: true };
  if (/^E(?:NET|HOST)UNREACH$/.test(code)) {
    return { ...failure, reason: `the host cannot be reached (${reason})`, tries: 2, isServerDown: true };
  }
  const wasClosed = /^(?:ECONNRESET|EPIPE)$/.test(code);
  return wasClosed ? { ...failure, reason: 'the connection was closed unexpectedly' } : failure;
}
