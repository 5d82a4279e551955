// The solver against exhaustive search. MODMAKE_STRESS=1 tries 5,000 universes in place of 600.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { explain, requirementToDrop } from '../../src/solver/explain.ts';
import { solve } from '../../src/solver/solve.ts';
import { randomNumbers, universe } from '../support/universe.js';

const UNIVERSES = process.env.MODMAKE_STRESS ? 5000 : 600;
const DISTRIBUTIONS = ['A', 'B', 'C', 'D', 'E'];
const RANGES = ['0', '0', '0', '0', '1', '2', '2', '3', '< 3', '< 2', '!= 3', '== 1', '== 2', '>= 2, < 4'];

/** Every version here is a whole number, so this needs none of the project's code. */
function inRange(version, range) {
  return range.split(', ').every((term) => {
    const [, operator = '>=', bound] = /^(?:(\S+) )?(\d+)$/.exec(term);
    const order = Number(version) - Number(bound);
    return { '>=': order >= 0, '<': order < 0, '!=': order !== 0, '==': order === 0 }[operator];
  });
}

function randomCase(seed) {
  const below = randomNumbers(seed);
  const pick = (items) => items[below(items.length)];
  const modules = [...DISTRIBUTIONS, 'Part'];
  const requirements = (count, others) =>
    Object.fromEntries(Array.from({ length: count }, () => [pick(others), pick(RANGES)]));
  // Part moves from one distribution to another, and one distribution may take another's main module.
  const [from, to, absorber, absorbed] = Array.from({ length: 4 }, () => pick(DISTRIBUTIONS));
  const [splitAt, mergeAt] = [1 + below(4), 2 + below(4)];
  const specs = {};
  for (let version = 1; version <= 4; version++) {
    for (const name of DISTRIBUTIONS.filter(() => version === 1 || below(4) > 0)) {
      const has = [
        name,
        name === (version < splitAt ? from : to) && 'Part',
        name === absorber && version >= mergeAt && absorbed,
      ];
      const provides = Object.fromEntries(has.filter(Boolean).map((module) => [module, String(version)]));
      const requires = requirements(
        below(3),
        modules.filter((module) => !(module in provides)),
      );
      if (below(6) === 0) requires.perl = pick(['5', '6']);
      specs[`${name}-${version}`] = { provides, requires };
    }
  }
  const installed = { perl: '5', ...(below(4) === 0 && { [pick(modules)]: String(1 + below(3)) }) };
  return { specs, installed, required: requirements(2 + below(3), modules), below };
}

function isValid(chosen, { installed, required }) {
  if (new Set(chosen.map(({ distribution }) => distribution)).size < chosen.length) return false;
  const isMet = ([module, range]) => {
    const shipped = chosen.filter(({ provides }) => module in provides).map(({ provides }) => provides[module]);
    if (shipped.length === 0) return module in installed && inRange(installed[module], range);
    return shipped.every((version) => inRange(version, range));
  };
  return Object.entries(required).every(isMet) && chosen.every(({ requires }) => Object.entries(requires).every(isMet));
}

/** Every set with at most one release of each distribution. */
function allChoices(releases) {
  return DISTRIBUTIONS.reduce(
    (sets, name) => {
      const own = releases.filter(({ distribution }) => distribution === name);
      return sets.flatMap((set) => [set, ...own.map((release) => [...set, release])]);
    },
    [[]],
  );
}

const namesOf = (releases) => releases.map(({ name }) => name).sort();

test('the solver finds a valid solution exactly when there is one', (t) => {
  let solved = 0;
  for (let seed = 0; seed < UNIVERSES; seed++) {
    const given = randomCase(seed);
    const { releases, provider, problem } = universe(given.specs, given);
    const answer = solve(problem(given.required), provider);
    assert.equal(
      !answer.conflict,
      allChoices(releases).some((chosen) => isValid(chosen, given)),
      `seed ${seed}`,
    );
    if (answer.conflict) {
      const explanation = explain(answer.conflict);
      assert.equal(explanation.chain[0].requiredBy[0], 'cpanfile', `seed ${seed}`);
      const { module, range, requiredBy } = requirementToDrop(explanation).requirement;
      assert.equal((given.specs[requiredBy]?.requires ?? given.required)[module], range, `seed ${seed}`);
      continue;
    }
    assert.ok(answer.isComplete && isValid(answer.releases, given), `seed ${seed}`);
    solved++;
  }
  t.diagnostic(`${solved} of ${UNIVERSES} have a solution`);
  assert.ok(solved > UNIVERSES / 4 && solved < UNIVERSES * 0.9, `${solved}`);
});

test('the answer is the same in whatever order the provider learns things', () => {
  for (let seed = 0; seed < UNIVERSES; seed++) {
    const { specs, required, below, installed } = randomCase(seed);
    const { releases, provider, problem } = universe(specs, { installed });
    const [read, listed] = [new Set(), new Map()];
    const lazy = {
      metadata: (release) =>
        read.has(release) ? release.metadata : { ...release.metadata, requirements: [], isComplete: false },
      candidates(requirement) {
        const { list } = provider.candidates(requirement);
        const length = listed.get(requirement.module) ?? 0;
        return { list: list.slice(0, length), isComplete: length >= list.length };
      },
    };
    let answer = solve(problem(required), lazy);
    for (; !answer.conflict && !answer.isComplete; answer = solve(problem(required), lazy)) {
      const questions = [...answer.pending, ...answer.releases.filter((release) => !read.has(release))];
      const question = questions[below(questions.length)];
      if (question.module) listed.set(question.module, (listed.get(question.module) ?? 0) + 1);
      else read.add(question);
      if (below(3) === 0) read.add(releases[below(releases.length)]);
    }
    const direct = solve(problem(required), provider);
    assert.deepEqual(
      answer.releases && namesOf(answer.releases),
      direct.releases && namesOf(direct.releases),
      `seed ${seed}`,
    );
  }
});

test('a further requirement moves no locked release if any solution keeps them all', () => {
  let tried = 0;
  for (let seed = 0; seed < UNIVERSES; seed++) {
    const given = randomCase(seed);
    const older = Object.fromEntries(Object.entries(given.specs).filter(([name]) => /-[12]$/.test(name)));
    const before = universe(older, given);
    const { releases: lockedReleases } = solve(before.problem(given.required), before.provider);
    if (!lockedReleases) continue;
    const locked = namesOf(lockedReleases);
    const after = { ...given, required: { [DISTRIBUTIONS[given.below(5)]]: '0', ...given.required } };
    const { releases, provider, problem } = universe(given.specs, { ...given, locked });
    const keepsLock = (chosen) => locked.every((name) => chosen.some((release) => release.name === name));
    if (!allChoices(releases).some((chosen) => keepsLock(chosen) && isValid(chosen, after))) continue;
    const lockedDistributions = lockedReleases.map(({ distribution }) => distribution);
    const moved = solve(problem(after.required), provider).releases.filter(
      ({ name, distribution }) => lockedDistributions.includes(distribution) && !locked.includes(name),
    );
    assert.deepEqual(namesOf(moved), [], `seed ${seed}`);
    tried++;
  }
  assert.ok(tried > UNIVERSES / 10, `${tried}`);
});
