// Picks a release for each requirement. search.ts has the algorithm. This file sets the order of its decisions, and
// turns its result into a Solution.
import { compareVersions } from '../perl/version.ts';
import { Formula, type ReleaseVariable } from './formula.ts';
import {
  INSTALLED,
  meets,
  type NamedRelease,
  type Provider,
  type ReleaseMetadata,
  type Requirement,
  relaxRequirement,
  requirementKey,
  type SolverProblem,
} from './provider.ts';
import { type Conflict, type SearchResult, type SearchStep, search } from './search.ts';

export interface Solution<Release> {
  releases: Release[];
  /** What meets a requirement of the problem or of a selected release. Undefined if the requirement is `pending`. */
  dependencyFor(requirement: Requirement): Release | typeof INSTALLED | undefined;
  /** Requirements that wait for more candidates. */
  pending: Requirement[];
  /** Nothing is pending, and all metadata is complete. If false, solve again when the provider knows more. */
  isComplete: boolean;
  /** It breaks an upper bound and will not be the final solution, so its releases are not worth building. */
  isProbe: boolean;
  /** How each requirement was met, in the order of the search. */
  steps: SearchStep<Release>[];
}

/**
 * After one distribution takes over another's modules, two selected releases may have the same module. This prefers
 * the higher version of the module, and in a tie the release that has all the other's packages and more.
 */
function preferSuccessor<Release>(
  chosen: ReleaseVariable<Release>,
  module: string,
  selected: readonly ReleaseVariable<Release>[],
): ReleaseVariable<Release> {
  const versionIn = ({ metadata }: ReleaseVariable<Release>) => metadata.packages.get(module)?.version;
  const hasAllOf = ({ metadata: { packages } }: ReleaseVariable<Release>, other: ReleaseMetadata) =>
    packages.size > other.packages.size && [...other.packages.keys()].every((name) => packages.has(name));
  return selected.reduce((best, other) => {
    if (other === best || versionIn(other) === undefined || versionIn(best) === undefined) return best;
    const order = compareVersions(versionIn(other), versionIn(best));
    return order > 0 || (order === 0 && hasAllOf(other, best.metadata)) ? other : best;
  }, chosen);
}

function solutionFrom<Release extends NamedRelease>(
  problem: SolverProblem<Release>,
  provider: Pick<Provider<Release>, 'metadata'>,
  { steps, selectedWith }: SearchResult<Release>,
): Solution<Release> {
  const pending = steps.filter(({ choice }) => !choice).map(({ requirement }) => requirement);
  const isComplete =
    problem.pinned.every((release) => provider.metadata(release).isComplete) &&
    steps.every(({ choice }) => choice === INSTALLED || choice?.metadata.isComplete);
  const choices = new Map<string, Release | typeof INSTALLED>();
  for (const { requirement, choice } of steps) {
    if (!choice) continue;
    const { module } = requirement;
    const best = isComplete && choice !== INSTALLED ? preferSuccessor(choice, module, selectedWith(module)) : choice;
    choices.set(requirementKey(requirement), best === INSTALLED ? best : best.release);
  }
  const dependencyFor = (requirement: Requirement) => choices.get(requirementKey(requirement));

  const needed = new Set(problem.pinned);
  const follow = (requirement: Requirement) => {
    const dependency = dependencyFor(requirement);
    if (dependency && dependency !== INSTALLED) needed.add(dependency);
  };
  problem.requirements.forEach(follow);
  for (const release of needed) provider.metadata(release).requirements.forEach(follow);
  return {
    releases: [...needed],
    dependencyFor,
    pending,
    isComplete,
    isProbe: false,
    steps: steps.filter(({ choice }) => choice === INSTALLED || (choice && needed.has(choice.release))),
  };
}

/**
 * Upper bounds need two searches. Suppose the newest Plugin requires Host < 9. If Host were decided first, the search
 * would select Host 9, and then an old Plugin that was released before its author added the bound. So the first search
 * ignores the releases' upper bounds, to find the modules that they hold back. The second search enforces the bounds,
 * and decides those modules after the others of the same priority.
 */
export function solve<Release extends NamedRelease>(
  problem: SolverProblem<Release>,
  provider: Provider<Release>,
): Solution<Release> | Conflict<Release> {
  const formula = new Formula(problem, provider);
  const probe = search(problem, formula);
  if (!formula.hasUpperBounds) return 'conflict' in probe ? probe : solutionFrom(problem, provider, probe);

  const unbounded = (release: Release) => {
    const metadata = provider.metadata(release);
    return { ...metadata, requirements: metadata.requirements.map(relaxRequirement) };
  };
  const first = 'conflict' in probe ? probe : solutionFrom(problem, { metadata: unbounded }, probe);
  const heldBack = new Set<string>();
  if (!('conflict' in first)) {
    const bounds = first.releases
      .flatMap((release) => provider.metadata(release).requirements)
      .filter((each) => relaxRequirement(each) !== each);
    for (const bound of bounds) {
      const dependency = first.dependencyFor(relaxRequirement(bound));
      const metadata = dependency && dependency !== INSTALLED ? provider.metadata(dependency) : undefined;
      if (metadata && !meets(metadata, bound)) for (const module of metadata.packages.keys()) heldBack.add(module);
    }
    const dependencyFor = (each: Requirement) =>
      first.dependencyFor(each) ?? first.dependencyFor(relaxRequirement(each));
    if (!first.isComplete) return { ...first, dependencyFor, isProbe: heldBack.size > 0 };
  }
  const priority = (module: string) => 2 * problem.priority(module) + Number(heldBack.has(module));
  formula.enforceUpperBounds();
  const found = search({ ...problem, priority }, formula);
  return 'conflict' in found ? found : solutionFrom(problem, provider, found);
}
