// A lockfile does not list test requirements, and `--test` must not lock an older release than `modmake lock` would. So
// the solver first runs without test requirements, and its choices are the minimum versions for a second run.

import type { Release } from '../cpan/release.ts';
import { compareReleases } from '../perl/release-name.ts';
import { INSTALLED, type Provider, type Requirement, type SolverProblem } from '../solver/provider.ts';
import { solve } from '../solver/solve.ts';

export function isForTests(requirement: Requirement): boolean {
  return 'phase' in requirement && requirement.phase === 'test';
}

/** With `mayRaise`, a test requirement may select a newer release than the first run did. */
export function solveTestsLast(problem: SolverProblem<Release>, provider: Provider<Release>, mayRaise: boolean) {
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
