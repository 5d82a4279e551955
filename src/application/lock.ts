// The lock: the snapshot's entries with their sums, and what their own requirements say of each other.
import type { Release } from '../cpan/release.ts';
import { satisfies } from '../perl/version.ts';
import type { Want } from '../resolve/goal.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Application } from './application.ts';
import type { Declaration } from './cpanfile/cpanfile.ts';
import { type Saved, textOf } from './inputs.ts';
import { originOf, pathnameOf, releaseOf } from './pathnames.ts';
import { type LockEntry, parseSnapshot } from './snapshot.ts';
import { parseSums, type Sums } from './sums.ts';

export const CPANFILE = 'cpanfile';

export function wantsOf(declarations: readonly Declaration[]): Want[] {
  return declarations.map(({ module, range }) => ({ module, range, wantedBy: CPANFILE }));
}

export function requirementsOf({ name, requirements }: LockEntry): Want[] {
  return Object.entries(requirements).map(([module, range]) => ({ module, range, wantedBy: name }));
}

export function meets(entry: LockEntry, { module, range }: Pick<Want, 'module' | 'range'>): boolean {
  return Object.hasOwn(entry.provides, module) && satisfies(entry.provides[module] ?? undefined, range);
}

export class Lock {
  /** Where two provide a package, the earlier has it. */
  readonly entries: readonly LockEntry[];
  readonly sums: Sums;
  readonly #providers = new Map<string, LockEntry[]>();

  constructor(entries: readonly LockEntry[], sums: Sums) {
    this.entries = entries;
    this.sums = sums;
  }

  static from({ snapshot, sums }: Application, saved: Saved): Lock {
    const text = (content: Buffer | undefined) => textOf(content).replace(/\r\n?/g, '\n');
    const entries = saved.snapshot ? parseSnapshot(text(saved.snapshot), snapshot) : [];
    for (const entry of entries) entry.pathname = pathnameOf(originOf(entry.pathname, snapshot));
    return new Lock(entries, parseSums(text(saved.sums), sums));
  }

  release(entry: LockEntry): Release {
    return releaseOf(entry, this.sums.get(entry.pathname));
  }

  providersOf(module: string): LockEntry[] {
    const found = this.#providers.get(module) ?? this.entries.filter(({ provides }) => Object.hasOwn(provides, module));
    this.#providers.set(module, found);
    return found;
  }

  /** The entry that meets the want or, failing that, one that has the module. */
  providerFor(want: Pick<Want, 'module' | 'range'>): LockEntry | undefined {
    const providers = this.providersOf(want.module);
    return providers.find((entry) => meets(entry, want)) ?? providers[0];
  }

  /** What these wants and entries lead to through the lock's own requirements, whatever any perl's core has. */
  reach(wants: readonly Want[], starts: readonly LockEntry[] = []): Set<LockEntry> {
    const providers = (some: readonly Want[]) => some.flatMap((want) => this.providerFor(want) ?? []);
    const reached = new Set([...starts, ...providers(wants)]);
    for (const entry of reached) for (const provider of providers(requirementsOf(entry))) reached.add(provider);
    return reached;
  }

  /** The entry that a user means by a module, a distribution or a release. */
  async named(name: string): Promise<LockEntry> {
    const namesOf = (entry: LockEntry) => [entry.name, this.release(entry).distribution];
    const found =
      this.providersOf(name)[0] ??
      this.entries.find((entry) => namesOf(entry).includes(name.replaceAll('::', '-'))) ??
      this.providersOf(name.replaceAll('-', '::'))[0];
    if (found) return found;
    const { nearestName } = await import('../support/suggest.ts');
    const nearest = nearestName(
      name,
      this.entries.flatMap((entry) => [...Object.keys(entry.provides), ...namesOf(entry)]),
    );
    throw new ModmakeError('not-locked', `${name} is not in the lock`, {
      hint: nearest ? `did you mean ${nearest}?` : '`modmake tree` shows what is',
    });
  }
}

export function noSnapshot({ snapshot }: Application): ModmakeError {
  return new ModmakeError('no-snapshot', 'there is no lock yet', {
    file: snapshot,
    hint: 'make it with `modmake sync` or `modmake lock`, and keep it in version control',
  });
}
