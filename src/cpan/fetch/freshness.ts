// HTTP caching: when a cached response may be used without a request, and the headers for a conditional request.

/** The caching headers of a response. */
export interface CacheValidators {
  etag?: string | undefined;
  lastModified?: string | undefined;
  /** The `max-age` of Cache-Control, in seconds. */
  maxAge?: number | undefined;
}

const MAX_FRESH_MILLISECONDS = 5 * 60 * 1000;

/** Reads validators back from a record that may be damaged. */
export function validatorsIn({ etag, lastModified, maxAge }: Record<string, unknown>): CacheValidators {
  const asHeader = (value: unknown) => (typeof value === 'string' && /^[ -~]+$/.test(value) ? value : undefined);
  return {
    etag: asHeader(etag),
    lastModified: asHeader(lastModified),
    maxAge: typeof maxAge === 'number' ? maxAge : undefined,
  };
}

/**
 * A response is fresh for its `max-age`, or else for a tenth of the file's age, as in HTTP caches, up to five minutes.
 * So a mirror that has just been updated is checked again almost at once.
 */
export function isFresh({ lastModified, maxAge }: CacheValidators, checkedAt: number, now = Date.now()): boolean {
  const lifetime = maxAge === undefined ? (checkedAt - Date.parse(lastModified ?? '')) / 10 : maxAge * 1000;
  return now >= checkedAt && now - checkedAt < Math.min(lifetime, MAX_FRESH_MILLISECONDS);
}
