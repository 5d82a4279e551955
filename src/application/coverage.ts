// Finds the requirements that neither the lockfile nor perl's core meets. It trusts the lockfile and fetches nothing.
import type { Context } from '../builders/context.ts';
import { InstalledModules, meets as isInRange } from '../jobs/installed-modules.ts';
import { TargetPerl } from '../jobs/target-perl.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { explainDecimals, joinRanges } from '../perl/version.ts';
import { describeRequirement, type Requirement } from '../solver/provider.ts';
import { cacheRoot } from '../support/cache-folder.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Declaration } from './cpanfile/cpanfile.ts';
import { type Lock, meets, requirementsFrom, requirementsOf } from './lock.ts';
import { type Pin, pinFor, unlockedPins } from './pins.ts';

export class Core {
  readonly perl: TargetPerl;
  readonly #modules: InstalledModules;

  constructor(context: Context, interpreter: Interpreter) {
    const cache = context.options.cache === false ? undefined : cacheRoot(context.env);
    this.perl = new TargetPerl(context, interpreter, cache);
    this.#modules = new InstalledModules(context.fs, this.perl, 'core', []);
  }

  async meets({ module, range }: Pick<Requirement, 'module' | 'range'>): Promise<boolean> {
    return isInRange(await this.#modules.find(module), range);
  }

  async versionOf(module: string): Promise<string | undefined> {
    return (await this.#modules.find(module))?.version();
  }
}

export async function uncovered(requirements: readonly Requirement[], lock: Lock, core: Core): Promise<Requirement[]> {
  const notLocked = requirements.filter((each) => !lock.providersOf(each.module).some((entry) => meets(entry, each)));
  const inCore = await Promise.all(notLocked.map((each) => core.meets(each)));
  return notLocked.filter((_, index) => !inCore[index]);
}

/** The lockfile entries that a sync installs on this perl. Entries for modules that its core provides are left out. */
export async function entriesInUse(own: readonly Requirement[], pins: readonly Pin[], lock: Lock, core: Core) {
  const used = new Set(lock.entries.filter((entry) => pinFor(entry, pins)));
  const follow = async (requirements: readonly Requirement[]) => {
    for (const { module, range } of requirements) {
      const ranges = [range, ...own.filter((each) => each.module === module).map((each) => each.range)];
      const entry = lock.providerFor({ module, range });
      if (entry && !used.has(entry) && !(await core.meets({ module, range: joinRanges(ranges) }))) used.add(entry);
    }
  };
  await follow(own);
  for (const entry of used) await follow(requirementsOf(entry));
  return used;
}

/** Throws unless the lockfile satisfies the cpanfile. A module that is locked without a version passes any range. */
export async function requireCovered(required: readonly Declaration[], pins: readonly Pin[], lock: Lock, core: Core) {
  const unlocked = unlockedPins(pins, lock.entries).filter((pin) =>
    required.some(({ module }) => module === pin.module),
  );
  const lines = unlocked.map(({ module }) => `${module} has a \`dist\`, \`url\` or \`git\` source that is not locked`);
  for (const requirement of await uncovered(requirementsFrom(required), lock, core)) {
    const { module, range } = requirement;
    const entry = lock.providerFor(requirement);
    const version = entry?.provides[module];
    if (module === 'perl' || version === null || unlocked.some((pin) => pin.module === module)) continue;
    const inCore = await core.versionOf(module);
    const absent = inCore
      ? `this perl has ${inCore}; the lockfile was probably made with a newer perl`
      : 'is not locked';
    lines.push(
      `${describeRequirement(requirement)} is required, and ${entry ? `the lockfile has ${version}` : absent}`,
    );
    lines.push(...[explainDecimals(version ?? inCore, range) ?? []].flat());
  }
  if (lines.length === 0) return;
  throw new ModmakeError(
    'not-locked',
    ['the lockfile does not satisfy the cpanfile:', ...new Set(lines)].join('\n  '),
    {
      hint: 'update it with `modmake lock`, or sync without --frozen',
    },
  );
}
