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

  /** Returns undefined if the text is not a version. */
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

/** Parses a CPAN::Meta::Spec range. `repair` may supply a version for text that is not a valid one. */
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

/** Orders modules' versions. A module with no readable version counts as version 0. */
export function compareVersions(left: string | null | undefined, right: string | null | undefined): number {
  return leadingVersionOf(left ?? '').compare(leadingVersionOf(right ?? ''));
}

/** The intersection of the ranges. */
export function joinRanges(ranges: readonly string[]): string {
  const terms = [...new Set(ranges)].filter((range) => range !== '0' && range !== '');
  if (terms.length <= 1) return terms[0] ?? '0';
  return terms.map((range) => range.replace(/^(?=v?\d)/, '>= ')).join(', ');
}

/** The range with only its minimum: `== 2` becomes `>= 2`, and `< 2` becomes `0`. */
export function withoutUpperBounds(range: string): string {
  if (!/<|[=!]=/.test(range)) return range;
  const minimums = conditionsOf(range).filter(({ operator }) => operator.startsWith('>') || operator === '==');
  return joinRanges(minimums.map(({ operator, version }) => `${operator === '>' ? '>' : '>='} ${version}`));
}

/** Explains why a version fails a range that it seems to meet, as 0.104 fails `>= 0.98`. Otherwise undefined. */
export function explainDecimals(version: string | null | undefined, range: string): string | undefined {
  const decimalPlaces = (text: string) => /^\d+\.(\d+)$/.exec(text)?.[1];
  const asDotted = (text: string) => leadingVersionOf(`v${text}`);
  const own = version && decimalPlaces(version);
  if (!own) return undefined;
  for (const condition of conditionsOf(range)) {
    const bound = condition.version.text;
    const places = decimalPlaces(bound);
    // A leading zero, as in 2.005, shows that the author already treats versions as decimals.
    if (
      !places ||
      places.startsWith('0') ||
      own.startsWith('0') ||
      meetsCondition(leadingVersionOf(version), condition)
    )
      continue;
    if (!meetsCondition(asDotted(version), { ...condition, version: asDotted(bound) })) continue;
    const width = Math.max(own.length, places.length);
    const padded = (text: string) => text.padEnd(text.indexOf('.') + 1 + width, '0');
    const order = compareVersions(version, bound);
    const relation = order === 0 ? 'equals' : order < 0 ? 'is lower than' : 'is higher than';
    const shown = (text: string) => (padded(text) === text ? text : `${text} (${padded(text)})`);
    return `Perl compares versions as decimal numbers, so ${shown(version)} ${relation} ${shown(bound)}`;
  }
  return undefined;
}
