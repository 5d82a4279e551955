// One release for each distribution. A round takes the first that is offered; afterwards the choice is checked against
// every want, and made again by rules that do not depend on which job ended first.
import type { Provides, Release } from '../cpan/release.ts';
import { PerlVersion, satisfies } from '../perl/version.ts';
import { ModmakeError } from '../support/errors.ts';
import { type Chooser, describeWant, joinRanges, notLocked } from './chooser.ts';
import type { Goal, Want } from './goal.ts';
import { byName, type Node } from './graph.ts';

/** Wants that no release of one distribution meets together. */
export interface Conflict {
  node: Node;
  want: Want;
  have: string | undefined;
  error: ModmakeError;
}

interface Candidate {
  release: Release;
  /** What indexes and the lock have said of it. */
  stated: Provides;
  /** What it turned out to hold. */
  actual?: Provides | undefined;
  /** It has been tried and has failed a want. It is not tried again, so that the rounds end. */
  isRejected?: boolean;
}

function versionIn({ stated, actual }: Candidate, module: string): string | null | undefined {
  return actual?.[module] ?? stated[module] ?? actual?.[module];
}

function fails(candidate: Candidate, { module, range }: Want): boolean {
  const version = versionIn(candidate, module);
  if (candidate.actual === undefined && typeof version !== 'string') return false;
  const isAbsent = version === undefined && !Object.hasOwn(candidate.stated, module);
  return isAbsent || !satisfies(version ?? undefined, range);
}

function compareVersions(left: Release, right: Release): number {
  const versionOf = ({ name, distribution }: Release) =>
    PerlVersion.parse(/v?\d[\d._]*/.exec(name.slice(distribution.length))?.[0].replace(/[._]$/, '') ?? '') ??
    PerlVersion.zero();
  return versionOf(left).compare(versionOf(right)) || left.name.localeCompare(right.name, 'en');
}

export class Bindings {
  readonly #goal: Goal;
  readonly #chooser: Chooser;
  readonly #locked: Set<Release>;
  readonly #candidates = new Map<string, Map<string, Candidate>>();
  readonly #settled = new Map<string, Release>();

  constructor(goal: Goal, chooser: Chooser) {
    this.#goal = goal;
    this.#chooser = chooser;
    this.#locked = new Set(goal.locked);
    // A package that the lock does not list may still belong to a locked distribution.
    for (const release of this.#locked) this.#candidate(release);
  }

  #candidate(release: Release): Candidate {
    const known = this.#candidates.get(release.distribution) ?? new Map<string, Candidate>();
    const candidate = known.get(release.name) ?? { release, stated: {} };
    if (!known.has(release.name) || candidate.release !== release) Object.assign(candidate.stated, release.provides);
    this.#candidates.set(release.distribution, known.set(release.name, candidate));
    return candidate;
  }

  /** Notes a release that was offered for a want, and gives the one of its distribution to try. */
  offer(release: Release): Release {
    const { release: known } = this.#candidate(release);
    return this.#settled.get(release.distribution) ?? known;
  }

  isKnownToFail(release: Release, want: Want): boolean {
    return fails(this.#candidate(release), want);
  }

  /** The locked release if it will do, and otherwise the newest that will. */
  #best(distribution: string, wants: readonly Want[]): Release | undefined {
    const usable = [...(this.#candidates.get(distribution)?.values() ?? [])]
      .filter((candidate) => !candidate.isRejected && !wants.some((want) => fails(candidate, want)))
      .map(({ release }) => release);
    return usable.find((release) => this.#locked.has(release)) ?? usable.sort(compareVersions).at(-1);
  }

  async #askForMore(wants: readonly Want[]): Promise<void> {
    for (const module of new Set(wants.map((want) => want.module))) {
      const ranges = wants.filter((want) => want.module === module).map(({ range }) => range);
      try {
        const release = await this.#chooser.find(module, joinRanges(ranges.sort()));
        if (release !== 'core') this.#candidate(release);
      } catch (error) {
        const isNoAnswer =
          error instanceof ModmakeError && /^(no-such-version|unknown-module|bad-version-range)$/.test(error.code);
        if (!isNoAnswer) throw error;
      }
    }
  }

  /** `wantsOn` gives every want of the round for a module. Says `again` if another round would differ. */
  async review(nodes: readonly Node[], wantsOn: (module: string) => Want[]): Promise<'again' | Conflict[]> {
    const conflicts: Conflict[] = [];
    const changes: { depth: number; candidate: Candidate; isAtFault: boolean; best: Release }[] = [];
    const depths = depthsOf(nodes, this.#goal.wants);
    const asked = new Set(nodes.flatMap(({ wantedBy }) => wantedBy.map(({ module }) => module)));
    let wasMisjudged = false;
    for (const node of nodes.toSorted(byName)) {
      const { release } = node;
      // An installed copy met the wants on these, and this release is about to replace or hide it.
      const hidden = Object.entries(node.provides ?? {}).flatMap(([module, version]) =>
        version && !asked.has(module) && wantsOn(module).length > 0 ? [module] : [],
      );
      const modules = new Set([...node.wantedBy.map(({ module }) => module), ...hidden]);
      const wants = [...modules].flatMap((module) => [
        ...new Set([...this.#chooser.limitsOn(module), ...wantsOn(module)]),
      ]);
      const candidate = node.isNamed ? { release, stated: {} } : this.#candidate(release);
      const doubted = wants.filter((want) => fails(candidate, want));
      Object.assign(candidate, node.provides && { actual: node.provides });
      const failed = wants.filter((want) => fails(candidate, want));
      // The index or the lock had too low a version, and the round has skipped others on its word.
      wasMisjudged ||= !node.isNamed && doubted.some((want) => !failed.includes(want));
      const mayChange = !node.isNamed && this.#goal.whenUnknown === 'find';
      if (mayChange && !this.#best(release.distribution, wants)) await this.#askForMore(wants);
      const best = mayChange ? this.#best(release.distribution, wants) : undefined;
      if (best && best.name !== release.name) {
        changes.push({ depth: depths.get(node) ?? 0, candidate, isAtFault: failed.length > 0, best });
      }
      if (!best) conflicts.push(...failed.map((want) => this.#conflict(node, candidate, want, wants)));
    }
    // What lies deeper may be wanted only by a release that is about to be replaced.
    const shallowest = Math.min(...changes.map(({ depth }) => depth));
    for (const { candidate, isAtFault, best } of changes.filter(({ depth }) => depth === shallowest)) {
      candidate.isRejected = isAtFault;
      this.#settled.set(best.distribution, best);
    }
    return changes.length > 0 || wasMisjudged ? 'again' : conflicts;
  }

  #conflict(node: Node, candidate: Candidate, want: Want, wants: readonly Want[]): Conflict {
    const { name, distribution } = node.release;
    const version = versionIn(candidate, want.module);
    const have = version === undefined ? undefined : (version ?? 'an unknown version');
    if (this.#goal.whenUnknown === 'refuse') {
      return { node, want, have, error: notLocked(describeWant(want), `${have ?? 'no such module'}, in ${name}`) };
    }
    const matters = (other: Want) => other.range !== '0' || other === want;
    const lines = wants.filter(matters).map((other) => `  ${other.wantedBy} wants ${describeWant(other)}`);
    const holds = have ? `has ${want.module} ${have}` : `does not have ${want.module}`;
    const heading = node.isNamed
      ? `${name} was named, and does not meet every need`
      : `no release of ${distribution} meets every need`;
    const message = [`${heading}:`, ...new Set(lines.sort()), `  ${name} ${holds}`].join('\n');
    const error = new ModmakeError('version-conflict', message, {
      hint: 'loosen a range, or choose another version of one that wants it',
    });
    return { node, want, have, error };
  }
}

/** How many needs lie between each node and what the user asked for. */
function depthsOf(nodes: readonly Node[], ownWants: readonly Want[]): Map<Node, number> {
  const own = new Set(ownWants);
  const roots = nodes.filter(({ isNamed, wantedBy }) => isNamed || wantedBy.some((want) => own.has(want)));
  const depths = new Map(roots.map((node) => [node, 0]));
  for (const [node, depth] of depths) {
    for (const { provider } of node.needs) if (!depths.has(provider)) depths.set(provider, depth + 1);
  }
  return depths;
}
