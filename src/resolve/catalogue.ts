// The half of the solver's provider that returns a release's packages and requirements. It stores what is known so far
// about each release: first from the lockfile or an index, then from its META, then from configuring it.
import type { VersionRanges } from '../builders/builder.ts';
import { nameSimilarity, sortOwnersFirst } from '../cpan/ownership.ts';
import type { Release } from '../cpan/release.ts';
import { PHASES, type Phase } from '../jobs/graph.ts';
import type { ReleaseInfo } from '../jobs/release-job.ts';
import { hasGeneratedVersion, isOwnFile } from '../meta/own-file.ts';
import type { ProvidedPackages } from '../meta/provides.ts';
import { compareVersions, joinRanges, satisfies } from '../perl/version.ts';
import type { PackageInfo, ReleaseMetadata, Requirement } from '../solver/provider.ts';
import type { LockedRelease, ResolveGoal } from './goal.ts';

export interface PhasedRequirement extends Requirement {
  phase: Phase;
}

/** What a release's job has found out. */
export interface JobFindings {
  info: ReleaseInfo;
  /** Where the prerequisites come from, once they are all known. */
  from: 'META' | 'configuring' | undefined;
  hasPackages: boolean;
  likelyModules: readonly string[];
  isRead: boolean;
}

/** A package that a release is listed as having. A guess is dropped when the release's files have been scanned. */
interface PackageListing {
  version: PackageInfo['version'];
  by: 'index' | 'lockfile' | 'guess';
}

interface CatalogueEntry {
  listed: Map<string, PackageListing>;
  requires: Record<Phase, VersionRanges>;
  from: JobFindings['from'];
  packages: ProvidedPackages | undefined;
  /** `read`: its requirements and packages are known. `ended`: it failed or was skipped before that. */
  state: 'new' | 'opened' | 'read' | 'ended';
  view?: { metadata: ReleaseMetadata; requirements: PhasedRequirement[] } | undefined;
}

function mergeRanges(left: VersionRanges, right: VersionRanges): VersionRanges {
  const both = Object.entries(right).map(([module, range]) => {
    const known = left[module] ?? '0';
    return [module, known.includes(range) ? known : joinRanges([known, range])];
  });
  return { ...left, ...Object.fromEntries(both) };
}

function areSameRanges(left: VersionRanges, right: VersionRanges): boolean {
  const modules = Object.keys(left);
  return modules.length === Object.keys(right).length && modules.every((module) => left[module] === right[module]);
}

function identityOf({ origin }: Release): string {
  return origin.kind === 'mirror' ? origin.pathname : JSON.stringify(origin);
}

export class ReleaseCatalogue {
  readonly #goal: ResolveGoal;
  readonly #entries = new Map<Release, CatalogueEntry>();
  readonly #byIdentity = new Map<string, Release>();
  readonly #locked = new Map<Release, LockedRelease>();
  readonly #lockedByModule = new Map<string, LockedRelease[]>();
  readonly #named: Set<Release>;
  readonly #unopenedNamed: Set<Release>;
  readonly #namedByModule = new Map<string, Set<Release>>();
  readonly #requiringOwn = new Map<string, Set<Release>>();
  /** Requirements that cannot be met. They are dropped, so that the rest can be installed. */
  readonly #dropped = new Set<string>();

  /** See `assumeLockedRequirements`. */
  readonly #assumed = new Map<Release, Requirement[]>();

  #lastNamedOpened = () => {};
  readonly namedAreOpen = new Promise<void>((resolve) => {
    this.#lastNamedOpened = resolve;
  });

  constructor(goal: ResolveGoal) {
    this.#goal = goal;
    if (goal.releases.length === 0) this.#lastNamedOpened();
    this.#named = new Set(goal.releases);
    this.#unopenedNamed = new Set(goal.releases);
    for (const locked of goal.locked ?? []) {
      this.#addLockedOrNamed(locked.release);
      this.#locked.set(locked.release, locked);
      for (const module of Object.keys(locked.release.provides ?? {})) {
        this.#lockedByModule.set(module, [...(this.#lockedByModule.get(module) ?? []), locked]);
      }
    }
    for (const release of goal.releases) {
      this.#addLockedOrNamed(release);
      this.#addNamedModules(release, Object.keys(release.provides ?? {}));
    }
  }

  /** A package without a version in the lockfile may have one in the release, so its version counts as unknown. */
  #addLockedOrNamed(release: Release): void {
    this.#byIdentity.set(identityOf(release), release);
    const { listed } = this.#entryOf(release);
    for (const [module, version] of Object.entries(release.provides ?? {})) {
      listed.set(module, { version: version ?? undefined, by: 'lockfile' });
    }
  }

  #entryOf(release: Release): CatalogueEntry {
    const known = this.#entries.get(release);
    if (known) return known;
    const requires = { configure: {}, build: {}, runtime: {}, test: {} };
    const entry: CatalogueEntry = { listed: new Map(), requires, from: undefined, packages: undefined, state: 'new' };
    this.#entries.set(release, entry);
    return entry;
  }

  #addNamedModules(release: Release, modules: readonly string[]): void {
    for (const module of modules) {
      const providers = this.#namedByModule.get(module) ?? new Set<Release>();
      if (providers.has(release)) continue;
      for (const other of providers) this.#entryOf(other).view = undefined;
      this.#namedByModule.set(module, providers.add(release));
      this.addListing(release, module, { version: undefined, by: 'guess' });
    }
  }

  /**
   * Until a locked release's requirements are known, assume those in its lockfile entry that other entries meet. All
   * the releases of a valid lockfile are then opened at once, not one level for each solve. Returns what it assumed.
   */
  assumeLockedRequirements(): Requirement[] {
    for (const { release, requirements = {} } of this.#locked.values()) {
      const met = Object.entries(requirements).filter(([module, range]) =>
        this.#lockedByModule
          .get(module)
          ?.some((each) => satisfies(each.release.provides?.[module] ?? undefined, range)),
      );
      this.#assumed.set(
        release,
        met.map(([module, range]) => ({ module, range, requiredBy: release.name })),
      );
    }
    return [...this.#assumed.values()].flat();
  }

  /**
   * Call this before treating anything as an error: on this perl, a release may require less than its lockfile entry
   * says. Returns true if any assumption was still in use.
   */
  dropAssumptions(): boolean {
    const inUse = [...this.#assumed.keys()].map((release) => this.#entryOf(release)).filter(({ from }) => !from);
    for (const entry of inUse) entry.view = undefined;
    this.#assumed.clear();
    return inUse.length > 0;
  }

  /** Returns the same object for all releases with the same origin, so that they can be compared by identity. */
  intern(release: Release): Release {
    const known = this.#byIdentity.get(identityOf(release)) ?? release;
    this.#byIdentity.set(identityOf(known), known);
    return known;
  }

  addListing(release: Release, module: string, listing: PackageListing): void {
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

  /** True if the release's missing prerequisites are only reported, and not looked up in a source. */
  onlyReports(release: Release): boolean {
    return this.#goal.whenUnknown === 'report' || (Boolean(this.#goal.onlyReportsForPaths) && 'path' in release.origin);
  }

  /** The named release with the module. `pending` until all are opened. The closest name wins, then the last named. */
  namedWith(module: string): Release | 'pending' | undefined {
    return this.#unopenedNamed.size > 0 ? 'pending' : this.#bestNamed(module);
  }

  #bestNamed(module: string): Release | undefined {
    const providers = this.#namedByModule.get(module);
    if (!providers || providers.size === 1) return providers?.values().next().value;
    const inOrder = this.#goal.releases.filter((release) => providers.has(release));
    return inOrder
      .sort((left, right) => nameSimilarity(left.distribution, module) - nameSimilarity(right.distribution, module))
      .at(-1);
  }

  /** The locked releases that have the module, best first. */
  lockedWith(module: string): readonly LockedRelease[] {
    return sortOwnersFirst(this.#lockedByModule.get(module) ?? [], module, ({ release }) => release);
  }

  /** The releases that require the package, and also declare it inside another module's file. */
  requiringOwn(module: string): Release[] {
    return [...(this.#requiringOwn.get(module) ?? [])];
  }

  /** Whether the release is known to declare the package only inside another module's file. */
  hasOnlyInner(release: Release, module: string): boolean {
    const file = this.#entryOf(release).packages?.[module]?.file;
    return Boolean(file) && !isOwnFile(module, file ?? '');
  }

  metadataOf(release: Release): ReleaseMetadata {
    return this.#viewOf(release).metadata;
  }

  /** Unlike `metadataOf`, includes the requirements that are only reported, and leaves out the assumed ones. */
  requirementsOf(release: Release): PhasedRequirement[] {
    return this.#viewOf(release).requirements;
  }

  dropRequirement({ requiredBy, module }: Requirement): void {
    this.#dropped.add(`${requiredBy}\n${module}`);
    for (const [{ name }, entry] of this.#entries) if (name === requiredBy) entry.view = undefined;
  }

  isDropped({ requiredBy, module }: Requirement): boolean {
    return this.#dropped.size > 0 && this.#dropped.has(`${requiredBy}\n${module}`);
  }

  /** The requirements that `addFindings` would add, so that their installed modules can be looked up first. */
  requirementsIn(release: Release, { prerequisites }: ReleaseInfo): PhasedRequirement[] {
    return this.#listRequirements(release, prerequisites);
  }

  /** Returns what has changed. If a release is configured twice, the requirements are merged, so that solving ends. */
  addFindings(release: Release, { info, from, hasPackages, likelyModules, isRead }: JobFindings) {
    const entry = this.#entryOf(release);
    const before = { ...entry };
    const locked = from === 'META' ? this.#locked.get(release)?.requirements : undefined;
    // The lockfile entry was written from MYMETA, so trust it over a META that may wrongly claim to be static.
    const stated = (phase: Phase) =>
      !locked || phase === 'configure' || phase === 'test'
        ? { ...info.prerequisites[phase] }
        : Object.fromEntries(Object.entries(info.prerequisites[phase]).filter(([name]) => Object.hasOwn(locked, name)));
    if (entry.from !== 'configuring' || from === 'configuring') {
      const keeps = entry.from === 'configuring';
      const phases = PHASES.map((phase) => [
        phase,
        keeps ? mergeRanges(entry.requires[phase], stated(phase)) : stated(phase),
      ]);
      entry.requires = Object.fromEntries(phases);
      entry.from = from;
    } else {
      entry.requires = { ...entry.requires, configure: mergeRanges(entry.requires.configure, stated('configure')) };
    }
    if (hasPackages && (isRead || entry.state !== 'read')) entry.packages = info.packages;
    if (isRead) entry.state = 'read';
    else if (entry.state === 'new') entry.state = 'opened';
    if (this.isNamed(release)) this.#addNamedModules(release, [...likelyModules, ...Object.keys(entry.packages ?? {})]);

    const phases = PHASES.filter((phase) => !areSameRanges(before.requires[phase], entry.requires[phase]));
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

  /** Records that nothing more will be known about the release. Returns true if its metadata was still incomplete. */
  markEnded(release: Release): boolean {
    const entry = this.#entryOf(release);
    if (entry.state === 'read' || entry.state === 'ended') return false;
    entry.state = 'ended';
    entry.view = undefined;
    return true;
  }

  /** Call this even if opening failed. Returns true if this was the last named release to be opened. */
  markOpened(release: Release): boolean {
    const wasLast = this.#unopenedNamed.delete(release) && this.#unopenedNamed.size === 0;
    if (wasLast) this.#lastNamedOpened();
    return wasLast;
  }

  #listRequirements(release: Release, requires: Record<Phase, VersionRanges>): PhasedRequirement[] {
    const { lastStage, prerequisitesOf } = this.#goal;
    const isOnlyForPrerequisites = prerequisitesOf?.releases.includes(release);
    const upgrade = isOnlyForPrerequisites && prerequisitesOf?.upgrade;
    return PHASES.filter((phase) => phase !== 'test' || lastStage === 'test' || isOnlyForPrerequisites).flatMap(
      (phase) =>
        Object.entries(requires[phase]).map(([module, range]) => {
          return { module, range, requiredBy: release.name, phase, ...(upgrade && { upgrade }) };
        }),
    );
  }

  /** Two named or two locked releases may have the same module. True if the other release's file is installed. */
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

  #packagesOf(
    release: Release,
    { listed, packages: scanned, state, requires }: CatalogueEntry,
  ): Map<string, PackageInfo> {
    const packages = new Map<string, PackageInfo>();
    const main = release.distribution.replaceAll('-', '::');
    for (const [module, { version, by }] of listed) {
      // A release cannot provide a module that it needs for configuring, even if a later release of it does.
      if (by === 'guess' && (scanned || Object.hasOwn(requires.configure, module))) continue;
      // A lockfile also lists stub packages, so only the distribution's main module is sure to have its own file.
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

  #viewOf(release: Release): NonNullable<CatalogueEntry['view']> {
    const entry = this.#entryOf(release);
    if (entry.view) return entry.view;
    const isOwn = (module: string) => entry.packages?.[module] !== undefined && !this.hasOnlyInner(release, module);
    const requirements = this.#listRequirements(release, entry.requires).filter(
      (each) => !isOwn(each.module) && !this.isDropped(each),
    );
    const assumed = entry.from || entry.state === 'ended' ? [] : (this.#assumed.get(release) ?? []);
    const metadata = {
      packages: this.#packagesOf(release, entry),
      requirements: this.onlyReports(release) ? [] : [...requirements, ...assumed],
      isComplete: entry.state === 'read' || entry.state === 'ended',
    };
    entry.view = { metadata, requirements };
    return entry.view;
  }
}
