// Goals made of releases that the user has named.
import type { Release, ReleaseSource } from '../cpan/release.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Committed, Installation } from './commit.ts';
import type { Goal, Outcome } from './goal.ts';

/** Just these releases: what they lack is reported, and not fetched. */
export function goalOfReleases(releases: readonly Release[], source: ReleaseSource, test: boolean | undefined): Goal {
  const through = test ? 'test' : 'build';
  return { releases, wants: [], source, whenUnknown: 'report', counts: 'everything', through, keepGoing: true };
}

/** For a goal of one release, whose failure is the run's. */
export function soleInstallation([outcome]: readonly Outcome[], [committed]: readonly Committed[]): Installation {
  if (outcome?.status === 'failed') throw outcome.error;
  if (!committed) throw new ModmakeError('not-installed', `${outcome?.release.name} was not installed`);
  if (committed.hookError) throw committed.hookError;
  return committed.installation;
}

/** Leaves out what was wanted only for a release that cannot be installed, so that a failure changes nothing. */
export function withoutOrphans(outcomes: readonly Outcome[], goal: Goal): Outcome[] {
  const sound = outcomes.filter(({ status }) => status !== 'failed' && status !== 'skipped');
  const isAskedFor = ({ wantedBy }: Outcome) =>
    wantedBy.length === 0 || wantedBy.some((want) => goal.wants.includes(want));
  const needed = new Map<string, Outcome[]>();
  for (const outcome of sound) {
    for (const { wantedBy } of outcome.wantedBy) needed.set(wantedBy, [...(needed.get(wantedBy) ?? []), outcome]);
  }
  const wanted = new Set(sound.filter(isAskedFor));
  for (const { release } of wanted) for (const outcome of needed.get(release.name) ?? []) wanted.add(outcome);
  return sound.filter((outcome) => wanted.has(outcome));
}
