// What `.meta` says of each installed release. cpanm's two files have no place for the archive's hash, nor for what
// configuring really took, so those go into MYMETA.json under a custom key.
import { basename, join } from 'node:path';
import type { Provides } from '../cpan/release.ts';
import type { FileSystem } from '../fs/file-system.ts';
import type { CpanMeta } from '../install/install.ts';
import { INSTALL_NOTE, META_NOTE, type Note, readJson } from '../installed/notes.ts';
import { cleanRequirements } from '../meta/requirements.ts';
import { isSet, type MetaMap, mapOf, textOf } from '../meta/structure.ts';
import type { Outcome, ReleaseFacts } from '../resolve/goal.ts';
import { ModmakeError } from '../support/errors.ts';
import type { LockEntry } from './snapshot.ts';

export type BuiltOutcome = Extract<Outcome, { status: 'built' }>;

export interface NotedRelease {
  name: string;
  pathname: string;
  facts: ReleaseFacts;
  /** False if another installer, or `modmake install`, wrote the note. */
  isFromSync: boolean;
  sha256: string | undefined;
}

export function parsedMymeta(text: string | undefined): MetaMap | undefined {
  try {
    return mapOf(JSON.parse(text ?? ''));
  } catch {
    return undefined;
  }
}

export function requiredIn(meta: MetaMap | undefined, phase: string): MetaMap {
  return mapOf(mapOf(mapOf(meta?.prereqs)[phase]).requires);
}

/** Undefined if the note is damaged. */
export function readNote(fs: FileSystem, { folder }: Note): NotedRelease | undefined {
  const install = readJson<MetaMap>(fs, join(folder, INSTALL_NOTE));
  const meta = readJson<MetaMap>(fs, join(folder, META_NOTE));
  if (!meta || typeof install?.pathname !== 'string') return undefined;
  const provides: Provides = Object.fromEntries(
    Object.entries(mapOf(install.provides)).map(([name, entry]) => [name, textOf(mapOf(entry).version) || null]),
  );
  const requires = (phase: string) => cleanRequirements(requiredIn(meta, phase));
  const own = mapOf(meta.x_modmake);
  const isFromSync = 'x_modmake' in mapOf(meta);
  try {
    const declared = isSet(meta.x_static_install) ? {} : requires('configure');
    const prerequisites = {
      configure: isFromSync ? cleanRequirements(own.configure) : declared,
      build: requires('build'),
      runtime: requires('runtime'),
      test: {},
    };
    const [name, sha256] = [basename(folder), textOf(own.sha256) || undefined];
    return {
      name,
      pathname: install.pathname,
      facts: { prerequisites, provides, mymeta: JSON.stringify(meta) },
      isFromSync,
      sha256,
    };
  } catch (error) {
    if (error instanceof ModmakeError) return undefined;
    throw error;
  }
}

/** cpanm keeps no note of a release from a URL or git. A sync must, to know it again. */
export function noteFor({ cpanMeta, built, facts, sha256 }: BuiltOutcome, { name, pathname }: LockEntry): CpanMeta {
  const provides = Object.entries(facts.provides).map(([module, version]) => [module, version ? { version } : {}]);
  const { module, version } = built;
  const install = {
    name: module,
    target: module,
    version,
    dist: name,
    pathname,
    provides: Object.fromEntries(provides),
  };
  const { mymeta = '{ "prereqs" : {} }' } = facts;
  const own = JSON.stringify({ sha256, configure: facts.prerequisites.configure });
  return {
    name,
    installJson: cpanMeta?.installJson ?? Buffer.from(JSON.stringify(install)),
    // Added as text, which spares parsing a file that may list thousands of packages.
    mymetaJson: Buffer.from(`${mymeta.slice(0, mymeta.lastIndexOf('}')).trimEnd()},\n   "x_modmake" : ${own}\n}\n`),
  };
}
