// Reads and writes META.json and META.yml.
import { basename, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, readText } from '../fs/files.ts';
import { hasEscapedBytes } from '../support/bytes.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import { cleanMeta } from './clean-meta.ts';
import { isMap, type Meta, type MetaMap, type MetaValue, sortedEntries } from './meta-value.ts';
import { downgradeMeta, specVersion, upgradeShape } from './old-spec.ts';
import { formatYaml, MAX_DEPTH, parseYaml } from './yaml.ts';

/** Older versions of MakeMaker left META.yml in the source folder, where it became out of date. */
const FIRST_TRUSTED_MAKEMAKER = 6.2501;

function badMeta(path: string, message: string): ModmakeError {
  return new ModmakeError('bad-meta', message, { file: path, hint: 'fix the file, or regenerate it from Makefile.PL' });
}

function fromJson(value: unknown, depth: number): MetaValue {
  if (depth > MAX_DEPTH) throw new Error(`the data is nested more than ${MAX_DEPTH} deep`);
  if (typeof value === 'boolean') return value ? '1' : '0';
  if (typeof value === 'string' || typeof value === 'number') return value;
  if (typeof value !== 'object' || value === null) return null;
  if (Array.isArray(value)) return value.map((item) => fromJson(item, depth + 1));
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, fromJson(item, depth + 1)]));
}

function parseJson(text: string, path: string): MetaMap {
  if (hasEscapedBytes(text)) throw badMeta(path, 'not saved as UTF-8');
  let data: MetaValue;
  try {
    data = fromJson(JSON.parse(text), 0);
  } catch (error) {
    throw badMeta(path, `not valid JSON: ${errorMessage(error)}`);
  }
  if (!isMap(data)) throw badMeta(path, 'not a JSON object');
  return data;
}

/** Shows a byte that is not valid UTF-8 as `\xE9`, as other CPAN clients do, because its encoding is unknown. */
function showStrayBytes(text: string): string {
  return text.replace(/[\udc80-\udcff]/gu, (byte) => `\\x${(byte.charCodeAt(0) & 0xff).toString(16).toUpperCase()}`);
}

/** A cache, because each file is read twice: to schedule jobs and to configure. Callers must not modify the result. */
const recentlyRead = new Map<string, { text: string; meta: Meta }>();
const MAX_CACHED_FILES = 256;

/** Reads JSON or YAML in any version of the META specification. Throws if the file is invalid. */
export function readMetaFile(fs: FileSystem, path: string): Meta {
  const text = readText(fs, path);
  const known = recentlyRead.get(path);
  if (known?.text === text) return known.meta;
  const meta = parseMeta(text, path);
  if (recentlyRead.size >= MAX_CACHED_FILES) recentlyRead.delete(recentlyRead.keys().next().value ?? '');
  recentlyRead.set(path, { text, meta });
  return meta;
}

/** Reads only the prerequisites of a MYMETA.json, which avoids validating the other fields. */
export function readPrerequisites(fs: FileSystem, path: string): Meta | MetaMap {
  const fields = parseJson(readText(fs, path), path);
  return specVersion(fields) === 2 ? { prereqs: fields.prereqs } : readMetaFile(fs, path);
}

function parseMeta(text: string, path: string): Meta {
  const isJson = path.endsWith('.json') || (!/\.ya?ml$/.test(path) && text.trimStart().startsWith('{'));
  const fields = isJson ? parseJson(text, path) : parseYaml(showStrayBytes(text), path);
  const fail = (message: string) => {
    throw badMeta(path, message);
  };
  const { x_serialization_backend: _, ...upgraded } = upgradeShape(fields, specVersion(fields), fail);
  return cleanMeta(upgraded, fail);
}

/** Reads the metadata that came with a distribution: META.json, or else META.yml. */
export function shippedMeta(fs: FileSystem, folder: string, warn?: (message: string) => void): Meta | undefined {
  return readFirstValidMeta(fs, [join(folder, 'META.json'), join(folder, 'META.yml')], warn);
}

export function readFirstValidMeta(
  fs: FileSystem,
  paths: string[],
  warn?: (message: string) => void,
): Meta | undefined {
  for (const path of paths) {
    try {
      if (!isFile(fs, path)) continue;
      const meta = readMetaFile(fs, path);
      const makeMaker = /ExtUtils::MakeMaker version ([\d.]+)/.exec(meta.generated_by)?.[1] ?? '';
      return Number.parseFloat(makeMaker) < FIRST_TRUSTED_MAKEMAKER ? undefined : meta;
    } catch (error) {
      // A damaged file is not fatal: Makefile.PL can supply the same information.
      warn?.(`${basename(path)} is ignored: ${errorMessage(error)}`);
    }
  }
  return undefined;
}

// Uses JSON::PP's layout, so that a META.json under version control shows only real changes.
function formatJson(value: MetaValue, indent: string): string {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const inner = `${indent}   `;
  const items = isMap(value)
    ? sortedEntries(value).map(([key, item]) => `${JSON.stringify(key)} : ${formatJson(item, inner)}`)
    : value.map((item) => formatJson(item, inner));
  const body = items.length > 0 ? `\n${inner}${items.join(`,\n${inner}`)}\n${indent}` : '';
  return isMap(value) ? `{${body}}` : `[${body}]`;
}

export function metaToJson(meta: Meta): string {
  return `${formatJson(meta, '')}\n`;
}

/** Formats the metadata as META.yml, which uses version 1.4 of the specification. */
export function metaToYaml(meta: Meta): string {
  return formatYaml(downgradeMeta(meta));
}
