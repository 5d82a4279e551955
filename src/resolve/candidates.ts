// The half of the solver's provider that lists a module's candidates, in this order: a named release, the installed
// module, locked releases, and the sources' offers. A source is asked only when the solver has ruled out the others.

import type { Release, ReleaseOffer } from '../cpan/release.ts';
import type { Dependency } from '../jobs/graph.ts';
import { type FoundModule, type InstalledModules, isInRange } from '../jobs/installed-modules.ts';
import { compareReleases } from '../perl/release-name.ts';
import { compareVersions, joinRanges } from '../perl/version.ts';
import { type Candidates, INSTALLED, meets, type Requirement, requirementKey } from '../solver/provider.ts';
import { groupBy } from '../support/collections.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import type { ReleaseCatalogue } from './catalogue.ts';
import type { ResolveGoal } from './goal.ts';

/** Whether the installed module meets a requirement. */
interface InstalledState {
  found: FoundModule | undefined;
  /** The version is in the requirement's range, and in the goal's own ranges for the module. */
  isMet: boolean;
  alsoMetBy: Dependency['alsoMetBy'];
  /** Read only if the requirement has `upgrade`. */
  version: string | undefined;
}

/** The progress of one requirement's lookup in the sources. */
interface SourceLookup {
  steps: AsyncGenerator<ReleaseOffer[], void>;
  isDone: boolean;
  /** Why no source has a release in the range. */
  notFound?: ModmakeError;
}

const NOT_FOUND = ['unknown-module', 'no-such-version', 'only-in-perl'];
const PENDING: Candidates<Release> = { list: [], isComplete: false };
const ONLY_INSTALLED: Candidates<Release> = { list: [INSTALLED], isComplete: true };

export class CandidateFinder {
  readonly #goal: ResolveGoal;
  readonly #catalogue: ReleaseCatalogue;
  readonly #modules: InstalledModules;
  readonly #warn: (message: string) => void;
  readonly #ownRanges: Map<string, Requirement[]>;
  readonly #installed = new Map<string, InstalledState>();
  /** Installed modules that an upgrade of their distribution removes. */
  readonly #removedModules = new Set<string>();
  readonly #lookups = new Map<string, SourceLookup>();
  readonly #failures = new Map<string, unknown>();
  readonly #offers = new Map<string, Map<Release, ReleaseOffer['from'] | 'guess'>>();
  /** The releases of each distribution that are locked, named, or in an index. */
  readonly #releases = new Map<string, Set<Release>>();
  readonly #fromHistory = new Set<Release>();
  readonly #unavailable = new Set<Release>();

  constructor(
    goal: ResolveGoal,
    catalogue: ReleaseCatalogue,
    modules: InstalledModules,
    warn: (message: string) => void,
  ) {
    this.#goal = goal;
    this.#catalogue = catalogue;
    this.#modules = modules;
    this.#warn = warn;
    this.#ownRanges = groupBy([...goal.requirements, ...(goal.constraints ?? [])], ({ module }) => module);
    for (const release of [...goal.releases, ...(goal.locked ?? []).map((each) => each.release)])
      this.#addRelease(release);
  }

  #addRelease(release: Release): void {
    this.#releases.set(
      release.distribution,
      (this.#releases.get(release.distribution) ?? new Set<Release>()).add(release),
    );
  }

  /** Looks up the installed modules. Until this is done, a requirement's list of candidates is empty and incomplete. */
  async lookUpInstalled(requirements: readonly Requirement[]): Promise<void> {
    const unknown = requirements.filter((each) => !this.#installed.has(requirementKey(each)));
    await Promise.all(unknown.map(async (each) => this.#recordInstalled(each, await this.#modules.find(each.module))));
  }

  async #recordInstalled(requirement: Requirement, found: FoundModule | undefined): Promise<void> {
    const own = this.#ownRanges.get(requirement.module)?.map(({ range }) => range) ?? [];
    const isMet = await isInRange(found, joinRanges([requirement.range, ...own]));
    const meetsRange = isMet || (await isInRange(found, requirement.range));
    const alsoMetBy = isMet && found?.isCore ? 'core' : meetsRange ? 'installed' : undefined;
    const version = requirement.upgrade && (await found?.version());
    this.#installed.set(requirementKey(requirement), { found, isMet, alsoMetBy, version });
  }

  /** Records the installed modules that upgrading to the release would remove. Returns true if it found new ones. */
  async recordRemovedModules(release: Release, packages: object): Promise<boolean> {
    const installed = Object.keys(await this.#modules.packagesOf(release.distribution, 'target'));
    const dropped = installed.filter((module) => !Object.hasOwn(packages, module) && !this.#removedModules.has(module));
    for (const module of dropped) this.#removedModules.add(module);
    return dropped.length > 0;
  }

  /** Release history also lists deleted releases. If only history lists this one, excludes it and returns true. */
  excludeIfOnlyInHistory(release: Release): boolean {
    if (this.#fromHistory.has(release)) this.#unavailable.add(release);
    return this.#unavailable.has(release);
  }

  alsoMetBy(requirement: Requirement): Dependency['alsoMetBy'] {
    return this.#installed.get(requirementKey(requirement))?.alsoMetBy;
  }

  async installedVersionOf(requirement: Requirement): Promise<string | undefined> {
    const found = this.#installed.get(requirementKey(requirement))?.found;
    return found && ((await found.version()) ?? 'an unknown version');
  }

  /** The candidates, if the named releases and installed modules decide them. Undefined if more must be checked. */
  namedOrInstalled(requirement: Requirement): Candidates<Release> | undefined {
    const { module, upgrade } = requirement;
    const installed = this.#installed.get(requirementKey(requirement));
    if (!installed) return PENDING;
    // Most releases require only core modules to be configured, and need not wait for the named ones to be opened.
    const isCore = installed.alsoMetBy === 'core';
    const named = isCore && !upgrade && this.#goal.lastStage !== 'test' ? undefined : this.#catalogue.namedWith(module);
    if (named === 'pending') return PENDING;
    if (named) return { list: [named], isComplete: true };
    const mayUpgrade = upgrade && module !== 'perl' && !(upgrade === 'unless-core' && isCore);
    if (this.#isInstalled(requirement) && !mayUpgrade) return ONLY_INSTALLED;
    return module === 'perl' ? { list: [], isComplete: true } : undefined;
  }

  #isInstalled(requirement: Requirement): boolean {
    const state = this.#installed.get(requirementKey(requirement));
    return Boolean(state?.isMet) && (state?.alsoMetBy === 'core' || !this.#removedModules.has(requirement.module));
  }

  candidatesFor(requirement: Requirement): Candidates<Release> {
    const known = this.namedOrInstalled(requirement);
    if (known) return known;
    const { module } = requirement;
    const locked = this.#catalogue.lockedWith(module);
    const isInner = (release: Release) => this.#catalogue.hasOnlyInner(release, module);
    // If two distributions have a file for the module, the file with the higher version is installed.
    const withFile = locked
      .filter(({ release }) => !isInner(release))
      .sort(({ release: left }, { release: right }) =>
        left.distribution === right.distribution
          ? 0
          : compareVersions(right.provides?.[module], left.provides?.[module]),
      );
    const inner = locked.map(({ release }) => release).filter(isInner);
    if (this.#goal.whenUnknown === 'refuse') {
      return { list: [...withFile.map(({ release }) => release), ...inner], isComplete: true };
    }

    const lookup = this.#lookups.get(requirementKey(requirement));
    const isComplete = Boolean(lookup?.isDone) && this.#otherReleases(module).length === 0;
    const offered = [...(this.#offers.get(module)?.keys() ?? [])].filter((release) => !this.#unavailable.has(release));
    if (this.#isInstalled(requirement)) {
      const { before, isPlaced } = this.#splitAt(offered, requirement, INSTALLED, isComplete);
      return isPlaced ? { list: [...before, INSTALLED], isComplete: true } : { list: before, isComplete };
    }
    const owners = [
      ...withFile,
      ...locked.filter(({ release }) => isInner(release) && this.#ownsInner(release, module, lookup)),
    ];
    const staying = owners.filter(({ role }) => role !== 'update').map(({ release }) => release);
    const updating = owners.filter(({ role }) => role === 'update').map(({ release }) => release);
    const { before, isPlaced } = updating[0]
      ? this.#splitAt(offered, requirement, updating[0], isComplete)
      : { before: [], isPlaced: true };
    const last = isComplete && offered.length === 0 ? this.#catalogue.requiringOwn(module) : [];
    return {
      list: [...new Set([...before, ...(isPlaced ? [...staying, ...updating, ...offered, ...last] : [])])],
      isComplete,
    };
  }

  /** A package without its own file may be a stub for another distribution's module. The index decides the owner. */
  #ownsInner(release: Release, module: string, lookup: SourceLookup | undefined): boolean {
    const listed = [...(this.#offers.get(module) ?? [])].find(([, from]) => from === 'index')?.[0];
    return listed ? listed.distribution === release.distribution : Boolean(lookup?.isDone);
  }

  /** `before` has the offers that are newer than `present`. `isPlaced` is true if no more of those can follow. */
  #splitAt(offered: Release[], requirement: Requirement, present: Release | typeof INSTALLED, isComplete: boolean) {
    const { module, upgrade } = requirement;
    const versionIn = (release: Release) => this.#catalogue.metadataOf(release).packages.get(module)?.version;
    const isNewer = (release: Release) => {
      if (present === INSTALLED) {
        const { version } = this.#installed.get(requirementKey(requirement)) ?? {};
        return upgrade !== 'if-newer' || compareVersions(versionIn(release), version) > 0;
      }
      const order = compareVersions(versionIn(release), versionIn(present));
      if (release.distribution !== present.distribution) return order >= 0;
      return (compareReleases(release.name, present.name) || order) > 0;
    };
    const at = offered.findIndex((each) => !isNewer(each) && meets(this.#catalogue.metadataOf(each), requirement));
    return { before: (at < 0 ? offered : offered.slice(0, at)).filter(isNewer), isPlaced: at >= 0 || isComplete };
  }

  /** Other releases of the offered distributions. No source lists them for this module, but they may still have it. */
  #otherReleases(module: string): Release[] {
    const offers = this.#offers.get(module);
    const distributions = new Set([...(offers?.keys() ?? [])].map(({ distribution }) => distribution));
    const others = [...distributions].flatMap((name) => [...(this.#releases.get(name) ?? [])]);
    return others
      .filter((release) => !offers?.has(release))
      .sort((left, right) => compareReleases(right.name, left.name));
  }

  /** The error of the requirement's lookup, if it failed. */
  failureOf(requirement: Requirement): unknown {
    return this.#failures.get(requirementKey(requirement));
  }

  /** Why no source has a release in the range. */
  notFoundFor(requirement: Requirement): ModmakeError | undefined {
    return this.#lookups.get(requirementKey(requirement))?.notFound;
  }

  /** The first candidate in the range, found without running the solver. */
  async firstFor(requirement: Requirement, asksSources: boolean): Promise<Release | typeof INSTALLED | undefined> {
    await Promise.all([this.lookUpInstalled([requirement]), this.#catalogue.namedAreOpen]);
    if (!asksSources) return this.namedOrInstalled(requirement)?.list[0];
    for (;;) {
      const { list, isComplete } = this.candidatesFor(requirement);
      const first = list.find((each) => each === INSTALLED || meets(this.#catalogue.metadataOf(each), requirement));
      if (first || isComplete || this.failureOf(requirement)) return first;
      await this.findMore(requirement);
    }
  }

  /** False after a failed lookup, and while the requirement waits for the named releases to be opened. */
  canFindMore(requirement: Requirement): boolean {
    if (this.failureOf(requirement)) return false;
    return !this.#installed.has(requirementKey(requirement)) || this.namedOrInstalled(requirement) === undefined;
  }

  /** Extends or completes the list of candidates. It never throws: `failureOf` returns the error. */
  async findMore(requirement: Requirement): Promise<void> {
    const key = requirementKey(requirement);
    try {
      await (this.#installed.has(key) ? this.#askSource(requirement) : this.lookUpInstalled([requirement]));
    } catch (error) {
      this.#failures.set(key, error);
    }
  }

  async #askSource(requirement: Requirement): Promise<void> {
    const { module, range } = requirement;
    const key = requirementKey(requirement);
    const locked = this.#catalogue.lockedWith(module);
    const mayBeStub = locked.length > 0 && locked.every(({ release }) => this.#catalogue.hasOnlyInner(release, module));
    const vendorLast = mayBeStub || locked.some(({ role }) => role === 'update');
    const lookup = this.#lookups.get(key) ?? {
      steps: this.#goal.source.offers(module, range, vendorLast),
      isDone: false,
    };
    this.#lookups.set(key, lookup);
    if (lookup.isDone) {
      for (const release of this.#otherReleases(module)) this.#add(module, release, 'guess');
      return;
    }
    try {
      const step = await lookup.steps.next();
      lookup.isDone = Boolean(step.done);
      for (const offer of step.value ?? []) await this.#addOffer(requirement, offer);
    } catch (error) {
      const known = error instanceof ModmakeError && error.code !== 'interrupted' ? error : undefined;
      if (known && NOT_FOUND.includes(known.code)) lookup.notFound = known;
      else if (known && mayBeStub && !this.#offers.has(module)) {
        this.#warn(
          `${errorMessage(error)}; using ${module} from ${locked[0]?.release.name}, as listed in the lockfile`,
        );
      } else throw error;
      lookup.isDone = true;
    }
  }

  async #addOffer(requirement: Requirement, { release: offered, from, lacksModule }: ReleaseOffer): Promise<void> {
    const { module } = requirement;
    const release = this.#catalogue.intern(offered);
    if (from === 'history' && this.#offers.get(module)?.has(release)) return;
    const isKnown = this.#releases.get(release.distribution)?.has(release);
    if (from === 'history' && !isKnown) this.#fromHistory.add(release);
    if (from === 'index') {
      this.#fromHistory.delete(release);
      // The lockfile may not list every package, so try the locked or named release before another version of it.
      for (const other of this.#releases.get(release.distribution) ?? []) {
        const isLockedOrNamed = this.#catalogue.isLocked(other) || this.#catalogue.isNamed(other);
        const isListed = Object.hasOwn(other.provides ?? {}, module);
        if (other !== release && isLockedOrNamed && !isListed && !this.#isBeingUpdated(other))
          this.#add(module, other, 'guess');
      }
      this.#addRelease(release);
    }
    if (!lacksModule) this.#catalogue.addListing(release, module, { version: offered.provides?.[module], by: 'index' });
    this.#add(module, release, from);
    if (from !== 'index' || this.#installed.get(requirementKey(requirement))?.found) return;
    const inner = await this.#modules.findInner(module, release.distribution);
    if (inner) await this.#recordInstalled(requirement, inner);
  }

  #isBeingUpdated(release: Release): boolean {
    return this.#goal.locked?.some((each) => each.release === release && each.role === 'update') ?? false;
  }

  #add(module: string, release: Release, from: ReleaseOffer['from'] | 'guess'): void {
    const offers = this.#offers.get(module) ?? new Map<Release, ReleaseOffer['from'] | 'guess'>();
    this.#offers.set(module, offers);
    if (!offers.has(release)) offers.set(release, from);
    if (from === 'guess') this.#catalogue.addListing(release, module, { version: undefined, by: 'guess' });
  }
}
