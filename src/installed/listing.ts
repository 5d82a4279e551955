// Collects the information that `modmake list` prints for each module.
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isFile, UNREACHABLE } from '../fs/files.ts';
import { describeOtherPerl, findSharedObject } from './built-for.ts';
import { describeDamage, listedFiles } from './contents.ts';
import type { Inventory } from './inventory.ts';
import { createCanonicalizer, type InstalledModule, modulePath, rootOf } from './layout.ts';
import { readRecord } from './records.ts';
import { versionsOf } from './versions.ts';

export interface ModuleListing {
  name: string;
  version: string | null;
  packlist: string;
  /** The file that perl loads instead of this module's file. */
  shadowedBy?: string;
  /** The perl that its compiled parts were built for, if that is not the one in use. */
  builtFor?: string;
  /** What is wrong with its packlist. */
  damaged?: string;
  /** Why its version could not be read. */
  note?: string;
}

/** Finds a file in the first library folder that has it. Cached top-level listings rule out most folders cheaply. */
function createFileFinder(fs: FileSystem): (folders: readonly string[], name: string) => string | undefined {
  const topNames = new Map<string, Set<string>>();
  const namesIn = (folder: string) => {
    const entries = () => ignoringErrors(UNREACHABLE, () => fs.readDirectory(folder));
    const names = topNames.get(folder) ?? new Set(entries()?.map((entry) => entry.name));
    topNames.set(folder, names);
    return names;
  };
  return (folders, name) => {
    const topName = name.includes('/') ? name.slice(0, name.indexOf('/')) : name;
    const holds = (folder: string) => ignoringErrors(UNREACHABLE, () => isFile(fs, `${folder}/${name}`));
    const found = folders.find((folder) => namesIn(folder).has(topName) && holds(folder));
    return found && `${found}/${name}`;
  };
}

interface LocatedModule {
  module: InstalledModule;
  listing: ModuleListing;
  /** The file to read its version from. */
  file?: string | undefined;
  sharedObject?: string | undefined;
}

function createModuleLocator({ fs, folders, target, core }: Inventory): (module: InstalledModule) => LocatedModule {
  const findFile = createFileFinder(fs);
  const canonical = createCanonicalizer(fs);
  return (module) => {
    const { name, packlist, home } = module;
    if (module === core) return { module, listing: { name, version: target?.config.version ?? null, packlist } };
    const { files, damage } = listedFiles(fs, module);
    const fileName = `${modulePath(name)}.pm`;
    const position = folders.findIndex((folder) => files.includes(`${folder}/${fileName}`));
    // In a tree that was copied or is reached by a link, the packlist's paths are not those being searched.
    const elsewhere = () => {
      const sameNames = files.filter((path) => path.endsWith(`/${fileName}`)).sort((a, b) => a.length - b.length);
      return findFile([home, rootOf(home)], fileName) ?? sameNames[0];
    };
    const file = position >= 0 ? `${folders[position]}/${fileName}` : elsewhere();
    const loaded = findFile(position >= 0 ? folders.slice(0, position) : folders, fileName);

    const listing: ModuleListing = { name, version: null, packlist };
    if (file && loaded && canonical(loaded) !== canonical(file)) listing.shadowedBy = loaded;
    if (damage) listing.damaged = describeDamage(damage);
    return { module, listing, file: file ?? loaded, sharedObject: findSharedObject(files) };
  };
}

export async function describeModules(
  inventory: Inventory,
  modules: readonly InstalledModule[],
): Promise<ModuleListing[]> {
  const { fs } = inventory;
  const located = modules.map(createModuleLocator(inventory));
  const paths = located.map(({ file }) => file).filter((file) => file !== undefined);
  const [config, versions] = await Promise.all([
    located.some(({ sharedObject }) => sharedObject) ? inventory.config() : undefined,
    versionsOf(fs, paths),
  ]);
  const nextVersions = versions.values();
  return located.map(({ module, listing, file, sharedObject }) => {
    const found = file ? nextVersions.next().value : undefined;
    const builtFor = config && sharedObject && describeOtherPerl(fs, config, module, sharedObject);
    listing.version ??= found?.version ?? readRecord(fs, module)?.version ?? null;
    if (builtFor) listing.builtFor = builtFor;
    if (listing.version === null && found?.note) listing.note = found.note;
    return listing;
  });
}
