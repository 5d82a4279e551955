// Size and time limits for downloads. Keep docs/mirrors.md in step with them.
import { ModmakeError } from '../../support/errors.ts';
import type { Environment } from '../../support/process.ts';

const MEBIBYTE = 1024 * 1024;

export const SIZE_LIMITS = {
  archive: 1024 * MEBIBYTE,
  /** Applies both compressed and uncompressed. It is ten times the size of CPAN's index. */
  index: 256 * MEBIBYTE,
  checksums: 16 * MEBIBYTE,
  metacpanAnswer: MEBIBYTE,
  /** For one module. It allows about 40,000 releases. */
  releaseHistory: 4 * MEBIBYTE,
} as const;

/** Several times as many as CPAN's index has. Memory grows with the rows, however short they are. */
export const MAX_INDEX_ROWS = 2_000_000;

export function tooLarge(what: string, limit: number): ModmakeError {
  return new ModmakeError('too-large', `${what} is larger than the limit of ${limit / MEBIBYTE} MiB`, {
    hint: 'check that the URL or path is correct',
  });
}

/** How long a server may send nothing before the request times out. */
export function stallSeconds({ MODMAKE_HTTP_TIMEOUT: text }: Environment): number {
  const seconds = Number(text || 30);
  if (seconds > 0 && seconds <= 86400) return seconds;
  throw new ModmakeError('bad-setting', `MODMAKE_HTTP_TIMEOUT has the invalid value '${text}'`, {
    hint: 'give a number of seconds, above 0 and up to 86400',
  });
}
