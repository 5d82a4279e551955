// What is known so far of each release: from the lockfile or an index, then from its META, then from configuring it.
// This is the half of the solver's provider that gives a release's packages and requirements.
import type { VersionRanges } from '../builders/builder.ts';
import { nameSimilarity, sortOwnersFirst } from '../cpan/ownership.ts';
import type { Release } from '../cpan/release.ts';
import { PHASES, type Phase } from '../jobs/graph.ts';
import type { ReleaseFacts } from '../jobs/release-job.ts';
import { hasGeneratedVersion, isOwnFile } from '../meta/own-file.ts';
import type { ProvidedPackages } from '../meta/provides.ts';
import { compareVersions, joinRanges, satisfies } from '../perl/version.ts';
import type { Metadata, Package, Requirement } from '../solver/provider.ts';
import type { Goal, LockedRelease } from './goal.ts';

export interface PhasedRequirement extends Requirement {
  phase: Phase;
}

/** What a release's job has found out. */
export interface Findings {
  facts: ReleaseFacts;
  /** Where the prerequisites come from, once they are all known. */
  from: 'META' | 'configuring' | undefined;
  hasPackages: boolean;
  claims: readonly string[];
  isRead: boolean;
}

/** A package that a release is said to have. A guess holds only until the release's files have been read. */
interface Listing {
  version: Package['version'];
  by: 'index' | 'lockfile' | 'guess';
}

interface Entry {
  listed: Map<string, Listing>;
  requires: Record<Phase, VersionRanges>;
  from: Findings['from'];
  packages: ProvidedPackages | undefined;
  /** `ended`: it failed or was skipped, so no more will be known. */
  state: 'new' | 'opened' | 'read' | 'ended';
  view?: { metadata: Metadata; requirements: PhasedRequirement[] } | undefined;
}

function merged(left: VersionRanges, right: VersionRanges): VersionRanges {
  const both = Object.entries(right).map(([module, range]) => {
    const known = left[module] ?? '0';
    return [module, known.includes(range) ? known : joinRanges([known, range])];
  });
  return { ...left, ...Object.fromEntries(both) };
}

function isSame(left: VersionRanges, right: VersionRanges): boolean {
  const modules = Object.keys(left);
  return modules.length === Object.keys(right).length && modules.every((module) => left[module] === right[module]);
}

function identityOf({ origin }: Release): string {
  return origin.kind === 'mirror' ? origin.pathname : JSON.stringify(origin);
}

export class Catalogue {
  readonly #goal: Goal;
  readonly #entries = new Map<Release, Entry>();
  readonly #byIdentity = new Map<string, Release>();
  readonly #locked = new Map<Release, LockedRelease>();
  readonly #lockedByModule = new Map<string, LockedRelease[]>();
  readonly #named: Set<Release>;
  readonly #unopenedNamed: Set<Release>;
  readonly #namedByModule = new Map<string, Set<Release>>();
  readonly #requiringOwn = new Map<string, Set<Release>>();
  /** Requirements that cannot be met, and are left out so that the rest can be installed. */
  readonly #waived = new Set<string>();

  /** See `expectFromLockfile`. */
  readonly #expected = new Map<Release, Requirement[]>();

  #lastNamedOpened = () => {};
  readonly namedAreOpen = new Promise<void>((resolve) => {
    this.#lastNamedOpened = resolve;
  });

  constructor(goal: Goal) {
    this.#goal = goal;
    if (goal.releases.length === 0) this.#lastNamedOpened();
    this.#named = new Set(goal.releases);
    this.#unopenedNamed = new Set(goal.releases);
    for (const locked of goal.locked ?? []) {
      this.#addGiven(locked.release);
      this.#locked.set(locked.release, locked);
      for (const module of Object.keys(locked.release.provides ?? {})) {
        this.#lockedByModule.set(module, [...(this.#lockedByModule.get(module) ?? []), locked]);
      }
    }
    for (const release of goal.releases) {
      this.#addGiven(release);
      this.#claim(release, Object.keys(release.provides ?? {}));
    }
  }

  /** Where the lockfile has no version, the release itself may. */
  #addGiven(release: Release): void {
    this.#byIdentity.set(identityOf(release), release);
    const { listed } = this.#entryOf(release);
    for (const [module, version] of Object.entries(release.provides ?? {})) {
      listed.set(module, { version: version ?? undefined, by: 'lockfile' });
    }
  }

  #entryOf(release: Release): Entry {
    const known = this.#entries.get(release);
    if (known) return known;
    const requires = { configure: {}, build: {}, runtime: {}, test: {} };
    const entry: Entry = { listed: new Map(), requires, from: undefined, packages: undefined, state: 'new' };
    this.#entries.set(release, entry);
    return entry;
  }

  #claim(release: Release, modules: readonly string[]): void {
    for (const module of modules) {
      const claimants = this.#namedByModule.get(module) ?? new Set<Release>();
      if (claimants.has(release)) continue;
      for (const other of claimants) this.#entryOf(other).view = undefined;
      this.#namedByModule.set(module, claimants.add(release));
      this.list(release, module, { version: undefined, by: 'guess' });
    }
  }

  /**
   * Until a locked release's requirements are known, it is taken to have those in its entry that other entries meet.
   * All of a good lockfile is then opened at once, and not level by level with a solve for each. Gives them all.
   */
  expectFromLockfile(): Requirement[] {
    for (const { release, requirements = {} } of this.#locked.values()) {
      const met = Object.entries(requirements).filter(([module, range]) =>
        this.#lockedByModule
          .get(module)
          ?.some((each) => satisfies(each.release.provides?.[module] ?? undefined, range)),
      );
      this.#expected.set(
        release,
        met.map(([module, range]) => ({ module, range, requiredBy: release.name })),
      );
    }
    return [...this.#expected.values()].flat();
  }

  /** On this perl an entry may need less than it says, so no failure counts while it is believed. Says if it was. */
  stopExpecting(): boolean {
    const believed = [...this.#expected.keys()].map((release) => this.#entryOf(release)).filter(({ from }) => !from);
    for (const entry of believed) entry.view = undefined;
    this.#expected.clear();
    return believed.length > 0;
  }

  /** The one object that stands for this release, whoever names it. */
  intern(release: Release): Release {
    const known = this.#byIdentity.get(identityOf(release)) ?? release;
    this.#byIdentity.set(identityOf(known), known);
    return known;
  }

  list(release: Release, module: string, listing: Listing): void {
    const entry = this.#entryOf(release);
    if (listing.by === 'guess' && entry.listed.has(module)) return;
    entry.listed.set(module, listing);
    entry.view = undefined;
  }

  isNamed(release: Release): boolean {
    return this.#named.has(release);
  }

  isLocked(release: Release): boolean {
    return this.#locked.has(release);
  }

  /** It failed, or was skipped, before its requirements were known. */
  isUnreadable(release: Release): boolean {
    return this.#entryOf(release).state === 'ended';
  }

  /** Its requirements go to no source: what it lacks is only reported. */
  onlyReports(release: Release): boolean {
    return this.#goal.whenUnknown === 'report' || (Boolean(this.#goal.pathsAskNoSource) && 'path' in release.origin);
  }

  /** `pending` until every named release has shown its packages. Of two that are alike, the one named last has it. */
  namedWith(module: string): Release | 'pending' | undefined {
    return this.#unopenedNamed.size > 0 ? 'pending' : this.#bestNamed(module);
  }

  #bestNamed(module: string): Release | undefined {
    const claimants = this.#namedByModule.get(module);
    if (!claimants || claimants.size === 1) return claimants?.values().next().value;
    const inOrder = this.#goal.releases.filter((release) => claimants.has(release));
    return inOrder
      .sort((left, right) => nameSimilarity(left.distribution, module) - nameSimilarity(right.distribution, module))
      .at(-1);
  }

  /** Best first. */
  lockedWith(module: string): readonly LockedRelease[] {
    return sortOwnersFirst(this.#lockedByModule.get(module) ?? [], module, ({ release }) => release);
  }

  /** The releases that require a package which they also declare, inside another module's file. */
  requiringOwn(module: string): Release[] {
    return [...(this.#requiringOwn.get(module) ?? [])];
  }

  /** Whether the release is known to declare the package only inside another module's file. */
  hasOnlyInner(release: Release, module: string): boolean {
    const file = this.#entryOf(release).packages?.[module]?.file;
    return Boolean(file) && !isOwnFile(module, file ?? '');
  }

  metadataOf(release: Release): Metadata {
    return this.#viewOf(release).metadata;
  }

  /** With those that are only reported, and without those that are waived. */
  requirementsOf(release: Release): PhasedRequirement[] {
    return this.#viewOf(release).requirements;
  }

  waive({ requiredBy, module }: Requirement): void {
    this.#waived.add(`${requiredBy}\n${module}`);
    for (const [{ name }, entry] of this.#entries) if (name === requiredBy) entry.view = undefined;
  }

  isWaived({ requiredBy, module }: Requirement): boolean {
    return this.#waived.size > 0 && this.#waived.has(`${requiredBy}\n${module}`);
  }

  /** The requirements that `learn` would add, so that what is installed can be looked up first. */
  requirementsIn(release: Release, { prerequisites }: ReleaseFacts): PhasedRequirement[] {
    return this.#phased(release, prerequisites);
  }

  /** Says what has changed. A release may be configured twice, and then both answers hold, so that solving ends. */
  learn(release: Release, { facts, from, hasPackages, claims, isRead }: Findings) {
    const entry = this.#entryOf(release);
    const before = { ...entry };
    const locked = from === 'META' ? this.#locked.get(release)?.requirements : undefined;
    // A lockfile's entry was written from MYMETA, which is right even where META only says that it is static.
    const stated = (phase: Phase) =>
      !locked || phase === 'configure' || phase === 'test'
        ? { ...facts.prerequisites[phase] }
        : Object.fromEntries(
            Object.entries(facts.prerequisites[phase]).filter(([name]) => Object.hasOwn(locked, name)),
          );
    if (entry.from !== 'configuring' || from === 'configuring') {
      const keeps = entry.from === 'configuring';
      const phases = PHASES.map((phase) => [
        phase,
        keeps ? merged(entry.requires[phase], stated(phase)) : stated(phase),
      ]);
      entry.requires = Object.fromEntries(phases);
      entry.from = from;
    } else {
      entry.requires = { ...entry.requires, configure: merged(entry.requires.configure, stated('configure')) };
    }
    if (hasPackages && (isRead || entry.state !== 'read')) entry.packages = facts.packages;
    if (isRead) entry.state = 'read';
    else if (entry.state === 'new') entry.state = 'opened';
    if (this.isNamed(release)) this.#claim(release, [...claims, ...Object.keys(entry.packages ?? {})]);

    const phases = PHASES.filter((phase) => !isSame(before.requires[phase], entry.requires[phase]));
    const hasOtherPackages =
      before.packages !== entry.packages && JSON.stringify(before.packages) !== JSON.stringify(entry.packages);
    const hasChanged =
      phases.length > 0 || hasOtherPackages || before.state !== entry.state || before.from !== entry.from;
    if (hasChanged) entry.view = undefined;
    for (const module of PHASES.flatMap((phase) => Object.keys(entry.requires[phase]))) {
      if (!this.hasOnlyInner(release, module)) continue;
      this.#requiringOwn.set(module, (this.#requiringOwn.get(module) ?? new Set<Release>()).add(release));
    }
    return { hasChanged, phases };
  }

  /** No more will be known of a release that has failed. Says whether the solver was waiting for that. */
  noteEnded(release: Release): boolean {
    const entry = this.#entryOf(release);
    if (entry.state === 'read' || entry.state === 'ended') return false;
    entry.state = 'ended';
    entry.view = undefined;
    return true;
  }

  /** Whether or not that went well. Says whether it was the last of the named releases. */
  noteOpened(release: Release): boolean {
    const wasLast = this.#unopenedNamed.delete(release) && this.#unopenedNamed.size === 0;
    if (wasLast) this.#lastNamedOpened();
    return wasLast;
  }

  #phased(release: Release, requires: Record<Phase, VersionRanges>): PhasedRequirement[] {
    const { through, prerequisitesOf } = this.#goal;
    const isOnlyForPrerequisites = prerequisitesOf?.releases.includes(release);
    const upgrade = isOnlyForPrerequisites && prerequisitesOf?.upgrade;
    return PHASES.filter((phase) => phase !== 'test' || through === 'test' || isOnlyForPrerequisites).flatMap((phase) =>
      Object.entries(requires[phase]).map(([module, range]) => {
        return { module, range, requiredBy: release.name, phase, ...(upgrade && { upgrade }) };
      }),
    );
  }

  /** Two releases that the user has named or locked may have the same module. Only one of them gets the file. */
  #losesFile(release: Release, module: string): boolean {
    if (this.isNamed(release)) return (this.#bestNamed(module) ?? release) !== release;
    const others = this.isLocked(release) ? this.#lockedByModule.get(module) : undefined;
    if (!others || others.length < 2) return false;
    return others.some(
      ({ release: other }) =>
        other.distribution !== release.distribution &&
        compareVersions(other.provides?.[module], release.provides?.[module]) > 0,
    );
  }

  #packagesOf(release: Release, { listed, packages: scanned, state, requires }: Entry): Map<string, Package> {
    const packages = new Map<string, Package>();
    const main = release.distribution.replaceAll('-', '::');
    for (const [module, { version, by }] of listed) {
      // A release does not have what it needs to be configured, even if a later one of its distribution does.
      if (by === 'guess' && (scanned || Object.hasOwn(requires.configure, module))) continue;
      // A lockfile lists stubs too, but a distribution's main module is none.
      const isLoaded = by === 'index' || (by === 'lockfile' && module === main && !this.#losesFile(release, module));
      packages.set(module, { version: scanned ? (version ?? null) : version, isLoaded });
    }
    for (const [module, found] of Object.entries(scanned ?? {})) {
      const isUnknown = state !== 'read' && hasGeneratedVersion(found);
      const version = found.version ?? (isUnknown ? undefined : (listed.get(module)?.version ?? null));
      const hasFile = !found.file || isOwnFile(module, found.file);
      const isLoaded = (hasFile || listed.get(module)?.by === 'index') && !this.#losesFile(release, module);
      packages.set(module, { version, isLoaded });
    }
    return packages;
  }

  #viewOf(release: Release): NonNullable<Entry['view']> {
    const entry = this.#entryOf(release);
    if (entry.view) return entry.view;
    const isOwn = (module: string) => entry.packages?.[module] !== undefined && !this.hasOnlyInner(release, module);
    const requirements = this.#phased(release, entry.requires).filter(
      (each) => !isOwn(each.module) && !this.isWaived(each),
    );
    const expected = entry.from || entry.state === 'ended' ? [] : (this.#expected.get(release) ?? []);
    const metadata = {
      packages: this.#packagesOf(release, entry),
      requirements: this.onlyReports(release) ? [] : [...requirements, ...expected],
      isComplete: entry.state === 'read' || entry.state === 'ended',
    };
    entry.view = { metadata, requirements };
    return entry.view;
  }
}
