// Turns a proof into an explanation: why there is no solution, or why a candidate was not selected.
import { explainDecimals } from '../perl/version.ts';
import { groupBy } from '../support/collections.ts';
import type { ReleaseVariable, RequirementVariable, Variable } from './formula.ts';
import { describeRequirement, INSTALLED, meets, type NamedRelease, type Requirement } from './provider.ts';
import { type Proof, proofOf } from './sat.ts';
import type { SearchStep } from './search.ts';

const MAX_CHAIN_LINES = 20;
const MAX_DETAILS = 6;
const MAX_NAMES = 3;

/** A requirement that the proof uses. */
export interface ChainLink {
  depth: number;
  /** As stated by the first release in `requiredBy`. */
  requirement: Requirement;
  /** Several releases of a distribution often have the same requirement. */
  requiredBy: string[];
  /** The chain ends here: the proof uses no requirement of this requirement's candidates. */
  isLast: boolean;
  /** No candidate is in the range. */
  isUnavailable: boolean;
}

export interface Explanation<Release = unknown> {
  /** From the top down: each link is a requirement of a candidate for the link above it. */
  chain: ChainLink[];
  /** Which versions the candidates have, such as `Foo-1.0 has Foo 1.0`, and which releases exclude each other. */
  details: string[];
  /** The pinned or decided releases that the proof depends on. */
  selected: Release[];
}

/** The clauses of a proof, grouped by the rule in formula.ts that made each. */
interface ProofRules<Release> {
  requires: Map<ReleaseVariable<Release>, Set<RequirementVariable<Release>>>;
  exhausted: Set<RequirementVariable<Release>>;
  failedBy: Map<RequirementVariable<Release>, Set<ReleaseVariable<Release>>>;
  exclusive: Set<ReleaseVariable<Release>>;
}

function addTo<Key, Value>(table: Map<Key, Set<Value>>, key: Key, value: Value): void {
  table.set(key, (table.get(key) ?? new Set<Value>()).add(value));
}

function releasesAmong<Release>({ candidates }: RequirementVariable<Release>): ReleaseVariable<Release>[] {
  return candidates.filter((each) => each !== INSTALLED);
}

function groupClausesByRule<Release>({ clauses }: Proof<Variable<Release>>): ProofRules<Release> {
  const rules: ProofRules<Release> = {
    requires: new Map(),
    exhausted: new Set(),
    failedBy: new Map(),
    exclusive: new Set(),
  };
  for (const { literals } of clauses) {
    const subjects = literals.map(({ subject }) => subject);
    const requirement = subjects.find((each) => each.kind === 'requirement');
    const releases = subjects.filter((each) => each.kind === 'release');
    const [release] = releases;
    if (!requirement) {
      for (const other of releases) rules.exclusive.add(other);
    } else if (release && literals.includes(requirement.literal)) {
      addTo(rules.requires, release, requirement);
    } else if (release && literals.includes(release.literal.not)) {
      addTo(rules.failedBy, requirement, release);
    } else {
      rules.exhausted.add(requirement);
      const others = releasesAmong(requirement).filter(({ metadata }) => !meets(metadata, requirement.requirement));
      // If some candidates are in the range, do not list the many that are not, except for the first choice.
      const shown = releases.length === 0 ? others : others.filter((each) => each === requirement.candidates[0]);
      for (const other of shown) addTo(rules.failedBy, requirement, other);
    }
  }
  return rules;
}

function chainOf<Release extends NamedRelease>(
  rules: ProofRules<Release>,
  assumed: readonly RequirementVariable<Release>[],
): ChainLink[] {
  const chain: ChainLink[] = [];
  const opened = new Set<Variable<Release>>();
  function addRequirement(variable: RequirementVariable<Release>, stated: Requirement[], depth: number): void {
    const candidates = releasesAmong(variable).filter(({ metadata }) => meets(metadata, variable.requirement));
    const below = rules.exhausted.has(variable) ? candidates.filter((each) => rules.requires.has(each)) : [];
    chain.push({
      depth,
      requirement: stated[0] ?? variable.requirement,
      requiredBy: stated.map(({ requiredBy }) => requiredBy),
      isLast: below.length === 0,
      isUnavailable: rules.exhausted.has(variable) && candidates.length === 0,
    });
    addReleases(below, depth + 1);
  }
  function addReleases(releases: readonly ReleaseVariable<Release>[], depth: number): void {
    const links = releases
      .filter((release) => !opened.has(release))
      .flatMap((release) => {
        opened.add(release);
        return release.requires.flatMap((variable, index) => {
          const stated = release.metadata.requirements[index] as Requirement;
          return rules.requires.get(release)?.has(variable) ? { variable, stated } : [];
        });
      });
    for (const [variable, group] of groupBy(links, (link) => link.variable)) {
      addRequirement(variable, [...new Set(group.map(({ stated }) => stated))], depth);
    }
  }
  for (const variable of assumed) addRequirement(variable, [variable.requirement], 0);
  // Start with the releases that are pinned, or were selected by a decision.
  for (const release of rules.requires.keys()) if (release.literal.isTrue) addReleases([release], 0);
  addReleases([...rules.requires.keys()], 0);
  return chain;
}

function formatList(names: readonly string[]): string {
  const more = names.length - (MAX_NAMES - 1);
  const shown = more > 1 ? [...names.slice(0, MAX_NAMES - 1), `${more} more`] : names;
  return shown.length > 1 ? `${shown.slice(0, -1).join(', ')} and ${shown.at(-1)}` : (shown[0] ?? '');
}

function namesOf<Release extends NamedRelease>(releases: readonly ReleaseVariable<Release>[]): string {
  return formatList(releases.map(({ release }) => release.name));
}

function describeVersions<Release extends NamedRelease>(
  releases: readonly ReleaseVariable<Release>[],
  { module, range }: Requirement,
): string[] {
  const having = releases.filter(({ metadata }) => metadata.packages.has(module));
  const lacking = releases.filter(({ metadata }) => !metadata.packages.has(module));
  const versions = [...new Set(having.map(({ metadata }) => metadata.packages.get(module)?.version))];
  const shown = formatList(versions.map((version) => version ?? 'without a version'));
  return [
    having.length > 0 && `${namesOf(having)} ${having.length > 1 ? 'have' : 'has'} ${module} ${shown}`,
    lacking.length > 0 && `${namesOf(lacking)} ${lacking.length > 1 ? 'do' : 'does'} not have ${module}`,
    versions.map((version) => explainDecimals(version, range)).find(Boolean),
  ].filter((line) => typeof line === 'string');
}

function describeDetails<Release extends NamedRelease>({ failedBy, exclusive }: ProofRules<Release>): string[] {
  const versions = [...failedBy].flatMap(([{ requirement }, releases]) => describeVersions([...releases], requirement));
  const exclusions = [...groupBy(exclusive, ({ release }) => release.distribution).values()].map(
    (group) => `only one of ${namesOf(group)} can be installed`,
  );
  return [...new Set([...versions, ...exclusions])];
}

export function explain<Release extends NamedRelease>(proof: Proof<Variable<Release>>): Explanation<Release> {
  const rules = groupClausesByRule(proof);
  const premises = proof.premises.map(({ subject }) => subject);
  const selected = premises.flatMap((each) => (each.kind === 'release' ? each.release : []));
  const assumed = premises.filter((each) => each.kind === 'requirement');
  assumed.sort((left, right) => (left.requirement.module < right.requirement.module ? -1 : 1));
  return { chain: chainOf(rules, assumed), details: describeDetails(rules), selected };
}

/** The candidates that came before a step's choice, each with the reason why it was not selected. */
export function findSkippedCandidates<Release extends NamedRelease>({
  variable,
  requirement,
  choice,
}: SearchStep<Release>) {
  const earlier = variable.candidates.slice(0, choice && variable.candidates.indexOf(choice));
  return earlier.flatMap((candidate) => {
    if (candidate === INSTALLED) return [];
    const { release, metadata, literal } = candidate;
    if (meets(metadata, requirement)) {
      return literal.not.isTrue ? { release, why: () => explain(proofOf([literal.not])) } : [];
    }
    const link = { depth: 0, requirement, requiredBy: [requirement.requiredBy], isLast: true, isUnavailable: false };
    return {
      release,
      why: (): Explanation<Release> => ({
        chain: [link],
        details: describeVersions([candidate], requirement),
        selected: [],
      }),
    };
  });
}

export function describeLink({ requiredBy, requirement }: ChainLink): string {
  return `${formatList(requiredBy)} ${requiredBy.length > 1 ? 'require' : 'requires'} ${describeRequirement(requirement)}`;
}

function truncateLines(lines: readonly string[], max: number): readonly string[] {
  return lines.length > max ? [...lines.slice(0, max - 1), `and ${lines.length - max + 1} more like these`] : lines;
}

/** The chain as an indented list, and then the details. */
export function explanationLines({ chain, details }: Explanation): string[] {
  const links = chain.map((link) => '  '.repeat(link.depth) + describeLink(link));
  return [...truncateLines(links, MAX_CHAIN_LINES), ...truncateLines(details, MAX_DETAILS)];
}

/** The requirement to drop, so that everything else can be installed. */
export function requirementToDrop({ chain }: Explanation): ChainLink {
  const ends = chain.filter(({ isLast }) => isLast);
  const deepest = (ends.length > 0 ? ends : chain).reduce((best, link) => (link.depth > best.depth ? link : best));
  return ends.find(({ isUnavailable }) => isUnavailable) ?? deepest;
}
