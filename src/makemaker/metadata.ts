// The attributes that describe a distribution, and the MYMETA files made from them.

import { buildMymeta, type Meta, metaToJson, metaToYaml } from '../meta/meta.ts';
import { asHash, isHash, type PerlHash, type PerlValue } from '../perl/values.ts';
import { fromBytes, hasEscapedBytes, toBytes } from '../support/bytes.ts';
import type { Distribution } from './distribution.ts';

const DESCRIPTIVE = `NAME DISTNAME VERSION ABSTRACT AUTHOR LICENSE MIN_PERL_VERSION PREREQ_PM BUILD_REQUIRES
  TEST_REQUIRES CONFIGURE_REQUIRES META_MERGE META_ADD NO_META BINARY_LOCATION PPM_INSTALL_EXEC PPM_INSTALL_SCRIPT
  PPM_UNINSTALL_EXEC PPM_UNINSTALL_SCRIPT VERSION_IS_OBJECT DISTVNAME`.split(/\s+/);

function pick(hash: PerlHash, names: string[]): PerlHash {
  return Object.fromEntries(names.filter((name) => hash[name] !== undefined).map((name) => [name, hash[name]]));
}

/** Bytes that are valid UTF-8 are that, with or without `use utf8`. Any others are Latin-1, as Perl takes them. */
function asCharacters(value: PerlValue | undefined): PerlValue {
  if (typeof value === 'string') return characters(value);
  if (Array.isArray(value)) return value.map(asCharacters);
  if (!isHash(value)) return value ?? null;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [characters(key), asCharacters(item)]));
}

function characters(text: string): string {
  return hasEscapedBytes(text) ? toBytes(text).toString('latin1') : text;
}

/** parse_abstract gives a character for each byte of POD that has no `=encoding`. */
function decodedAbstract(text: string): string {
  const decoded = fromBytes(Buffer.from(text, 'latin1'));
  return /[^ -\xff]/.test(text) || hasEscapedBytes(decoded) ? text : decoded;
}

export function metadataOf(dist: Distribution): PerlHash {
  const metadata = asHash(asCharacters(pick(dist.values, DESCRIPTIVE)));
  if (typeof metadata.ABSTRACT === 'string') metadata.ABSTRACT = decodedAbstract(metadata.ABSTRACT);
  const given = DESCRIPTIVE.filter((name) => /_(PM|REQUIRES)$/.test(name));
  return { ...metadata, ARGS: pick(dist.hash('ARGS'), given) };
}

export function mymeta(dist: Distribution): PerlValue {
  const warn = (message: string) => dist.author.warn(`Warning: ${message.trimEnd()}\n`);
  for (const shipped of ['META.json', 'META.yml']) dist.dependOn('content', shipped);
  return buildMymeta(metadataOf(dist), dist.folder, dist.fs, warn) as unknown as PerlValue;
}

export function writeMymeta(dist: Distribution, structure: PerlValue | undefined): void {
  const meta = asHash(structure) as unknown as Meta;
  dist.fs.writeFile(dist.path('MYMETA.json'), metaToJson(meta));
  dist.fs.writeFile(dist.path('MYMETA.yml'), metaToYaml(meta));
}
