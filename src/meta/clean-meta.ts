// Validates and repairs metadata that already has the layout of version 2 of CPAN::Meta::Spec.
import { PerlVersion } from '../perl/version.ts';
import { currentLicenses } from './licenses.ts';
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
import { cleanRequirements, formatMetaVersion } from './requirements.ts';

type FieldValue = MetaValue | undefined;

const PHASES = ['configure', 'build', 'test', 'runtime', 'develop'];
const RELATIONS = ['requires', 'recommends', 'suggests', 'conflicts'];
const RETIRED_FIELDS = [
  'build_requires',
  'configure_requires',
  'conflicts',
  'distribution_type',
  'license_url',
  'private',
  'recommends',
  'requires',
];

/** Returns the `known` fields, plus the other fields of `source` with their keys prefixed by `x_`. */
function withCustomKeys(source: MetaMap, known: MetaMap): MetaMap {
  const custom = withoutUndefined(withoutKeys(source, Object.keys(known)));
  return { ...withoutUndefined(known), ...mapKeys(custom, (key) => key.replace(/^(?!x_)(?:x-?)?/i, 'x_')) };
}

function fieldsFrom(keys: readonly string[], read: (key: string) => FieldValue): MetaMap {
  return Object.fromEntries(keys.map((key) => [key, read(key)]));
}

function ifMap(value: FieldValue, clean: (map: MetaMap) => MetaMap): MetaMap | undefined {
  return isMap(value) ? clean(value) : undefined;
}

/** Authors write many kinds of invalid version, so CPAN clients check only that the text starts like a version. */
export function startsAsVersion(text: string): boolean {
  return /^\s*(?:(?:[<>=!]=|[<>])\s*)?v?\d/.test(text);
}

function cleanText(value: FieldValue, fieldName: string, report: ReportMetaProblem): string | undefined {
  if (value === undefined || value === null) return undefined;
  if (textOf(value) === '') report(`${fieldName} must be a non-empty string`);
  return textOf(value) || undefined;
}

function cleanTexts(value: FieldValue, fieldName: string, report: ReportMetaProblem): string[] | undefined {
  if (value === undefined || value === null) return undefined;
  return listOf(value).flatMap((item) => cleanText(item ?? '', `each entry of ${fieldName}`, report) ?? []);
}

export function hasUrlScheme(value: FieldValue): boolean {
  return /^[-+.a-z0-9]+:./i.test(textOf(value));
}

export function hasUrlHost(value: FieldValue): boolean {
  return /^[^:/?#]+:\/\/[^/?#]/.test(textOf(value));
}

function cleanUrl(value: FieldValue, report: ReportMetaProblem): string | undefined {
  if (hasUrlHost(value) && hasUrlScheme(value)) return textOf(value);
  if (hasUrlScheme(value)) report(`'${value}' in resources is not a URL with a host`);
  return undefined;
}

function cleanResources(resources: MetaMap, report: ReportMetaProblem): MetaMap {
  const licenses = listOf(resources.license).flatMap((url) => cleanUrl(url, report) ?? []);
  const cleaned = withCustomKeys(resources, {
    homepage: cleanUrl(resources.homepage, report),
    license: licenses.length > 0 ? licenses : undefined,
    bugtracker: ifMap(resources.bugtracker, (tracker) =>
      withCustomKeys(tracker, {
        web: cleanUrl(tracker.web, report),
        mailto: cleanText(tracker.mailto, "the bug tracker's mailto", report),
      }),
    ),
    repository: ifMap(resources.repository, (repository) =>
      withCustomKeys(repository, {
        url: cleanUrl(repository.url, report),
        web: cleanUrl(repository.web, report),
        type:
          cleanText(repository.type, "the repository's type", report) ?? /^git|^svn/.exec(textOf(repository.url))?.[0],
      }),
    ),
  });
  return mapValues(cleaned, (value, key) => (value ? value : cleanText(value ?? '', `the resource ${key}`, report)));
}

function cleanNoIndex(value: FieldValue, report: ReportMetaProblem): MetaMap | undefined {
  if (!isSet(value)) return undefined;
  const { dir, files, modules, ...rest } = isMap(value) ? value : ({ directory: value, file: value } as MetaMap);
  const lists: MetaMap = { ...rest, ...withoutUndefined({ directory: dir, file: files, module: modules }) };
  const kinds = ['file', 'directory', 'package', 'namespace'];
  return withCustomKeys(
    lists,
    fieldsFrom(kinds, (kind) => cleanTexts(lists[kind], `no_index ${kind}`, report)),
  );
}

function cleanPhase(phase: MetaMap): MetaMap {
  const cleanRelation = (relation: string) => {
    const table = phase[relation] ?? '';
    return table === '' ? undefined : cleanRequirements(table);
  };
  return withCustomKeys(phase, fieldsFrom(RELATIONS, cleanRelation));
}

function cleanPrereqs(prereqs: MetaMap, report: ReportMetaProblem): MetaMap {
  const keepTables = (map: MetaMap) =>
    mapValues(map, (value, key) => {
      if (!isMap(value)) report(`${key} in prereqs must be a hash`);
      return isMap(value) ? value : undefined;
    });
  const phases = withCustomKeys(
    prereqs,
    fieldsFrom(PHASES, (phase) => ifMap(prereqs[phase], cleanPhase)),
  );
  return mapValues(keepTables(phases), (phase) => keepTables(mapOf(phase)));
}

function cleanFeatures(value: FieldValue, report: ReportMetaProblem): MetaMap | undefined {
  const features = mapValues(mapOf(value), (item, name) =>
    ifMap(item, (feature) =>
      withCustomKeys(feature, {
        description: cleanText(feature.description, `the description of the feature ${name}`, report),
        prereqs: ifMap(feature.prereqs, (prereqs) => cleanPrereqs(prereqs, report)),
      }),
    ),
  );
  return Object.keys(features).length > 0 ? features : undefined;
}

function cleanProvides(provides: MetaMap, report: ReportMetaProblem): MetaMap {
  return mapValues(provides, (value, name) => {
    const entry = mapOf(value);
    if (!/^\w+(?:::\w+)*$/.test(name) || typeof entry.file !== 'string') {
      report(`'${name}' in provides must be a package name with a file`);
      return undefined;
    }
    const version = PerlVersion.parse(textOf(entry.version));
    const spelling = version ? formatMetaVersion(version) : 0;
    return withCustomKeys(entry, { file: entry.file, version: entry.version === undefined ? undefined : spelling });
  });
}

function cleanVersion(value: FieldValue, report: ReportMetaProblem): string {
  const version = textOf(value);
  if (startsAsVersion(version)) return version;
  if (value !== '') report(version ? `'${version}' is not a version` : 'there is no version');
  return '';
}

function cleanStatus(fields: MetaMap, report: ReportMetaProblem): string {
  const status = textOf(fields.release_status);
  if (status === 'testing' || status === 'unstable') return status;
  if (!textOf(fields.version).includes('_')) return 'stable';
  if (status === 'stable')
    report(`release_status cannot be stable, as the version ${fields.version} has an underscore`);
  return 'testing';
}

/** Fills in the required fields, and drops values that cannot be fixed. */
export function cleanMeta(fields: MetaMap, report: ReportMetaProblem): Meta {
  const authors = isSet(fields.author) ? listOf(fields.author).map((author) => textOf(author) || 'unknown') : [];
  const required: Meta = {
    name: cleanText(fields.name ?? '', 'name', report) ?? 'unknown',
    version: cleanVersion(fields.version, report),
    abstract: textOf(fields.abstract) || 'unknown',
    author: authors.length > 0 ? authors : ['unknown'],
    license: currentLicenses(fields.license),
    release_status: cleanStatus(fields, report),
    dynamic_config: isSet(fields.dynamic_config ?? 1) ? 1 : 0,
    generated_by: textOf(fields.generated_by) || 'unknown',
    'meta-spec': { url: 'http://search.cpan.org/perldoc?CPAN::Meta::Spec', version: 2 },
  };
  const all = withCustomKeys(withoutKeys(fields, RETIRED_FIELDS), {
    ...required,
    description: cleanText(fields.description, 'description', report),
    keywords: cleanTexts(fields.keywords, 'keywords', report),
    no_index: cleanNoIndex(fields.no_index, report),
    optional_features: cleanFeatures(fields.optional_features, report),
    prereqs: ifMap(fields.prereqs, (prereqs) => cleanPrereqs(prereqs, report)),
    provides: ifMap(fields.provides, (provides) => cleanProvides(provides, report)),
    resources: ifMap(fields.resources, (resources) => cleanResources(resources, report)),
  });
  return { ...all, ...required };
}

/** Cleans partial metadata. The result has only the fields that the fragment has. */
export function cleanFragment(fragment: MetaMap, report: ReportMetaProblem): MetaMap {
  const identity = { name: fragment.name ?? undefined, version: fragment.version ?? undefined };
  const whole = cleanMeta({ ...fragment, name: identity.name ?? 'unknown', version: identity.version ?? '' }, report);
  const given: MetaMap = { ...fragment, ...identity, 'meta-spec': undefined };
  return mapValues(whole, (value, key) => (/^x_/i.test(key) || given[key] !== undefined ? value : undefined));
}
