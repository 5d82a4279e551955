import { dirname, resolve } from 'node:path';
import { CORE, isCoreFolder } from '../installed/core.ts';
import { Inventory, type InventoryOptions } from '../installed/inventory.ts';
import { type InstalledModule, moduleAt, rootOf } from '../installed/layout.ts';
import { ModmakeError } from '../support/errors.ts';
import { quoteForShell } from '../support/shell.ts';
import { openInventory } from './open-inventory.ts';
import { type ModuleRemoval, planRemovals } from './plan/plan-removal.ts';
import { type DestinationOptions, DestinationTree } from './transaction/destination-tree.ts';

export type { ModuleRemoval };

interface RemovalOptions extends Omit<DestinationOptions, 'umask'> {
  /** Remove it even if another module requires it, its files were edited, or they lie outside its tree. */
  force?: boolean | undefined;
  /** Called with the planned removals before the file lock is taken. Nothing is removed unless it returns true. */
  confirm?: ((removals: readonly ModuleRemoval[]) => boolean | Promise<boolean>) | undefined;
}

export type UninstallOptions = InventoryOptions & Omit<RemovalOptions, 'destdir'>;

export const AS_OWNER = 'run the command as the owner of the install folder';

function hintForRefusal(refused: readonly ModuleRemoval[]): string {
  const { stagedIn, packlist = '' } = refused.find((removal) => removal.stagedIn) ?? {};
  if (!stagedIn) return 'use --force to remove it anyway';
  const library = rootOf(moduleAt(packlist.slice(stagedIn.length)).home);
  return `to remove the staged files, use --destdir ${quoteForShell(stagedIn)} --lib ${quoteForShell(library)}`;
}

function checkObjections(removals: readonly ModuleRemoval[], force: boolean | undefined): void {
  const refused = removals.filter(({ objections }) => objections.length > 0);
  if (force || refused.length === 0) return;
  const reasons = refused.map(({ name, objections }) => `will not remove ${name}: ${objections.join('; ')}`);
  throw new ModmakeError('uninstall-refused', reasons.join('\n'), { hint: hintForRefusal(refused) });
}

function checkUnchangedSincePreview(
  inventory: Inventory,
  removals: readonly ModuleRemoval[],
  shown: readonly ModuleRemoval[] | undefined,
) {
  const agreed = shown && new Set(shown.flatMap(({ removed }) => removed));
  for (const { name, packlist, removed } of removals) {
    if (inventory.fs.lstat(packlist) && removed.every((path) => agreed?.has(path) ?? true)) continue;
    throw new ModmakeError('changed-meanwhile', `another program changed or removed ${name} during this command`, {
      hint: 'try again',
    });
  }
}

/** Removes these installed modules, in one transaction for each root. */
export async function removeModules(
  inventory: Inventory,
  modules: readonly InstalledModule[],
  options: RemovalOptions,
): Promise<ModuleRemoval[]> {
  const { force, confirm } = options;
  if (modules.some(({ packlist }) => isCoreFolder(inventory.fs, dirname(packlist)))) {
    throw new ModmakeError('core-module', "modmake does not remove Perl's core modules");
  }
  const byRoot = new Map<string, InstalledModule[]>();
  for (const module of modules) byRoot.set(rootOf(module.home), [...(byRoot.get(rootOf(module.home)) ?? []), module]);

  const preview = confirm || byRoot.size > 1 ? planRemovals(inventory, modules).removals : undefined;
  checkObjections(preview ?? [], force);
  if (preview && confirm && !(await confirm(preview))) return [];

  const destination = new DestinationTree(options);
  const done: ModuleRemoval[] = [];
  for (const [root, chosen] of byRoot) {
    const left = modules.filter(
      (module) => options.dryRun || !done.some(({ packlist }) => packlist === module.packlist),
    );
    const removed = await destination.change(chosen[0]?.home ?? root, AS_OWNER, () => {
      const { removals, changes, warnings } = planRemovals(inventory, left, chosen);
      checkUnchangedSincePreview(inventory, removals, preview);
      checkObjections(removals, force);
      return { changes, warnings, result: removals };
    });
    done.push(...removed);
  }
  return done;
}

/** Removes the distributions that these modules came with, and returns what was removed. */
export async function uninstall(names: readonly string[], options: UninstallOptions = {}): Promise<ModuleRemoval[]> {
  if (names.includes(CORE)) throw new ModmakeError('core-module', "modmake does not remove Perl's core modules");
  const inventory = await openInventory(options, 'removal');
  const found = names.map((name) => inventory.find(name));
  const modules = [...new Map(found.map((module) => [module.packlist, module])).values()];
  return removeModules(inventory, modules, options);
}

/** Implements `make uninstall`. `packlist` is a final path. Pass `target` to check the perl's other modules too. */
export async function uninstallPacklist(
  packlist: string,
  options: RemovalOptions & Pick<InventoryOptions, 'target'> = {},
): Promise<ModuleRemoval[]> {
  const destination = new DestinationTree(options);
  const module = moduleAt(resolve(packlist));
  await destination.recover(module.home);
  if (!destination.view.lstat(module.packlist)) {
    throw new ModmakeError('not-installed', `${module.name} is not installed: there is no such packlist`, {
      file: module.packlist,
    });
  }
  const inventory = new Inventory({ fs: destination.view, libs: [rootOf(module.home)], target: options.target });
  return removeModules(inventory, [module], options);
}
