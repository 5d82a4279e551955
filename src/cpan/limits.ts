// docs/mirrors.md states these.
import { ModmakeError } from '../support/errors.ts';

const MEBIBYTE = 1024 * 1024;

export const SIZE_LIMITS = {
  archive: 1024 * MEBIBYTE,
  /** Packed or unpacked: ten times the size of CPAN's. */
  index: 256 * MEBIBYTE,
  checksums: 16 * MEBIBYTE,
  metacpanAnswer: MEBIBYTE,
} as const;

/** For this long, a mirror that was just asked about a file is not asked again. */
const FRESH_MILLISECONDS = 5 * 60 * 1000;

export function isFresh(checkedAt: number): boolean {
  const age = Date.now() - checkedAt;
  // A file's time may be a little ahead of the clock. Far ahead, one of the two is wrong.
  return age > -2000 && age < FRESH_MILLISECONDS;
}

export function tooLarge(what: string, limit: number): ModmakeError {
  return new ModmakeError('too-large', `${what} is larger than the limit of ${limit / MEBIBYTE} MiB`, {
    hint: 'check that the address is the right one',
  });
}
