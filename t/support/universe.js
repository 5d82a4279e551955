// Made-up releases in memory, for the solver.
import { satisfies } from '../../src/perl/version.ts';

const requirementsOf = (table, requiredBy) =>
  Object.entries(table).map(([module, range]) => ({ module, range, requiredBy }));

/**
 * `specs` is `{ 'A-1': { provides, requires } }`, oldest first. A release provides its distribution's name by default.
 * A module's candidates are the locked releases that have it, and then the others, newest first.
 */
export function universe(specs, { installed = {}, locked = [] } = {}) {
  const candidates = new Map();
  const releases = Object.entries(specs).map(([name, { provides: given, requires = {} }]) => {
    const [distribution, version] = name.split('-');
    const provides = given ?? { [distribution]: version };
    const packages = new Map(
      Object.entries(provides).map(([module, its]) => [module, { version: its, isLoaded: true }]),
    );
    const metadata = { packages, requirements: requirementsOf(requires, name), isComplete: true };
    return { name, distribution, provides, requires, metadata };
  });
  const isLocked = ({ name }) => locked.includes(name);
  const lockedModules = new Set(releases.filter(isLocked).flatMap(({ provides }) => Object.keys(provides)));
  for (const release of releases.toReversed().sort((left, right) => isLocked(right) - isLocked(left))) {
    for (const module of Object.keys(release.provides)) {
      if (!candidates.has(module)) candidates.set(module, []);
      candidates.get(module).push(release);
    }
  }
  const isInstalled = (module, range) => module in installed && satisfies(installed[module], range);
  return {
    releases,
    isInstalled,
    provider: {
      candidates: ({ module, range }) => ({
        list: isInstalled(module, range) ? ['installed'] : (candidates.get(module) ?? []),
        isComplete: true,
      }),
      metadata: ({ metadata }) => metadata,
    },
    problem: (required) => ({
      requirements: requirementsOf(required, 'cpanfile'),
      constraints: [],
      pinned: [],
      priority: (module) => (lockedModules.has(module) ? 0 : 1),
    }),
  };
}

/** Numbers below a bound, the same for the same seed. */
export function randomNumbers(seed) {
  let state = Math.imul(seed + 1, 0x9e3779b9) || 1;
  return (bound) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % bound;
  };
}
