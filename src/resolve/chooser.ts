// Answers one want: with a release that was named, with what is installed, from the lock, or from the source.
import type { Provides, Release } from '../cpan/release.ts';
import { satisfies } from '../perl/version.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Goal, Want } from './goal.ts';
import type { Need } from './graph.ts';
import { type InstalledCopy, type InstalledModules, meets } from './installed-modules.ts';

export type Choice =
  | { kind: 'release'; release: Release; standIn: Need['standIn'] }
  | { kind: 'installed' }
  | { kind: 'unmet'; have: string | undefined; error?: unknown };

export interface Claim {
  release: Release;
  provides: Provides;
}

export function joinRanges(ranges: readonly string[]): string {
  const terms = [...new Set(ranges)].filter((range) => range !== '0' && range !== '');
  if (terms.length <= 1) return terms[0] ?? '0';
  return terms.map((range) => range.replace(/^(?=v?\d)/, '>= ')).join(', ');
}

export function describeWant({ module, range }: Pick<Want, 'module' | 'range'>): string {
  return range === '0' ? module : `${module} ${range}`;
}

/** Packages by name, with all that claim each. */
export class Claims {
  readonly #byModule = new Map<string, Claim[]>();

  add(claim: Claim): void {
    for (const module of Object.keys(claim.provides)) this.#byModule.set(module, [...this.of(module), claim]);
  }

  of(module: string): Claim[] {
    return this.#byModule.get(module) ?? [];
  }

  /** A release may carry someone else's package. Its owner is the one whose name is most like the package's. */
  best(module: string, range: string): Claim | undefined {
    const likeness = ({ release }: Claim) => {
      const [own, wanted] = [release.distribution.split('-'), module.split('::')];
      const shared = own.findIndex((part, index) => part !== wanted[index]);
      return shared < 0 ? own.length + 0.5 : shared;
    };
    const fits = ({ provides }: Claim) => Number(satisfies(provides[module] ?? undefined, range));
    const claims = this.of(module);
    if (claims.length < 2) return claims[0];
    return claims.toSorted((left, right) => likeness(right) - likeness(left) || fits(right) - fits(left))[0];
  }
}

export class Chooser {
  readonly #goal: Goal;
  readonly #installed: InstalledModules;
  readonly #locked = new Claims();
  readonly #limits = new Map<string, Want[]>();
  readonly #found = new Map<string, Promise<Release | 'core'>>();

  constructor(goal: Goal, installed: InstalledModules) {
    this.#goal = goal;
    this.#installed = installed;
    for (const release of goal.locked ?? []) this.#locked.add({ release, provides: release.provides ?? {} });
    for (const want of [...goal.wants, ...(goal.limits ?? [])])
      this.#limits.set(want.module, [...this.limitsOn(want.module), want]);
  }

  /** The goal's own ranges hold whoever asks for the module. */
  limitsOn(module: string): Want[] {
    return this.#limits.get(module) ?? [];
  }

  find(module: string, range: string): Promise<Release | 'core'> {
    const key = `${module} ${range}`;
    const found = this.#found.get(key) ?? this.#goal.source.find(module, range);
    this.#found.set(key, found);
    return found;
  }

  /** `named` gives the claims of the named releases, and may have to wait until they are all open. */
  async choose(want: Want, named: (canWait: boolean) => Promise<Claims | undefined>): Promise<Choice> {
    const { module } = want;
    const range = joinRanges([want.range, ...this.limitsOn(module).map((limit) => limit.range)]);
    const copy = await this.#installed.find(module);
    const isMet = await meets(copy, range);
    const wouldDo = isMet || (await meets(copy, want.range));
    const standIn = isMet && copy?.isCore ? 'core' : wouldDo ? 'installed' : undefined;

    const claim = (await named(standIn !== 'core' || this.#goal.through === 'test'))?.best(module, range);
    if (claim) return { kind: 'release', release: claim.release, standIn };
    if (isMet && !want.newest) return { kind: 'installed' };
    if (this.#goal.whenUnknown === 'report' || want.isOnlyReported)
      return { kind: 'unmet', have: await versionShown(copy) };
    try {
      const release = await this.#fromElsewhere(want, range, copy, isMet);
      return release ? { kind: 'release', release, standIn } : { kind: 'installed' };
    } catch (error) {
      if (isMet && error instanceof ModmakeError && error.code === 'unknown-module') return { kind: 'installed' };
      return { kind: 'unmet', have: await versionShown(copy), error };
    }
  }

  /** Undefined if the installed copy is as new as any. */
  async #fromElsewhere(
    { module }: Want,
    range: string,
    copy: InstalledCopy | undefined,
    isMet: boolean,
  ): Promise<Release | undefined> {
    const wanted = describeWant({ module, range });
    if (module === 'perl') {
      throw new ModmakeError('wrong-perl', `${wanted} is needed, and this is perl ${await copy?.version()}`, {
        hint: 'name another with --perl PATH',
      });
    }
    // The want's own range is left to the review, so that the pick is the same whoever asks first.
    const isFrozen = this.#goal.whenUnknown === 'refuse';
    const limit = isFrozen ? range : joinRanges(this.limitsOn(module).map((each) => each.range));
    const locked = this.#locked.best(module, limit);
    const lockedVersion = locked?.provides[module] ?? undefined;
    // Where the lock has no version, the release itself may: that is checked once it is open.
    if (locked && (lockedVersion === undefined || satisfies(lockedVersion, limit))) return locked.release;
    if (isFrozen) throw notLocked(wanted, locked && `${lockedVersion}, in ${locked.release.name}`);

    const release = await this.find(module, limit);
    const newest = release === 'core' ? undefined : release.provides?.[module];
    if (isMet && (release === 'core' || (await meets(copy, newest ?? '0')))) return undefined;
    if (release !== 'core') return release;
    throw new ModmakeError('only-in-perl', `${wanted} comes only with perl itself, and this perl lacks it`, {
      hint: copy ? 'use a newer perl' : "install all of perl's own modules, or use a newer perl",
    });
  }
}

export function notLocked(wanted: string, has: string | undefined): ModmakeError {
  const message = has
    ? `${wanted} is needed, and the lock has ${has}`
    : `${wanted} is neither in the lock nor in this perl's core`;
  return new ModmakeError('not-locked', message, {
    hint: 'run `modmake sync` without --frozen, to add it to the lock',
  });
}

async function versionShown(copy: InstalledCopy | undefined): Promise<string | undefined> {
  return copy && ((await copy.version()) ?? 'an unknown version');
}
