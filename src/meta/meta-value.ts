import { asText, isHandle, type PerlHash, type PerlValue } from '../perl/values.ts';

/** Any data that a META file can hold. */
export type MetaValue = string | number | null | MetaValue[] | MetaMap;

export interface MetaMap {
  [key: string]: MetaValue | undefined;
}

/** Metadata that conforms to version 2 of CPAN::Meta::Spec. Optional and custom fields use the index signature. */
export interface Meta extends MetaMap {
  name: string;
  version: string;
  abstract: string;
  author: string[];
  license: string[];
  release_status: string;
  dynamic_config: number;
  generated_by: string;
}

/** Called for each violation of the specification. Unless it throws, the invalid value is dropped or replaced. */
export type ReportMetaProblem = (message: string) => void;

export function isMap(value: MetaValue | undefined): value is MetaMap {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function mapOf(value: MetaValue | undefined): MetaMap {
  return isMap(value) ? value : {};
}

/** A scalar as text. Anything else is empty. */
export function textOf(value: MetaValue | undefined): string {
  return typeof value === 'string' || typeof value === 'number' ? String(value) : '';
}

/** Returns a list unchanged, wraps a single value in a list, and returns an empty list for null or undefined. */
export function listOf(value: MetaValue | undefined): MetaValue[] {
  if (value === undefined || value === null) return [];
  return Array.isArray(value) ? value : [value];
}

/** Whether Perl would treat the value as true. */
export function isSet(value: MetaValue | undefined): boolean {
  return Boolean(value) && value !== '0';
}

export function withoutUndefined(map: MetaMap): MetaMap {
  return Object.fromEntries(Object.entries(map).filter(([, value]) => value !== undefined));
}

export function mapValues(
  map: MetaMap,
  convert: (value: MetaValue | undefined, key: string) => MetaValue | undefined,
): MetaMap {
  return withoutUndefined(Object.fromEntries(Object.entries(map).map(([key, value]) => [key, convert(value, key)])));
}

export function mapKeys(map: MetaMap, rename: (key: string) => string): MetaMap {
  return Object.fromEntries(Object.entries(map).map(([key, value]) => [rename(key), value]));
}

export function withoutKeys(map: MetaMap, keys: readonly string[]): MetaMap {
  return Object.fromEntries(Object.entries(map).filter(([key]) => !keys.includes(key)));
}

export function sortedEntries(map: MetaMap): [string, MetaValue][] {
  return Object.keys(map)
    .filter((key) => map[key] !== undefined)
    .sort()
    .map((key) => [key, map[key] ?? null]);
}

/** Converts boolean objects (from the JSON modules or boolean.pm) to 1 and 0, as CPAN::Meta does. */
function fromHandle({ type, text }: PerlHash): MetaValue {
  if (!/(?:^|::)_?bool(?:ean)?(?:Base)?$/i.test(asText(type))) return null;
  return text === '1' || text === 'true' ? '1' : '0';
}

/** Code references and other objects are not valid in metadata, and become null. */
export function fromPerl(value: PerlValue | undefined): MetaValue {
  if (value === undefined || value === null) return null;
  if (typeof value === 'string') return value;
  if (Array.isArray(value)) return value.map(fromPerl);
  if (isHandle(value)) return fromHandle(value);
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, fromPerl(item)]));
}

/** Perl's scalars cross the bridge as strings. */
export function toPerl(value: MetaValue | undefined): PerlValue {
  if (value === undefined || value === null) return null;
  if (typeof value !== 'object') return String(value);
  if (Array.isArray(value)) return value.map(toPerl);
  return Object.fromEntries(sortedEntries(value).map(([key, item]) => [key, toPerl(item)]));
}
