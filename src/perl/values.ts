/** Perl data as it crosses the bridge. Every defined scalar is a string. */
export type PerlValue = string | null | PerlValue[] | PerlHash;

export interface PerlHash {
  [key: string]: PerlValue | undefined;
}

/** Code refs, objects and other references stay in perl. They are sent as a hash with their index under this key. */
export const HANDLE_KEY = '\0handle';

export function isHandle(value: PerlValue | undefined): boolean {
  return typeof value === 'object' && value !== null && HANDLE_KEY in value;
}

export function isHash(value: PerlValue | undefined): value is PerlHash {
  return typeof value === 'object' && value !== null && !Array.isArray(value) && !isHandle(value);
}

/** Truth as Perl sees it. */
export function isTrue(value: PerlValue | undefined): boolean {
  return value !== undefined && value !== null && value !== '' && value !== '0';
}

export function asText(value: PerlValue | undefined): string {
  return typeof value === 'string' ? value : '';
}

export function asHash(value: PerlValue | undefined): PerlHash {
  return isHash(value) ? value : {};
}

/** An array's strings, or a lone string as a list of one. */
export function asList(value: PerlValue | undefined): string[] {
  if (Array.isArray(value)) return value.filter((item) => typeof item === 'string');
  return typeof value === 'string' ? [value] : [];
}
