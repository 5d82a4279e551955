// Tables of module name → version range, with each range in its shortest form.
import { meetsCondition, PerlVersion, parseRange, type VersionCondition } from '../perl/version.ts';
import { ModmakeError } from '../support/errors.ts';
import { isMap, listOf, type MetaMap, type MetaValue, textOf } from './meta-value.ts';

export type Requirements = Record<string, string>;

const MODULE_NAME = /^[A-Za-z]\w*(?:::\w+)*$/;
const PLAIN_MINIMUM = /^\d+(?:\.\d+)?$/;
const NUMBER = /^\+?\d*\.?\d+(?:e[-+]?\d+)?$/i;

/** Formats a version for metadata: a dotted version is normalised, and a decimal one keeps the author's digits. */
export function formatMetaVersion(version: PerlVersion): string {
  return version.isDotted ? version.toDotted() : version.text.replace(/^\./, '0.');
}

function simplifyRange(moduleName: string, conditions: readonly VersionCondition[]): string {
  const versionsOf = (...operators: string[]) =>
    conditions.filter(({ operator }) => operators.includes(operator)).map(({ version }) => version);
  const ascending = (left: PerlVersion, right: PerlVersion) => left.compare(right);
  const lowest = versionsOf('>=', '>').sort(ascending).at(-1);
  const highest = versionsOf('<=', '<').reverse().sort(ascending).at(0);

  const only = versionsOf('==')[0] ?? (lowest && highest && lowest.compare(highest) >= 0 ? lowest : undefined);
  if (only) {
    if (conditions.every((condition) => meetsCondition(only, condition))) return `== ${formatMetaVersion(only)}`;
    const range = conditions.map(({ operator, version }) => `${operator} ${version}`).join(', ');
    throw new ModmakeError('bad-version-range', `no version of ${moduleName} can satisfy ${range}`, {
      hint: 'correct the range in the prerequisites',
    });
  }

  const excluded = versionsOf('!=', '>', '<');
  const isExcluded = (bound: PerlVersion) => excluded.some((version) => version.compare(bound) === 0);
  const isInside = (version: PerlVersion) =>
    (!lowest || version.compare(lowest) > 0) && (!highest || version.compare(highest) < 0);
  const terms = new Set<string>();
  if (lowest) terms.add(`${isExcluded(lowest) ? '>' : '>='} ${formatMetaVersion(lowest)}`);
  if (highest) terms.add(`${isExcluded(highest) ? '<' : '<='} ${formatMetaVersion(highest)}`);
  for (const version of excluded.filter(isInside)) terms.add(`!= ${formatMetaVersion(version)}`);
  return [...terms].join(', ').replace(/^>= (?=\S+$)/, '') || '0';
}

/** A module that is named more than once must meet all of its ranges. */
function mergeRequirements(
  entries: Iterable<readonly [string, string]>,
  repair: (text: string, moduleName: string) => string,
): Requirements {
  const all = [...entries];
  const asGiven = Object.fromEntries(all);
  const isSimplest = Object.keys(asGiven).length === all.length && all.every(([, range]) => PLAIN_MINIMUM.test(range));
  if (isSimplest) return asGiven;
  const table = new Map<string, VersionCondition[]>();
  for (const [name, range] of all) {
    const added = parseRange(range, (text) => PerlVersion.parse(repair(text, name)) ?? PerlVersion.zero());
    const conditions = table.get(name) ?? [];
    for (const condition of added) {
      const saysNothing = condition.operator === '>=' && condition.version.text === '0';
      if (!saysNothing || conditions.length === 0) conditions.push(condition);
    }
    table.set(name, conditions);
  }
  return Object.fromEntries([...table].map(([name, conditions]) => [name, simplifyRange(name, conditions)]));
}

/** Reads an attribute such as PREREQ_PM. An invalid version is replaced by its leading number, or 0. */
export function declaredRequirements(table: MetaMap, warn: (message: string) => void): Requirements {
  const entries = Object.entries(table).map(([name, range]) => [name, textOf(range)] as const);
  return mergeRequirements(entries, (text, name) => {
    // Perl writes an unquoted 0.00001 as 1e-05.
    if (NUMBER.test(text)) return Number(text).toFixed(6);
    const number = String(Number.parseFloat(/^[\d.]+/.exec(text)?.[0] ?? '') || 0);
    warn(`the prerequisite ${name} has the invalid version '${text}'; using ${number} instead`);
    return number;
  });
}

function entriesOf(value: MetaValue | undefined): (readonly [string, string])[] {
  if (!isMap(value)) return listOf(value).map((name) => [textOf(name), '0']);
  return Object.entries(value).flatMap(([name, item]) => {
    const range = textOf(item);
    if (!MODULE_NAME.test(name)) return [];
    // If an author assigned a plain list of modules to a hash, every second module appears as a version.
    const isModule = MODULE_NAME.test(range) && range !== 'undef' && !PerlVersion.parse(range);
    return isModule ? [name, range].map((each) => [each, '0'] as const) : [[name, range] as const];
  });
}

/** Merges requirement tables from META files. A table may also be a list or one name. Invalid names are dropped. */
export function cleanRequirements(...tables: (MetaValue | undefined)[]): Requirements {
  const entries = tables.flatMap(entriesOf).filter(([name]) => MODULE_NAME.test(name));
  return mergeRequirements(entries, (text) => text.replace(/[a-z]+$/, ''));
}
