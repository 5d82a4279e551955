// Converts to and from versions 1.0 to 1.4 of the META specification: META.yml, and META_MERGE with no `meta-spec`.
import { hasUrlHost, hasUrlScheme, startsAsVersion } from './clean-meta.ts';
import { isOldLicense, oldLicense } from './licenses.ts';
import {
  isMap,
  isSet,
  listOf,
  type Meta,
  type MetaMap,
  type MetaValue,
  mapKeys,
  mapOf,
  mapValues,
  type ReportMetaProblem,
  textOf,
  withoutKeys,
  withoutUndefined,
} from './meta-value.ts';
import { cleanRequirements } from './requirements.ts';

const SPEC_VERSIONS = [1.0, 1.1, 1.2, 1.3, 1.4, 2];
const RESOURCES = ['homepage', 'license', 'bugtracker', 'repository'];

/** Each old field of prerequisites, with its phase and relation in version 2. */
const PREREQ_FIELDS = [
  ['configure_requires', 'configure', 'requires'],
  ['build_requires', 'build', 'requires'],
  ['requires', 'runtime', 'requires'],
  ['recommends', 'runtime', 'recommends'],
  ['conflicts', 'runtime', 'conflicts'],
] as const;

/** The specification version in `meta-spec`, if it is a known version. */
export function statedSpecVersion(fields: MetaMap): number | undefined {
  return SPEC_VERSIONS.find((version) => version === Number(textOf(mapOf(fields['meta-spec']).version)));
}

export function specVersion(fields: MetaMap, assumed?: number): number {
  if (!isMap(fields['meta-spec'])) return assumed ?? 1.0;
  const stated = statedSpecVersion(fields);
  if (stated) return stated;
  if ('prereqs' in fields) return 2;
  return 'configure_requires' in fields ? 1.4 : (assumed ?? 1.2);
}

/** In the old specification, a custom resource name needs a capital letter, and has only letters and underscores. */
function isOldResourceName(name: string): boolean {
  return RESOURCES.includes(name) || (/^[_a-z]+$/i.test(name) && /[A-Z]/.test(name));
}

/** Renames custom resources so that both versions of the specification allow them: x_irc becomes X_irc. */
export function withPortableResourceNames(resources: MetaMap): MetaMap {
  return mapKeys(resources, (name) => {
    const letters = name.replace(/[^_a-z]/gi, '');
    return isOldResourceName(letters) ? letters : letters.replace(/^./, (first) => first.toUpperCase());
  });
}

function upgradePrereqs(fields: MetaMap): MetaMap {
  const prereqs: MetaMap = {};
  for (const [field, phase, relation] of PREREQ_FIELDS) {
    if (isSet(fields[field])) prereqs[phase] = { ...mapOf(prereqs[phase]), [relation]: fields[field] };
  }
  return prereqs;
}

function upgradeResources(resources: MetaMap): MetaMap {
  const url = (name: string) => (hasUrlScheme(resources[name]) ? textOf(resources[name]) : undefined);
  const tracker = url('bugtracker');
  const repository = url('repository');
  return {
    ...resources,
    license: url('license'),
    bugtracker: tracker && (tracker.startsWith('mailto:') ? { mailto: tracker.slice(7) } : { web: tracker }),
    repository: repository && { url: repository },
  };
}

function upgradeFeatures(value: MetaValue | undefined): MetaMap {
  // Before 1.4, the features were a list of hashes with one key each.
  const features = Object.fromEntries(listOf(value).flatMap((item) => Object.entries(mapOf(item))));
  return mapValues(features, (feature) => ({
    description: mapOf(feature).description,
    prereqs: withoutKeys(upgradePrereqs(mapOf(feature)), ['configure']),
  }));
}

function upgradeTo14(fields: MetaMap, version: number, report: ReportMetaProblem): MetaMap {
  const upgraded = { ...fields };
  if (fields.license !== undefined && !isOldLicense(fields.license)) upgraded.license = 'unknown';
  if (version < 1.2) {
    upgraded.no_index ||= fields.private;
    if (hasUrlScheme(fields.license_url))
      upgraded.resources = { license: fields.license_url, ...mapOf(fields.resources) };
  }
  for (const [name, value] of Object.entries(mapOf(fields.resources))) {
    if (!isOldResourceName(name)) report(`the custom resource '${name}' must have a capital letter in its name`);
    if (RESOURCES.includes(name) && hasUrlScheme(value) && !hasUrlHost(value)) report(`'${value}' has no host`);
  }
  for (const [name, range] of Object.entries(mapOf(fields.configure_requires))) {
    if (!startsAsVersion(textOf(range))) report(`${name} in configure_requires has no version`);
  }
  return upgraded;
}

/** Converts metadata, or a fragment of it, to the layout of version 2. The result still needs to be cleaned. */
export function upgradeShape(source: MetaMap, version: number, report: ReportMetaProblem): MetaMap {
  if (version === 2) return source;
  const fields = version < 1.4 ? upgradeTo14(source, version, report) : source;
  const hasPrereqs = PREREQ_FIELDS.some(([field]) => field in fields);
  return {
    ...fields,
    prereqs: hasPrereqs ? upgradePrereqs(fields) : undefined,
    resources: 'resources' in fields ? upgradeResources(mapOf(fields.resources)) : undefined,
    optional_features: 'optional_features' in fields ? upgradeFeatures(fields.optional_features) : undefined,
  };
}

function downgradePrereqs(prereqs: MetaValue | undefined): MetaMap {
  const table = (phase: string, relation: string) => mapOf(mapOf(prereqs)[phase])[relation];
  return Object.fromEntries(PREREQ_FIELDS.map(([field, phase, relation]) => [field, table(phase, relation)]));
}

function downgradeResources(resources: MetaMap): MetaMap {
  const repository = mapOf(resources.repository);
  const custom = mapKeys(withoutKeys(resources, RESOURCES), (name) => name.replace(/^x_/, ''));
  return withoutUndefined({
    ...withPortableResourceNames(custom),
    homepage: resources.homepage,
    license: listOf(resources.license)[0],
    bugtracker: mapOf(resources.bugtracker).web,
    repository: repository.url ?? repository.web,
  });
}

function downgradeFeature(feature: MetaValue | undefined): MetaMap {
  const { description, prereqs } = mapOf(feature);
  const { requires, recommends, conflicts } = downgradePrereqs(prereqs);
  return withoutUndefined({ description, requires, recommends, conflicts });
}

/** Converts metadata to version 1.4. That version has no test phase, so test requirements go into `build_requires`. */
export function downgradeMeta(meta: Meta): MetaMap {
  const { build, test } = mapOf(meta.prereqs);
  return withoutUndefined({
    ...withoutKeys(meta, ['description', 'prereqs', 'release_status']),
    ...downgradePrereqs(meta.prereqs),
    build_requires: cleanRequirements(mapOf(test).requires, mapOf(build).requires),
    license: oldLicense(meta.license),
    'meta-spec': { url: 'http://module-build.sourceforge.net/META-spec-v1.4.html', version: '1.4' },
    optional_features: meta.optional_features && mapValues(mapOf(meta.optional_features), downgradeFeature),
    resources: meta.resources && downgradeResources(mapOf(meta.resources)),
  });
}
