// The attributes that describe a distribution, and the MYMETA files made from them.

import { cleanMeta } from '../meta/clean-meta.ts';
import { type Meta, metaToJson, metaToYaml, mymetaFrom } from '../meta/meta.ts';
import { readFirstValidMeta } from '../meta/meta-files.ts';
import { fromPerl, type MetaMap, mapOf, toPerl } from '../meta/meta-value.ts';
import { asHash, asList, isHash, type PerlHash, type PerlValue } from '../perl/values.ts';
import { fromBytes, hasEscapedBytes, toBytes } from '../support/bytes.ts';
import type { Distribution } from './distribution.ts';

const METADATA_ATTRIBUTES = `NAME DISTNAME VERSION ABSTRACT AUTHOR LICENSE MIN_PERL_VERSION PREREQ_PM BUILD_REQUIRES
  TEST_REQUIRES CONFIGURE_REQUIRES META_MERGE META_ADD NO_META BINARY_LOCATION PPM_INSTALL_EXEC PPM_INSTALL_SCRIPT
  PPM_UNINSTALL_EXEC PPM_UNINSTALL_SCRIPT VERSION_IS_OBJECT DISTVNAME`.split(/\s+/);

function pick(hash: PerlHash, names: string[]): PerlHash {
  return Object.fromEntries(names.filter((name) => hash[name] !== undefined).map((name) => [name, hash[name]]));
}

/** Valid UTF-8 is read as UTF-8, with or without `use utf8`. Other bytes are read as Latin-1, as Perl does. */
function asCharacters(value: PerlValue | undefined): PerlValue {
  if (typeof value === 'string') return characters(value);
  if (Array.isArray(value)) return value.map(asCharacters);
  if (!isHash(value)) return value ?? null;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [characters(key), asCharacters(item)]));
}

function characters(text: string): string {
  return hasEscapedBytes(text) ? toBytes(text).toString('latin1') : text;
}

/** Decodes as UTF-8 where possible: without `=encoding`, parse_abstract returns one character per byte. */
function decodedAbstract(text: string): string {
  const decoded = fromBytes(Buffer.from(text, 'latin1'));
  return /[^ -\xff]/.test(text) || hasEscapedBytes(decoded) ? text : decoded;
}

export function metadataOf(dist: Distribution, values = dist.values): PerlHash {
  const metadata = asHash(asCharacters(pick(values, METADATA_ATTRIBUTES)));
  if (typeof metadata.ABSTRACT === 'string') metadata.ABSTRACT = decodedAbstract(metadata.ABSTRACT);
  const given = METADATA_ATTRIBUTES.filter((name) => /_(PM|REQUIRES)$/.test(name));
  return { ...metadata, ARGS: pick(dist.hash('ARGS'), given) };
}

export function metadataWarner(dist: Distribution): (message: string) => void {
  return (message) => dist.author.warn(`Warning: ${message.trimEnd()}\n`);
}

export async function callMetafileData(dist: Distribution): Promise<MetaMap> {
  const [fields] = await dist.callForList('metafile_data', dist.hash('META_ADD'), dist.hash('META_MERGE'));
  return mapOf(fromPerl(asCharacters(fields)));
}

/** The caller may name a META file, which is tried before META.json and META.yml. */
async function findMymeta(dist: Distribution, named: PerlValue[]): Promise<Meta> {
  const warn = metadataWarner(dist);
  const files = [...asList(named).filter(Boolean), 'META.json', 'META.yml'].map((file) => dist.path(file));
  for (const file of files) dist.dependOn('content', file);
  const shipped = readFirstValidMeta(dist.fs, files, warn);
  const asksAuthor = !shipped && dist.author.overridden.has('metafile_data');
  const described = asksAuthor ? await callMetafileData(dist) : undefined;
  return mymetaFrom({ shipped, described }, metadataOf(dist), warn);
}

function saveMymeta(dist: Distribution, meta: Meta): void {
  dist.fs.writeFile(dist.path('MYMETA.json'), metaToJson(meta));
  dist.fs.writeFile(dist.path('MYMETA.yml'), metaToYaml(meta));
}

export async function mymeta(dist: Distribution, named: PerlValue[]): Promise<PerlValue> {
  return toPerl(await findMymeta(dist, named));
}

export function writeMymeta(dist: Distribution, structure: PerlValue | undefined): string {
  saveMymeta(dist, cleanMeta(mapOf(fromPerl(asCharacters(structure))), metadataWarner(dist)));
  return '1';
}

/** The data goes through Perl only if the author overrides `mymeta` or `write_mymeta`. */
export async function flushMymeta(dist: Distribution): Promise<void> {
  if (['mymeta', 'write_mymeta'].some((method) => dist.author.overridden.has(method))) {
    await dist.call('write_mymeta', ...(await dist.callForList('mymeta')));
  } else saveMymeta(dist, await findMymeta(dist, []));
}
