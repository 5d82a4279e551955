// Times the solver alone, on releases in memory. Exits with 1 if a solve is too slow, or its answer is wrong.
import { satisfies } from '../src/perl/version.ts';
import { solve } from '../src/solver/solve.ts';
import { randomNumbers, universe } from '../t/support/universe.js';

const [DISTRIBUTIONS, VERSIONS, ROUNDS, MAX_SECONDS] = [2000, 20, 5, 2];

/**
 * Each distribution requires up to six later ones, in versions that rise with its own. The newer releases of one in ten
 * need a newer perl, and one requirement in `boundedOneIn` has an upper bound.
 */
function releases(boundedOneIn) {
  const below = randomNumbers(1);
  const specs = {};
  for (let index = 0; index < DISTRIBUTIONS; index++) {
    const later = Math.min(DISTRIBUTIONS - index - 1, 400);
    const dependencies = Array.from({ length: later > 0 ? 1 + below(6) : 0 }, () => ({
      module: `D${index + 1 + below(later)}`,
      bound: boundedOneIn && below(boundedOneIn) === 0 && `< ${10 + below(10)}`,
    }));
    const newPerlFrom = below(10) === 0 ? 12 + below(9) : Infinity;
    for (let version = 1; version <= VERSIONS; version++) {
      const ranges = dependencies.map(({ module, bound }) => [
        module,
        bound && version > 10 ? bound : String(Math.max(0, version - below(8))),
      ]);
      const perl = version >= newPerlFrom ? '5.040' : '5.008';
      specs[`D${index}-${version}`] = { requires: { perl, ...Object.fromEntries(ranges) } };
    }
  }
  return specs;
}

function isValid(chosen) {
  const versions = Object.assign({ perl: '5.036' }, ...chosen.map(({ provides }) => provides));
  const holds = ([module, range]) => module in versions && satisfies(versions[module], range);
  return chosen.length === DISTRIBUTIONS && chosen.every(({ requires }) => Object.entries(requires).every(holds));
}

const everything = Object.fromEntries(Array.from({ length: DISTRIBUTIONS }, (_, index) => [`D${index}`, '0']));
for (const [name, boundedOneIn] of Object.entries({ 'no upper bounds': 0, 'one upper bound in 50': 50 })) {
  const { problem, provider } = universe(releases(boundedOneIn), { installed: { perl: '5.036' } });
  const rounds = Array.from({ length: ROUNDS }, () => {
    const start = performance.now();
    const { releases: chosen = [] } = solve(problem(everything), provider);
    return { seconds: (performance.now() - start) / 1000, chosen };
  });
  const times = rounds.map(({ seconds }) => seconds).sort((left, right) => left - right);
  const [median, { chosen }] = [times[ROUNDS >> 1], rounds[0]];
  const older = chosen.filter((release) => !release.name.endsWith(`-${VERSIONS}`)).length;
  console.log(`${name}: ${median.toFixed(2)} s (slowest ${times.at(-1).toFixed(2)} s); ${older} are not the newest`);
  if (!isValid(chosen) || median >= MAX_SECONDS) process.exitCode = 1;
}
