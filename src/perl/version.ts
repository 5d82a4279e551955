import { ModmakeError } from '../support/errors.ts';
import { memoize } from '../support/memoize.ts';

// An underscore marks a trial release, and is otherwise ignored: 1.02_03 equals 1.0203.
const DECIMAL = /^(?:\d+\.?|\d*\.\d+(?:_\d+)?|\.)$/;
const DOTTED = /^(?:v\d+\.?|v\d+(?:\.\d+)+(?:_\d*)?|\d*(?:\.\d+){2,}(?:_\d*)?)$/;

/** version.pm holds each part in 32 bits. */
const LARGEST_PART = 0x7fffffff;

function decimalParts(digits: string): string[] {
  const [whole = '', fraction = ''] = digits.split('.');
  const thousandths = fraction.match(/\d{1,3}/g) ?? [];
  return [whole, ...thousandths.map((group) => group.padEnd(3, '0'))];
}

/** A version as version.pm reads it. These are not semver: 1.10 comes before 1.9, and 1.002003 equals v1.2.3. */
export class PerlVersion {
  /** As it was written. */
  readonly text: string;
  readonly isDotted: boolean;
  readonly isAlpha: boolean;
  readonly #parts: readonly number[];

  private constructor(text: string, isDotted: boolean) {
    this.text = text;
    this.isDotted = isDotted;
    this.isAlpha = text.includes('_');
    const digits = text.replace(/[v_]/g, '');
    const parts = isDotted ? digits.split('.') : decimalParts(digits);
    while (parts.length < (isDotted ? 3 : 2)) parts.push('0');
    this.#parts = parts.map((part) => Math.min(Number(part), LARGEST_PART));
  }

  /** Undefined if the text is no version. */
  static parse(text: string): PerlVersion | undefined {
    const trimmed = text.trim();
    if (DECIMAL.test(trimmed)) return new PerlVersion(trimmed, false);
    return DOTTED.test(trimmed) ? new PerlVersion(trimmed, true) : undefined;
  }

  static zero(): PerlVersion {
    return new PerlVersion('0', false);
  }

  /** -1, 0 or 1, as this version comes before, equals or comes after the other. */
  compare(other: PerlVersion): number {
    for (let index = 0; index < Math.max(this.#parts.length, other.#parts.length); index++) {
      const difference = (this.#parts[index] ?? 0) - (other.#parts[index] ?? 0);
      if (difference !== 0) return Math.sign(difference);
    }
    return 0;
  }

  /** The form `v1.2.3`, with at least three parts. */
  toDotted(): string {
    return `v${this.#parts.join('.')}${this.#parts.length < 3 ? '.0' : ''}`;
  }

  /** The form `1.002003`. */
  toDecimal(): string {
    const [whole, ...rest] = this.#parts;
    return `${whole}.${rest.map((part) => String(part).padStart(3, '0')).join('')}`;
  }

  toString(): string {
    return this.text;
  }
}

const ACCEPTS = {
  '>=': (order: number) => order >= 0,
  '<=': (order: number) => order <= 0,
  '==': (order: number) => order === 0,
  '!=': (order: number) => order !== 0,
  '>': (order: number) => order > 0,
  '<': (order: number) => order < 0,
};

/** One term of a range, such as `!= 1.5`. */
export interface VersionCondition {
  operator: keyof typeof ACCEPTS;
  version: PerlVersion;
}

export function meetsCondition(candidate: PerlVersion, { operator, version }: VersionCondition): boolean {
  return ACCEPTS[operator](candidate.compare(version));
}

/** Reads a range of CPAN::Meta::Spec. `repair` may stand a version in for text that is none. */
export function parseRange(range: string, repair?: (text: string) => PerlVersion): VersionCondition[] {
  const terms = range.split(',').filter((term) => term.trim() !== '');
  return terms.map((term) => {
    const [, operator = '>=', text = ''] = /^([<>=!]=|[<>])?\s*(.*)$/s.exec(term.trim()) ?? [];
    const version = PerlVersion.parse(text) ?? repair?.(text);
    if (version) return { operator: operator as VersionCondition['operator'], version };
    throw new ModmakeError('bad-version-range', `'${range}' is not a version or a range of versions`, {
      hint: "write a version such as '1.02' or 'v1.2.3', or conditions such as '>= 1.2, != 1.5, < 2.0'",
    });
  });
}

const conditionsOf = memoize((range) => parseRange(range));

const leadingVersionOf = memoize((text) => {
  const [leading = ''] = /^\s*v?\d*(?:\.\d+)*(?:_\d+)?/.exec(text) ?? [];
  return PerlVersion.parse(leading) ?? PerlVersion.zero();
});

/** Whether a module's version lies in a range. A module with no readable version counts as version 0. */
export function satisfies(version: string | undefined, range: string): boolean {
  if (range === '0') return true;
  const candidate = leadingVersionOf(version ?? '');
  return conditionsOf(range).every((condition) => meetsCondition(candidate, condition));
}
