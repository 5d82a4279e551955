// What must be installed again after perl has been upgraded.
import { join } from 'node:path';
import { ignoringErrors, UNREACHABLE } from '../fs/files.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import { describeOtherPerl, findSharedObject, seriesOf } from './built-for.ts';
import { findHomes, findInstallsOf, findModules } from './discover.ts';
import type { Inventory } from './inventory.ts';
import { type InstalledModule, realFolder } from './layout.ts';

export interface RebuildReason {
  builtFor: string;
  /** True if this perl finds the compiled files and dies on loading them. False if it does not search their folder. */
  isInTheWay: boolean;
}

/** Undefined if the module has no compiled files, they suit this perl, or it is also installed for this perl. */
export async function findRebuildReason(
  inventory: Inventory,
  module: InstalledModule,
): Promise<RebuildReason | undefined> {
  const { fs } = inventory;
  const sharedObject = module === inventory.core ? undefined : findSharedObject(inventory.contents(module).files);
  const config = sharedObject && (await inventory.config());
  const builtFor = config && describeOtherPerl(fs, config, module, sharedObject);
  if (!builtFor) return undefined;
  if (!describeOtherPerl(fs, config, module, undefined)) return { builtFor, isInTheWay: true };
  const installs = findInstallsOf(fs, inventory.homes, module.name);
  const isInstalledForThisPerl = installs.some((install) => !describeOtherPerl(fs, config, install, undefined));
  return isInstalledForThisPerl ? undefined : { builtFor, isInTheWay: false };
}

const VERSION_FOLDER = /\/5\.\d+(?:\.\d+)?(?=\/|$)/;

/** The site folders of earlier perl series, if the site folder's path contains the perl version. */
function earlierSiteFolders({ fs }: Inventory, config: PerlConfig): string[] {
  const site = config.installsitearch ?? '';
  const match = VERSION_FOLDER.exec(site);
  if (!match) return [];
  const parent = site.slice(0, match.index) || '/';
  const minorOf = (version: string | undefined) => Number(seriesOf(version)?.slice(2));
  const names = ignoringErrors(UNREACHABLE, () => fs.readDirectory(parent))?.map(({ name }) => name) ?? [];
  const earlier = names.filter((name) => VERSION_FOLDER.test(`/${name}`) && minorOf(name) < minorOf(config.version));
  return earlier.sort().map((name) => join(parent, name));
}

/** For each site folder of an earlier perl, its modules that are not installed for this perl. */
export function findModulesOfEarlierPerls(inventory: Inventory): { folder: string; names: string[] }[] {
  const { fs, target, core } = inventory;
  if (!target || !core) return [];
  const searched = new Set(inventory.homes.map((home) => realFolder(fs, home)));
  const here = new Set(inventory.modules().map(({ name }) => name));
  return earlierSiteFolders(inventory, target.config).flatMap((folder) => {
    const homes = findHomes(fs, [folder]).filter((home) => !searched.has(realFolder(fs, home)));
    const names = findModules(fs, homes).flatMap(({ name }) => (here.has(name) ? [] : name));
    return names.length > 0 ? { folder, names: names.sort() } : [];
  });
}
