// The lock that follows from a resolution. An entry that is there keeps its text, so that two perls do not rewrite
// each other's.
import type { Ranges } from '../builders/builder.ts';
import { splitReleaseName } from '../cpan/names.ts';
import { cleanRequirements } from '../meta/requirements.ts';
import type { Outcome, ReleaseFacts, Want } from '../resolve/goal.ts';
import { CPANFILE, Lock } from './lock.ts';
import { parsedMymeta, requiredIn } from './notes.ts';
import { pathnameOf } from './pathnames.ts';
import type { LockEntry } from './snapshot.ts';

export type Resolved = Extract<Outcome, { status: 'built' | 'kept' | 'configured' }>;

export function isResolved(outcome: Outcome): outcome is Resolved {
  return outcome.status !== 'failed' && outcome.status !== 'skipped';
}

export function pathnameOfOutcome({ release, commit }: Outcome): string {
  return pathnameOf(release.origin, commit);
}

/** What MYMETA declares, as Carton writes it, and then what turned out to be needed besides. */
function lockedRequirements({ prerequisites, mymeta }: ReleaseFacts): Ranges {
  const phases = ['configure', 'build', 'runtime'] as const;
  const meta = parsedMymeta(mymeta);
  const declared = cleanRequirements(...phases.map((phase) => requiredIn(meta, phase)));
  return { ...cleanRequirements(...phases.map((phase) => prerequisites[phase])), ...declared };
}

/** Without those that only the tests of other releases need. */
export function withoutTestTools(outcomes: readonly Outcome[]): Outcome[] {
  const isAsked = ({ wantedBy }: Outcome) =>
    wantedBy.length === 0 || wantedBy.some((want) => want.wantedBy === CPANFILE);
  const needed = new Set(outcomes.filter(isAsked));
  for (const { release, facts } of needed) {
    const requirements = facts ? lockedRequirements(facts) : {};
    const isRequirement = (want: Want) => want.wantedBy === release.name && Object.hasOwn(requirements, want.module);
    for (const other of outcomes) if (other.wantedBy.some(isRequirement)) needed.add(other);
  }
  return outcomes.filter((outcome) => needed.has(outcome));
}

/** A repository, or an archive such as `main.tar.gz`, is named after the module that it was asked for. */
function nameOf({ release, facts }: Resolved): string {
  const { kind } = release.origin;
  const isTelling = kind === 'mirror' || (kind === 'url' && splitReleaseName(release.name).version !== undefined);
  const [module] = Object.keys(release.provides ?? {});
  if (isTelling || !module) return release.name.replace(/\s/g, '_');
  return `${module.replaceAll('::', '-')}-${facts.provides[module] ?? 0}`;
}

export interface NextLock {
  lock: Lock;
  entryOf: Map<Resolved, LockEntry>;
}

/** On this perl an old entry may need what it did not where it was locked. It must then say so, or that would go again. */
function linkNewcomers(entryOf: Map<Resolved, LockEntry>, old: Lock, wants: readonly Want[]): void {
  const oldPathnames = new Set(old.entries.map(({ pathname }) => pathname));
  const entries = [...entryOf.values()];
  const reached = new Lock(entries, old.sums).reach(wants);
  const byName = new Map([...entryOf].map(([{ release }, entry]) => [release.name, entry]));
  for (const [{ wantedBy }, entry] of entryOf) {
    if (oldPathnames.has(entry.pathname) || reached.has(entry)) continue;
    for (const { module, range, wantedBy: name } of wantedBy) {
      const dependant = byName.get(name);
      if (dependant) dependant.requirements = { [module]: range, ...dependant.requirements };
    }
  }
}

/** `carried` are the old entries that may stay. `wants` are all of the cpanfile's, whatever this run left out. */
export function nextLock(
  old: Lock,
  carried: readonly LockEntry[],
  outcomes: readonly Resolved[],
  wants: readonly Want[],
): NextLock {
  const carriedByPathname = new Map(carried.map((entry) => [entry.pathname, entry]));
  const entryOf = new Map<Resolved, LockEntry>();
  const hashes = new Map(old.sums);
  for (const outcome of outcomes) {
    const { facts, sha256, release } = outcome;
    const pathname = pathnameOfOutcome(outcome);
    const earlier = carriedByPathname.get(pathname);
    const fresh = () => ({
      name: nameOf(outcome),
      pathname,
      provides: facts.provides,
      requirements: lockedRequirements(facts),
    });
    entryOf.set(outcome, earlier ? { ...earlier } : fresh());
    if (sha256 && release.origin.kind !== 'git') hashes.set(pathname, sha256);
  }
  linkNewcomers(entryOf, old, wants);

  const resolved = [...entryOf.values()];
  const taken = new Set(resolved.map(({ name }) => splitReleaseName(name).distribution));
  const others = carried.filter(({ name }) => !taken.has(splitReleaseName(name).distribution));
  const entries = [...new Lock([...resolved, ...others], hashes).reach(wants, resolved)];
  const pathnames = new Set(entries.map(({ pathname }) => pathname));
  return { lock: new Lock(entries, new Map([...hashes].filter(([pathname]) => pathnames.has(pathname)))), entryOf };
}
