// Finds the requirements that neither the lockfile nor perl's core meets. It trusts the lockfile and fetches nothing.
import type { BuildContext } from '../../builders/context.ts';
import { InstalledModules, isInRange } from '../../jobs/installed-modules.ts';
import { TargetPerl } from '../../jobs/target-perl.ts';
import type { Interpreter } from '../../perl/interpreter.ts';
import { explainDecimals, joinRanges } from '../../perl/version.ts';
import { describeRequirement, type Requirement } from '../../solver/provider.ts';
import { cacheRoot } from '../../support/cache-folder.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { CpanfileDeclaration } from '../cpanfile/cpanfile.ts';
import { type Pin, pinFor, unlockedPins } from '../cpanfile/pins.ts';
import { type Lockfile, meets, requirementsFrom, requirementsOf } from './lockfile.ts';

export class CoreModules {
  readonly perl: TargetPerl;
  readonly #modules: InstalledModules;

  constructor(context: BuildContext, interpreter: Interpreter) {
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

export async function findUnmetRequirements(
  requirements: readonly Requirement[],
  lockfile: Lockfile,
  core: CoreModules,
): Promise<Requirement[]> {
  const notLocked = requirements.filter(
    (each) => !lockfile.providersOf(each.module).some((entry) => meets(entry, each)),
  );
  const inCore = await Promise.all(notLocked.map((each) => core.meets(each)));
  return notLocked.filter((_, index) => !inCore[index]);
}

/** The lockfile entries that a sync installs on this perl. Entries for modules that its core provides are left out. */
export async function findEntriesInUse(
  own: readonly Requirement[],
  pins: readonly Pin[],
  lockfile: Lockfile,
  core: CoreModules,
) {
  const used = new Set(lockfile.entries.filter((entry) => pinFor(entry, pins)));
  const follow = async (requirements: readonly Requirement[]) => {
    for (const { module, range } of requirements) {
      const ranges = [range, ...own.filter((each) => each.module === module).map((each) => each.range)];
      const entry = lockfile.providerFor({ module, range });
      if (entry && !used.has(entry) && !(await core.meets({ module, range: joinRanges(ranges) }))) used.add(entry);
    }
  };
  await follow(own);
  for (const entry of used) await follow(requirementsOf(entry));
  return used;
}

/** Throws unless the lockfile satisfies the cpanfile. A module that is locked without a version passes any range. */
export async function checkLockfileSatisfies(
  required: readonly CpanfileDeclaration[],
  pins: readonly Pin[],
  lockfile: Lockfile,
  core: CoreModules,
) {
  const unlocked = unlockedPins(pins, lockfile.entries).filter((pin) =>
    required.some(({ module }) => module === pin.module),
  );
  const lines = unlocked.map(({ module }) => `${module} has a \`dist\`, \`url\` or \`git\` source that is not locked`);
  for (const requirement of await findUnmetRequirements(requirementsFrom(required), lockfile, core)) {
    const { module, range } = requirement;
    const entry = lockfile.providerFor(requirement);
    const version = entry?.provides[module];
    if (module === 'perl' || version === null || unlocked.some((pin) => pin.module === module)) continue;
    const inCore = await core.versionOf(module);
    const absent = inCore
      ? `this perl has ${inCore}; the lockfile was probably made with a newer perl`
      : 'is not in the lockfile';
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
