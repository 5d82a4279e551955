// Messages about a solve: why there is no solution, and why a selected release is not the newest.

import type { Release } from '../cpan/release.ts';
import { compareReleases } from '../perl/release-name.ts';
import {
  type ChainLink,
  describeLink,
  type Explanation,
  explanationLines,
  findSkippedCandidates,
  requirementToDrop,
} from '../solver/explain.ts';
import { describeRequirement, INSTALLED, type Requirement } from '../solver/provider.ts';
import type { SearchStep } from '../solver/search.ts';
import { ModmakeError } from '../support/errors.ts';
import type { CandidateFinder } from './candidates.ts';
import type { ResolveGoal } from './goal.ts';
import { isForTests } from './tests-last.ts';

const MAX_REASONS = 3;
const NOT_LOCKED_HINT = 'run `modmake sync` without --frozen, to add it to the lockfile';

async function unavailableError(
  goal: ResolveGoal,
  candidates: CandidateFinder,
  requirement: Requirement,
  hasCandidates: boolean,
) {
  const required = describeRequirement(requirement);
  const installed = await candidates.installedVersionOf(requirement);
  if (requirement.module === 'perl') {
    return new ModmakeError('wrong-perl', `${required} is required, and this is perl ${installed}`, {
      hint: 'choose another perl with --perl PATH',
    });
  }
  if (goal.whenUnknown === 'refuse') {
    const problem = hasCandidates
      ? 'is required, but the lockfile has another version'
      : "is neither in the lockfile nor in this perl's core";
    return new ModmakeError('not-locked', `${required} ${problem}`, { hint: NOT_LOCKED_HINT });
  }
  const notFound = candidates.notFoundFor(requirement);
  if (notFound?.code === 'only-in-perl') {
    const has = installed ? `this perl has ${installed}` : 'this perl does not have it';
    return new ModmakeError('only-in-perl', `${required} comes only with perl itself, and ${has}`, {
      hint: installed ? 'use a newer perl' : "install all of perl's core modules, or use a newer perl",
    });
  }
  if (notFound?.code !== 'unknown-module' || !installed) return notFound;
  const message = `${required} is required, but the installed version is ${installed}, and no mirror has this module`;
  return new ModmakeError('no-such-version', message, {
    hint: notFound.hint?.includes('--offline')
      ? notFound.hint
      : 'use --mirror to choose a mirror that has it, or use a newer perl',
  });
}

function conflictHint(goal: ResolveGoal, { chain }: Explanation): string {
  const forTests = chain.find(({ requirement }) => isForTests(requirement))?.requirement;
  if (forTests && goal.testsMove)
    return `only tests require ${describeRequirement(forTests)}: leave out --test, or add it to the lockfile with \`modmake add\``;
  const own = [...goal.requirements, ...(goal.constraints ?? [])];
  const roots = chain.filter(({ depth }) => depth === 0).map(({ requirement }) => requirement);
  const ranged = roots.filter((each) => own.includes(each) && each.range !== '0');
  if (ranged.length > 0)
    return `allow more versions of ${ranged.map(({ module }) => module).join(' or ')} in ${ranged[0]?.requiredBy}`;
  const names = [...new Set(roots.map((each) => (own.includes(each) ? each.module : each.requiredBy)))];
  return `leave out ${names.join(' or ')}, or use a mirror with other releases (set MODMAKE_METADB to find older releases)`;
}

export async function conflictError(
  goal: ResolveGoal,
  candidates: CandidateFinder,
  explanation: Explanation,
): Promise<ModmakeError> {
  const { chain, details } = explanation;
  const ends = chain.filter(({ isLast }) => isLast);
  const lines = explanationLines(explanation);
  const text = (heading: string, more: readonly string[] = []) => [heading, ...lines, ...more].join('\n  ');
  const causeOf = ({ requirement }: { requirement: Requirement }) =>
    unavailableError(goal, candidates, requirement, details.length > 0);
  const culprit = requirementToDrop(explanation);
  const hasOneCause = ends.every((end) => end.isUnavailable && end.requirement.module === culprit.requirement.module);
  const cause = hasOneCause && culprit.isUnavailable ? await causeOf(culprit) : undefined;
  if (cause) return new ModmakeError(cause.code, text(cause.message), { hint: cause.hint });

  const causes = await Promise.all(ends.filter(({ isUnavailable }) => isUnavailable).map(causeOf));
  const more = [...new Set(causes.flatMap((each) => each?.message ?? []))].slice(0, MAX_REASONS);
  if (goal.whenUnknown === 'refuse') {
    return new ModmakeError('not-locked', text('the locked releases do not meet these requirements:', more), {
      hint: NOT_LOCKED_HINT,
    });
  }
  return new ModmakeError('version-conflict', text('these requirements cannot all be met:', more), {
    hint: conflictHint(goal, explanation),
  });
}

/** One line. If the chain gives a reason, the skipped release's own versions are left out as obvious. */
function describeSkipReason(skipped: Release, { chain, details }: Explanation, perlVersion: string): string {
  const isOwn = ({ requiredBy }: ChainLink) => requiredBy.length === 1 && requiredBy[0] === skipped.name;
  const ends = chain.filter(({ isLast }) => isLast).sort((left, right) => Number(isOwn(right)) - Number(isOwn(left)));
  const reasons = ends.map((link) => {
    const text = isOwn(link) ? `it requires ${describeRequirement(link.requirement)}` : describeLink(link);
    if (link.requirement.module === 'perl') return `${text}, and this is perl ${perlVersion}`;
    return link.isUnavailable ? `${text}, which is not available` : text;
  });
  const relevant = details.filter(
    (fact) => !fact.startsWith(`${skipped.name} has `) && !fact.startsWith('only one of'),
  );
  return [...reasons.slice(0, MAX_REASONS), ...(reasons.length > 0 ? relevant : details).slice(0, MAX_REASONS)].join(
    '; ',
  );
}

/** A line for each selected release, after a line for each candidate that was skipped before it. */
export function describeDecisions(steps: readonly SearchStep<Release>[], perlVersion: string): string[] {
  const selected = new Set<Release>();
  return steps.flatMap((step) => {
    const { choice, requirement } = step;
    if (!choice || choice === INSTALLED || selected.has(choice.release)) return [];
    selected.add(choice.release);
    return [
      ...findSkippedCandidates(step).map(
        ({ release, why }) => `skip ${release.name}: ${describeSkipReason(release, why(), perlVersion)}`,
      ),
      `select ${choice.release.name}: ${requirement.requiredBy} requires ${describeRequirement(requirement)}`,
    ];
  });
}

/** A line for each module that does not get the newest release that the sources offered for it. */
export function describeOlderReleases(
  steps: readonly SearchStep<Release>[],
  perlVersion: string,
  { locked = [] }: ResolveGoal,
): string[] {
  const roles = new Map(locked.map(({ release, role }) => [release, role]));
  const selected = new Set(steps.map(({ choice }) => choice !== INSTALLED && choice?.release));
  const notes = new Map<string, string>();
  for (const step of steps) {
    const chosen = step.choice && step.choice !== INSTALLED ? step.choice.release : undefined;
    // A locked release of another distribution is not newer: the module has moved out of it.
    const isNewer = (other: Release) =>
      other.distribution === chosen?.distribution ? compareReleases(other.name, chosen.name) > 0 : !roles.has(other);
    const skipped = findSkippedCandidates(step).find(({ release }) => isNewer(release) && !selected.has(release));
    if (!skipped || notes.has(skipped.release.distribution)) continue;
    const explanation = skipped.why();
    const held = explanation.selected
      .filter((each) => roles.has(each) && roles.get(each) !== 'update')
      .map(({ distribution }) => distribution)
      .filter((distribution) => distribution !== skipped.release.distribution);
    const advice =
      held.length > 0 && !isForTests(step.requirement)
        ? `; to update the locked releases too, run \`modmake update ${[step.requirement.module, ...held].join(' ')}\``
        : '';
    const reason = describeSkipReason(skipped.release, explanation, perlVersion);
    notes.set(skipped.release.distribution, `${skipped.release.name} was not selected: ${reason}${advice}`);
  }
  return [...notes.values()];
}
