// The attributes that describe a distribution, and the MYMETA files made from them.

import { buildMymeta, type Meta, metaToJson, metaToYaml } from '../meta/meta.ts';
import { asHash, type PerlHash, type PerlValue } from '../perl/values.ts';
import type { Distribution } from './distribution.ts';

const DESCRIPTIVE = `NAME DISTNAME VERSION ABSTRACT AUTHOR LICENSE MIN_PERL_VERSION PREREQ_PM BUILD_REQUIRES
  TEST_REQUIRES CONFIGURE_REQUIRES META_MERGE META_ADD NO_META BINARY_LOCATION PPM_INSTALL_EXEC PPM_INSTALL_SCRIPT
  PPM_UNINSTALL_EXEC PPM_UNINSTALL_SCRIPT VERSION_IS_OBJECT`.split(/\s+/);

/** Kept so that perl is asked once, while it still runs. */
const characterViews = new Map<string, PerlHash>();

function pick(hash: PerlHash, names: string[]): PerlHash {
  return Object.fromEntries(names.filter((name) => hash[name] !== undefined).map((name) => [name, hash[name]]));
}

export async function metadataOf(dist: Distribution): Promise<PerlHash> {
  const metadata = pick(dist.values, DESCRIPTIVE);
  // An abstract that was read from POD is made of characters already.
  const fromPerl = (name: string) => name !== 'ABSTRACT' || dist.wasGiven(name);
  const wide = Object.keys(metadata).filter(
    (name) => fromPerl(name) && /[^ -~]|\\udc/.test(JSON.stringify(metadata[name])),
  );
  if (wide.length > 0) {
    const key = `${dist.folder}${JSON.stringify(pick(metadata, wide))}`;
    characterViews.set(key, characterViews.get(key) ?? (await dist.author.asCharacters(wide)));
    Object.assign(metadata, characterViews.get(key));
  }
  const given = DESCRIPTIVE.filter((name) => /_(PM|REQUIRES)$/.test(name));
  return { ...metadata, ARGS: pick(dist.hash('ARGS'), given) };
}

export async function mymeta(dist: Distribution): Promise<PerlValue> {
  const warn = (message: string) => dist.author.warn(`${message.trimEnd()}\n`);
  for (const shipped of ['META.json', 'META.yml']) dist.dependOn('content', shipped);
  return buildMymeta(await metadataOf(dist), dist.folder, dist.fs, warn) as unknown as PerlValue;
}

export function writeMymeta(dist: Distribution, structure: PerlValue | undefined): void {
  const meta = asHash(structure) as unknown as Meta;
  dist.fs.writeFile(dist.path('MYMETA.json'), metaToJson(meta));
  dist.fs.writeFile(dist.path('MYMETA.yml'), metaToYaml(meta));
}
