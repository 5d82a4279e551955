// A lockfile does not hold what tests require. So that `--test` locks no older release than `lock` would, the solver
// first runs without those requirements, and its choices are then a floor.
import { compareReleases } from '../cpan/distribution-name.ts';
import type { Release } from '../cpan/release.ts';
import { INSTALLED, type Problem, type Provider, type Requirement } from '../solver/provider.ts';
import { solve } from '../solver/solve.ts';

export function isForTests(requirement: Requirement): boolean {
  return 'phase' in requirement && requirement.phase === 'test';
}

/** With `mayRaise`, tests may have a newer release than the first run chose. */
export function solveTestsLast(problem: Problem<Release>, provider: Provider<Release>, mayRaise: boolean) {
  const first = solve(problem, {
    candidates: provider.candidates,
    metadata(release) {
      const metadata = provider.metadata(release);
      return { ...metadata, requirements: metadata.requirements.filter((each) => !isForTests(each)) };
    },
  });
  if ('conflict' in first || !first.isComplete) return first;

  const floors = new Map(first.releases.map((release) => [release.distribution, release]));
  const isAllowed = (release: Release) => {
    const floor = floors.get(release.distribution) ?? release;
    return floor === release || (mayRaise && compareReleases(release.name, floor.name) > 0);
  };
  return solve(problem, {
    metadata: provider.metadata,
    candidates(requirement) {
      const { list, isComplete } = provider.candidates(requirement);
      return { list: list.filter((each) => each === INSTALLED || isAllowed(each)), isComplete };
    },
  });
}
