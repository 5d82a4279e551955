// The lockfile in memory: the entries of cpanfile.snapshot, the hashes of cpanfile.sums, and dependency lookups.

import { sortOwnersFirst } from '../../cpan/ownership.ts';
import type { Release } from '../../cpan/release.ts';
import { splitReleaseName } from '../../perl/release-name.ts';
import { satisfies } from '../../perl/version.ts';
import type { Requirement } from '../../solver/provider.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { Application } from '../application.ts';
import { type ApplicationFiles, decodeText } from '../application-files.ts';
import { type Cpanfile, type CpanfileDeclaration, requiresOf } from '../cpanfile/cpanfile.ts';
import { originOf, pathnameOf, releaseOf } from './pathnames.ts';
import { type LockfileEntry, parseSnapshot } from './snapshot.ts';
import { parseSums, type Sums } from './sums.ts';

export const CPANFILE = 'cpanfile';

export function requirementsFrom(declarations: readonly CpanfileDeclaration[]): Requirement[] {
  return declarations.map(({ module, range }) => ({ module, range, requiredBy: CPANFILE }));
}

/** The requirements that keep entries in the lockfile: all that the cpanfile requires, on any platform. */
export function lockfileRootsOf(cpanfile: Cpanfile): Requirement[] {
  const elsewhere = cpanfile.onlyMentioned.map((module) => ({ module, range: '0', requiredBy: CPANFILE }));
  return [...requirementsFrom(requiresOf(cpanfile)), ...elsewhere];
}

export function requirementsOf({ name, requirements }: LockfileEntry): Requirement[] {
  return Object.entries(requirements).map(([module, range]) => ({ module, range, requiredBy: name }));
}

export function meets(entry: LockfileEntry, { module, range }: Pick<Requirement, 'module' | 'range'>): boolean {
  return Object.hasOwn(entry.provides, module) && satisfies(entry.provides[module] ?? undefined, range);
}

export class Lockfile {
  readonly entries: readonly LockfileEntry[];
  readonly sums: Sums;
  readonly #providers = new Map<string, readonly LockfileEntry[]>();

  constructor(entries: readonly LockfileEntry[], sums: Sums) {
    this.entries = entries;
    this.sums = sums;
  }

  static from({ snapshot, sums }: Application, files: ApplicationFiles): Lockfile {
    const text = (content: Buffer | undefined) => decodeText(content).replace(/\r\n?/g, '\n');
    const entries = files.snapshot ? parseSnapshot(text(files.snapshot), snapshot) : [];
    for (const entry of entries) entry.pathname = pathnameOf(originOf(entry.pathname, snapshot));
    return new Lockfile(entries, parseSums(text(files.sums), sums));
  }

  release(entry: LockfileEntry): Release {
    return releaseOf(entry, this.sums.get(entry.pathname));
  }

  /** The entries that provide the module, best first. */
  providersOf(module: string): readonly LockfileEntry[] {
    const known = this.#providers.get(module);
    if (known) return known;
    const holders = this.entries.filter(({ provides }) => Object.hasOwn(provides, module));
    const found = sortOwnersFirst(holders, module, ({ name, provides }) => ({ ...splitReleaseName(name), provides }));
    this.#providers.set(module, found);
    return found;
  }

  /** The entry that meets the requirement or, failing that, one that has the module. */
  providerFor(requirement: Pick<Requirement, 'module' | 'range'>): LockfileEntry | undefined {
    const providers = this.providersOf(requirement.module);
    return providers.find((entry) => meets(entry, requirement)) ?? providers[0];
  }

  /**
   * The entries reachable from `requirements` and `starts` through the lockfile's requirements, ignoring perl's core.
   * If an entry of `starts` meets a requirement, no other provider is added for that requirement.
   */
  reachableFrom(requirements: readonly Requirement[], starts: readonly LockfileEntry[] = []): Set<LockfileEntry> {
    const given = new Set(starts);
    const isMet = (each: Requirement) =>
      this.providersOf(each.module).some((entry) => given.has(entry) && meets(entry, each));
    const providers = (some: readonly Requirement[]) =>
      some.flatMap((each) => (isMet(each) ? [] : (this.providerFor(each) ?? [])));
    const reached = new Set([...starts, ...providers(requirements)]);
    for (const entry of reached) for (const provider of providers(requirementsOf(entry))) reached.add(provider);
    return reached;
  }

  /** Finds an entry by the module, distribution or release name that the user typed. Throws if there is none. */
  async findByName(name: string): Promise<LockfileEntry> {
    const namesOf = (entry: LockfileEntry) => [entry.name, this.release(entry).distribution];
    const found =
      this.providersOf(name)[0] ??
      this.entries.find((entry) => namesOf(entry).includes(name.replaceAll('::', '-'))) ??
      this.providersOf(name.replaceAll('-', '::'))[0];
    if (found) return found;
    const { nearestName } = await import('../../support/suggest.ts');
    const nearest = nearestName(
      name,
      this.entries.flatMap((entry) => [...Object.keys(entry.provides), ...namesOf(entry)]),
    );
    throw new ModmakeError('not-locked', `${name} is not in the lockfile`, {
      hint: nearest ? `did you mean ${nearest}?` : '`modmake tree` lists the locked releases',
    });
  }
}

export function noLockfileError({ snapshot }: Application): ModmakeError {
  return new ModmakeError('no-snapshot', 'there is no lockfile yet', {
    file: snapshot,
    hint: 'create it with `modmake sync` or `modmake lock`, and keep it in version control',
  });
}
