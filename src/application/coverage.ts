// What the lock and perl's core leave unmet, going by the lock's own word. Nothing is fetched.
import type { Context } from '../builders/context.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { describeWant } from '../resolve/chooser.ts';
import type { Want } from '../resolve/goal.ts';
import { meets as copyMeets, InstalledModules } from '../resolve/installed-modules.ts';
import { TargetPerl } from '../resolve/target-perl.ts';
import { cacheRoot } from '../support/cache-folder.ts';
import { ModmakeError } from '../support/errors.ts';
import { type Lock, meets } from './lock.ts';
import type { Pin } from './pins.ts';

export class Core {
  readonly perl: TargetPerl;
  readonly #modules: InstalledModules;

  constructor(context: Context, interpreter: Interpreter) {
    this.perl = new TargetPerl(
      context,
      interpreter,
      context.options.cache === false ? undefined : cacheRoot(context.env),
    );
    this.#modules = new InstalledModules(context.fs, this.perl, 'core', []);
  }

  async meets({ module, range }: Want): Promise<boolean> {
    return copyMeets(await this.#modules.find(module), range);
  }

  async versionOf(module: string): Promise<string | undefined> {
    return (await this.#modules.find(module))?.version();
  }
}

export async function uncovered(wants: readonly Want[], lock: Lock, core: Core): Promise<Want[]> {
  const notLocked = wants.filter((want) => !lock.providersOf(want.module).some((entry) => meets(entry, want)));
  const inCore = await Promise.all(notLocked.map((want) => core.meets(want)));
  return notLocked.filter((_, index) => !inCore[index]);
}

/** Throws unless the lock has all that the cpanfile asks for. Where the lock has no version, the release may have one. */
export async function requireCovered(wants: readonly Want[], pins: readonly Pin[], lock: Lock, core: Core) {
  const lines = pins.map(({ module }) => `${module} is to come from a place that is not locked`);
  for (const want of await uncovered(wants, lock, core)) {
    const entry = lock.providerFor(want);
    const version = entry?.provides[want.module];
    if (want.module === 'perl' || version === null || pins.some(({ module }) => module === want.module)) continue;
    const inCore = await core.versionOf(want.module);
    const unlocked = inCore ? `this perl has ${inCore}; the lock was probably made on a newer one` : 'is not locked';
    lines.push(`${describeWant(want)} is required, and ${entry ? `the lock has ${version}` : unlocked}`);
  }
  if (lines.length === 0) return;
  throw new ModmakeError('not-locked', ['the lock does not satisfy the cpanfile:', ...new Set(lines)].join('\n  '), {
    hint: 'bring it up to date with `modmake lock`, or sync without --frozen',
  });
}
