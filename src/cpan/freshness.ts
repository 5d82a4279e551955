// When a kept copy of a URL may be used without asking, and how to ask cheaply.

/** What a server said of a file that it sent. */
export interface Validators {
  etag?: string | undefined;
  lastModified?: string | undefined;
  /** Cache-Control's, in seconds. */
  maxAge?: number | undefined;
}

const LONGEST_TRUST_MILLISECONDS = 5 * 60 * 1000;

/** Reads validators back from a record that may be damaged. */
export function validatorsIn({ etag, lastModified, maxAge }: Record<string, unknown>): Validators {
  const asHeader = (value: unknown) => (typeof value === 'string' && /^[ -~]+$/.test(value) ? value : undefined);
  return {
    etag: asHeader(etag),
    lastModified: asHeader(lastModified),
    maxAge: typeof maxAge === 'number' ? maxAge : undefined,
  };
}

/**
 * For as long as the server says, or else for a tenth of the file's age, as HTTP caches do. So a mirror that has just
 * been written to is asked again at once.
 */
export function isFresh({ lastModified, maxAge }: Validators, checkedAt: number, now = Date.now()): boolean {
  const trusted = maxAge === undefined ? (checkedAt - Date.parse(lastModified ?? '')) / 10 : maxAge * 1000;
  return now >= checkedAt && now - checkedAt < Math.min(trusted, LONGEST_TRUST_MILLISECONDS);
}
