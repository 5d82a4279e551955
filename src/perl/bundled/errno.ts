import { systemErrorCode } from '../../support/errors.ts';

/** WASI's numbers for the errors that files can give. */
export const ERRNO = {
  EACCES: 2,
  EAGAIN: 6,
  EBADF: 8,
  EBUSY: 10,
  EDQUOT: 19,
  EEXIST: 20,
  EFBIG: 22,
  EINVAL: 28,
  EIO: 29,
  EISDIR: 31,
  ELOOP: 32,
  EMFILE: 33,
  EMLINK: 34,
  ENAMETOOLONG: 37,
  ENOENT: 44,
  ENOMEM: 48,
  ENOSPC: 51,
  ENOSYS: 52,
  ENOTDIR: 54,
  ENOTEMPTY: 55,
  ENOTTY: 59,
  ENXIO: 60,
  EPERM: 63,
  EPIPE: 64,
  EROFS: 69,
  ESPIPE: 70,
  ETXTBSY: 74,
  EXDEV: 75,
} as const;

export type ErrorName = keyof typeof ERRNO;

export function fail(code: ErrorName): never {
  throw Object.assign(new Error(code), { code });
}

/** The number that Perl is to see for a failed system call. Any other error is thrown again. */
export function errnoOf(error: unknown): number {
  const code = systemErrorCode(error);
  if (code === undefined) throw error;
  return code in ERRNO ? ERRNO[code as ErrorName] : ERRNO.EIO;
}
