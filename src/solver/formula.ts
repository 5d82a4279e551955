// States a problem as clauses. Each release has a variable ("is selected"), and so has each requirement ("must be
// met"). Releases with the same requirement share its variable, so a clause learned for one applies to all of them.
//
//   a release implies each of its requirements
//   a requirement implies one of the candidates that meet it, unless an installed module meets it
//   a requirement excludes each release from which perl would load a version outside its range
//   a release excludes the other releases of its distribution
import { groupBy } from '../support/collections.ts';
import {
  INSTALLED,
  meets,
  type NamedRelease,
  type Provider,
  type ReleaseMetadata,
  type Requirement,
  relaxRequirement,
  type SolverProblem,
} from './provider.ts';
import { Literal, Sat } from './sat.ts';

export interface ReleaseVariable<Release> {
  kind: 'release';
  release: Release;
  metadata: ReleaseMetadata;
  literal: Literal<Variable<Release>>;
  /** `metadata.requirements`, without their upper bounds until `enforceUpperBounds`. */
  stated: readonly Requirement[];
  /** In the order of `stated`. */
  requires: RequirementVariable<Release>[];
  /** The required modules that perl would load from this release. */
  loadedModules: string[];
}

export interface RequirementVariable<Release> {
  kind: 'requirement';
  /** The first equal requirement that was found. The problem's own requirements are added first. */
  requirement: Requirement;
  literal: Literal<Variable<Release>>;
  candidates: (ReleaseVariable<Release> | typeof INSTALLED)[];
  hasAllCandidates: boolean;
}

export type Variable<Release> = ReleaseVariable<Release> | RequirementVariable<Release>;

function append<Key, Value>(table: Map<Key, Value[]>, key: Key, value: Value): void {
  const list = table.get(key);
  if (list) list.push(value);
  else table.set(key, [value]);
}

/**
 * Covers every release and requirement that can be reached from the problem. Building the formula takes longer than a
 * search, so both searches in solve.ts share one. It ignores the releases' upper bounds until `enforceUpperBounds`.
 */
export class Formula<Release extends NamedRelease> {
  readonly sat = new Sat<Variable<Release>>();
  readonly pinned: ReleaseVariable<Release>[];
  readonly requirements: RequirementVariable<Release>[];
  readonly #provider: Provider<Release>;
  readonly #releases = new Map<Release, ReleaseVariable<Release>>();
  readonly #requirements: RequirementVariable<Release>[] = [];
  /** A module has few ranges, so a linear search is faster than building a key. */
  readonly #byModule = new Map<string, RequirementVariable<Release>[]>();
  /** The releases that perl would load each module from, if they were selected. */
  readonly #releasesByModule = new Map<string, ReleaseVariable<Release>[]>();
  /** The releases that have upper bounds, with the variables of their real requirements. */
  readonly #bounded = new Map<ReleaseVariable<Release>, RequirementVariable<Release>[]>();

  constructor(problem: SolverProblem<Release>, provider: Provider<Release>) {
    this.#provider = provider;
    this.requirements = problem.requirements.map((each) => this.#requirementVariable(each));
    this.pinned = problem.pinned.map((release) => this.#releaseVariable(release));
    const constraints = problem.constraints.map((each) => this.#createRequirementVariable(each));
    for (const { literal } of [...this.pinned, ...this.requirements, ...constraints]) this.sat.assume(literal);
    // The list grows while this runs.
    for (const variable of this.#requirements) this.#addCandidates(variable);
    this.#indexByModule(new Set([...this.#byModule.keys(), ...problem.constraints.map(({ module }) => module)]));
    for (const variable of [...this.#requirements, ...constraints]) this.#excludeOtherVersions(variable);
    this.#allowOnePerDistribution();
  }

  get hasUpperBounds(): boolean {
    return this.#bounded.size > 0;
  }

  /** Restarts the SAT engine with each release's real requirements. */
  enforceUpperBounds(): void {
    this.sat.restart();
    for (const [variable, requires] of this.#bounded) {
      for (const { literal } of variable.requires) this.sat.removeImplication(variable.literal, literal);
      for (const { literal } of requires) this.sat.addImplication(variable.literal, literal);
      variable.stated = variable.metadata.requirements;
      variable.requires = requires;
    }
  }

  #releaseVariable(release: Release): ReleaseVariable<Release> {
    const known = this.#releases.get(release);
    if (known) return known;
    const metadata = this.#provider.metadata(release);
    const isBounded = metadata.requirements.some((each) => relaxRequirement(each) !== each);
    const stated = isBounded ? metadata.requirements.map(relaxRequirement) : metadata.requirements;
    const toVariable = (each: Requirement) => this.#requirementVariable(each);
    const requires = stated.map(toVariable);
    const variable = { kind: 'release', release, metadata, stated, requires } as ReleaseVariable<Release>;
    variable.loadedModules = [];
    variable.literal = new Literal<Variable<Release>>(variable);
    this.#releases.set(release, variable);
    if (isBounded) this.#bounded.set(variable, metadata.requirements.map(toVariable));
    for (const { literal } of requires) this.sat.addImplication(variable.literal, literal);
    return variable;
  }

  #createRequirementVariable(requirement: Requirement): RequirementVariable<Release> {
    const variable = { kind: 'requirement', requirement, hasAllCandidates: false } as RequirementVariable<Release>;
    variable.candidates = [];
    variable.literal = new Literal<Variable<Release>>(variable);
    return variable;
  }

  #requirementVariable(requirement: Requirement): RequirementVariable<Release> {
    const { module, range, upgrade } = requirement;
    const known = this.#byModule
      .get(module)
      ?.find(({ requirement: other }) => other.range === range && other.upgrade === upgrade);
    if (known) return known;
    const variable = this.#createRequirementVariable(requirement);
    this.#requirements.push(variable);
    append(this.#byModule, module, variable);
    return variable;
  }

  #addCandidates(variable: RequirementVariable<Release>): void {
    const { requirement, literal } = variable;
    const { list, isComplete } = this.#provider.candidates(requirement);
    variable.candidates = list.map((each) => (each === INSTALLED ? each : this.#releaseVariable(each)));
    variable.hasAllCandidates = isComplete;
    if (!isComplete || list.includes(INSTALLED)) return;
    const literals = [literal.not];
    for (const each of variable.candidates) {
      if (each !== INSTALLED && meets(each.metadata, requirement)) literals.push(each.literal);
    }
    this.sat.addClause({ literals });
  }

  /** A release may have hundreds of packages, of which few are required. */
  #indexByModule(required: ReadonlySet<string>): void {
    for (const variable of this.#releases.values()) {
      variable.metadata.packages.forEach(({ isLoaded }, module) => {
        if (!isLoaded || !required.has(module)) return;
        variable.loadedModules.push(module);
        append(this.#releasesByModule, module, variable);
      });
    }
  }

  #excludeOtherVersions({ requirement, literal }: RequirementVariable<Release>): void {
    if (requirement.range === '0') return;
    for (const release of this.#releasesByModule.get(requirement.module) ?? []) {
      if (!meets(release.metadata, requirement)) this.sat.addImplication(literal, release.literal.not);
    }
  }

  #allowOnePerDistribution(): void {
    for (const releases of groupBy(this.#releases.values(), ({ release }) => release.distribution).values()) {
      // If the user pinned several releases of one distribution, allow them all.
      const lastPinned = releases.findLast(({ literal }) => literal.isTrue);
      const exclusive = releases.filter((each) => each === lastPinned || !each.literal.isTrue);
      if (exclusive.length > 1) this.sat.allowOnlyOne(exclusive.map(({ literal }) => literal));
    }
  }
}
