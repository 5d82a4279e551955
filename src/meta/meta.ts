// Builds a distribution's metadata from WriteMakefile's attributes, which must be decoded to characters, not bytes.
import type { FileSystem } from '../fs/file-system.ts';
import { asHash, asText, isTrue, type PerlHash } from '../perl/values.ts';
import { PerlVersion } from '../perl/version.ts';
import { modmakeVersion } from '../support/package.ts';
import { nearestName } from '../support/suggest.ts';
import { cleanFragment, cleanMeta } from './clean-meta.ts';
import { licenseNames } from './licenses.ts';
import { shippedMeta } from './meta-files.ts';
import {
  fromPerl,
  isMap,
  listOf,
  type Meta,
  type MetaMap,
  type MetaValue,
  mapOf,
  mapValues,
  withoutKeys,
} from './meta-value.ts';
import { specVersion, statedSpecVersion, upgradeShape, withPortableResourceNames } from './old-spec.ts';
import { cleanRequirements, declaredRequirements } from './requirements.ts';

export { metaToJson, metaToYaml, readMetaFile, shippedMeta } from './meta-files.ts';
export type { Meta } from './meta-value.ts';

type Warn = (message: string) => void;

const PHASE_ATTRIBUTES = {
  configure: 'CONFIGURE_REQUIRES',
  build: 'BUILD_REQUIRES',
  test: 'TEST_REQUIRES',
  runtime: 'PREREQ_PM',
};

/** META_ADD and META_MERGE, in version 2 of the specification. */
interface MetaAmendments {
  add: MetaMap;
  merge: MetaMap;
  /** Whether META_ADD's prerequisites replace every phase, and not only those that it names. */
  replacesAllPhases: boolean;
}

function readAmendments(attributes: PerlHash, warn: Warn): MetaAmendments {
  const add = mapOf(fromPerl(attributes.META_ADD));
  const merge = mapOf(fromPerl(attributes.META_MERGE));
  // A `meta-spec` in either attribute is the default for the other.
  const read = (attribute: string, fields: MetaMap, other: MetaMap) => {
    const version = specVersion(fields, statedSpecVersion(other) ?? 1.4);
    const known = version === 2 ? fields : withoutKeys(fields, ['description', 'release_status']);
    const report = (message: string) => warn(`${attribute}: ${message}`);
    return cleanFragment(upgradeShape(known, version, report), report);
  };
  return {
    add: read('META_ADD', add, merge),
    merge: read('META_MERGE', merge, add),
    replacesAllPhases: statedSpecVersion(add) === 2,
  };
}

/** Appends to lists, merges hashes recursively, and replaces all other values. */
function mergeMaps(base: MetaMap, extra: MetaMap): MetaMap {
  const mergeValue = (value: MetaValue | undefined, key: string) => {
    const old = Object.hasOwn(base, key) ? base[key] : undefined;
    if (Array.isArray(old)) return [...old, ...listOf(value)];
    return isMap(old) ? mergeMaps(old, mapOf(value)) : value;
  };
  return { ...base, ...mapValues(extra, mergeValue) };
}

/** Phase → requirements, for each attribute that the author passed, even an empty one. */
function declaredPhases(attributes: PerlHash, warn: Warn): MetaMap {
  return mapValues(PHASE_ATTRIBUTES, (value) => {
    const attribute = String(value);
    const passed = isTrue(asHash(attributes.ARGS)[attribute]);
    return passed ? declaredRequirements(mapOf(fromPerl(attributes[attribute])), warn) : undefined;
  });
}

/** Replaces the `requires` of each declared phase. Other relations, such as `recommends`, are kept. */
function withRequirements(prereqs: MetaMap, phases: MetaMap, attributes: PerlHash): MetaMap {
  const onlyMakeMaker = { 'ExtUtils::MakeMaker': '0' };
  const tables = { configure: onlyMakeMaker, build: onlyMakeMaker, ...phases };
  const result = { ...prereqs, ...mapValues(tables, (requires, phase) => ({ ...mapOf(prereqs[phase]), requires })) };
  const perl = isTrue(attributes.MIN_PERL_VERSION) && PerlVersion.parse(asText(attributes.MIN_PERL_VERSION));
  return perl ? mergeMaps(result, { runtime: { requires: { perl: perl.toDecimal() } } }) : result;
}

function describeDistribution(attributes: PerlHash, phases: MetaMap, amendments: MetaAmendments): MetaMap {
  const { add, merge, replacesAllPhases } = amendments;
  const written = asText(attributes.VERSION);
  const version = isTrue(attributes.VERSION_IS_OBJECT) ? written : written.replace(/^(?=[^v][^.]*\.[^.]+\.)/, 'v');
  const isTrial = /-TRIAL\d*$/.test(asText(attributes.DISTVNAME));
  const prereqs = withRequirements({}, phases, attributes);
  const fields: MetaMap = {
    name: asText(attributes.DISTNAME),
    // If the module sets no $VERSION, VERSION is the string 'undef'.
    version: version === 'undef' ? '0' : version,
    abstract: asText(attributes.ABSTRACT) || 'unknown',
    author: listOf(fromPerl(attributes.AUTHOR) ?? 'unknown'),
    license: [asText(attributes.LICENSE) || 'unknown'],
    release_status: version.includes('_') || isTrial ? 'unstable' : 'stable',
    dynamic_config: 1,
    no_index: { directory: ['t', 'inc'] },
    ...add,
    prereqs: replacesAllPhases ? (add.prereqs ?? prereqs) : { ...prereqs, ...mapOf(add.prereqs) },
  };
  return mergeMaps(fields, merge);
}

export function finishMeta(fields: MetaMap, attributes: PerlHash, warn: Warn): Meta {
  const resources = fields.resources && withPortableResourceNames(mapOf(fields.resources));
  const meta = cleanMeta({ ...fields, resources, generated_by: `modmake version ${modmakeVersion}` }, (message) =>
    warn(`in the metadata, ${message}`),
  );
  const license = asText(attributes.LICENSE);
  if (license && license !== 'unknown' && meta.license.join() === 'unknown') {
    const nearest = nearestName(license, licenseNames());
    const advice = nearest ? `did you mean '${nearest}'?` : '`perldoc CPAN::Meta::Spec` lists the names';
    warn(`LICENSE '${license}' is not a known CPAN licence name; ${advice}`);
  }
  return meta;
}

/** The release's raw metadata from the attributes, before `finishMeta` validates it. */
export function describeRelease(attributes: PerlHash, warn: Warn): MetaMap {
  const merge = mapOf(fromPerl(attributes.META_MERGE));
  const looksNew = 'prereqs' in merge || isMap(mapOf(merge.resources).repository);
  if (looksNew && specVersion(merge, statedSpecVersion(mapOf(fromPerl(attributes.META_ADD)))) < 2) {
    warn(
      "META_MERGE is read as META spec 1.4, so some of its fields are lost; add 'meta-spec' => { version => 2 } to it",
    );
  }
  return describeDistribution(attributes, declaredPhases(attributes, warn), readAmendments(attributes, warn));
}

/** The metadata of a release: META.json and META.yml. */
export function buildMeta(attributes: PerlHash, warn: Warn): Meta {
  return finishMeta(describeRelease(attributes, warn), attributes, warn);
}

/** Adds META_MERGE's requirements to each phase that the author declared, unless META_ADD replaces that phase. */
function withMergedRequirements(phases: MetaMap, { add, merge, replacesAllPhases }: MetaAmendments): MetaMap {
  return mapValues(phases, (requires, phase) => {
    const replaced = add.prereqs !== undefined && (replacesAllPhases || phase in mapOf(add.prereqs));
    return replaced ? requires : { ...mapOf(requires), ...mapOf(mapOf(mapOf(merge.prereqs)[phase]).requires) };
  });
}

/** Builds MYMETA: the release's shipped metadata, with the prerequisites from this configure run. */
export function buildMymeta(attributes: PerlHash, folder: string, fs: FileSystem, warn: Warn): Meta {
  return mymetaFrom({ shipped: shippedMeta(fs, folder, warn) }, attributes, warn);
}

interface MymetaSources {
  shipped: Meta | undefined;
  /** The result of the author's `metafile_data` override. Used only if the release ships no metadata. */
  described?: MetaMap | undefined;
}

export function mymetaFrom({ shipped, described }: MymetaSources, attributes: PerlHash, warn: Warn): Meta {
  const amendments = readAmendments(attributes, warn);
  const declared = declaredPhases(attributes, warn);
  const fields = shipped ?? described ?? describeDistribution(attributes, declared, amendments);
  const releasesMeta = !isTrue(attributes.NO_META);
  const phases = releasesMeta || !shipped ? withMergedRequirements(declared, amendments) : declared;
  const prereqs = withRequirements(mapOf(fields.prereqs), phases, attributes);

  // MakeMaker merges into AUTHOR once for META and again for MYMETA, so it lists META_MERGE's authors twice.
  const mergesTwice = releasesMeta && !shipped && Array.isArray(attributes.AUTHOR) && !amendments.add.author;
  const author = [...listOf(fields.author), ...(mergesTwice ? listOf(amendments.merge.author) : [])];
  return finishMeta({ ...fields, author, prereqs, dynamic_config: 0 }, attributes, warn);
}

/** Module → range, for all that the given phases (`configure`, `build`, `test`, `runtime`, `develop`) require. */
export function requiredModules(meta: Meta | MetaMap, phases: readonly string[]): Record<string, string> {
  return cleanRequirements(...phases.map((phase) => mapOf(mapOf(meta.prereqs)[phase]).requires));
}

/** True if the author declares that configuring will not change the prerequisites. */
export function isStatic(meta: Meta): boolean {
  return meta.dynamic_config === 0;
}
