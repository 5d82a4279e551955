// What `modmake list` says of each module.
import { basename } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isFile, UNREACHABLE } from '../fs/files.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import { describeDamage, listedFiles } from './contents.ts';
import type { Inventory } from './inventory.ts';
import { canonicalPaths, type InstalledModule, modulePath, rootOf } from './layout.ts';
import { readRecord } from './records.ts';
import { versionsOf } from './versions.ts';

export interface Listing {
  name: string;
  version: string | null;
  packlist: string;
  /** The file that perl loads instead of this copy. */
  shadowedBy?: string;
  /** The perl that its compiled parts were built for, if that is not the one in use. */
  builtFor?: string;
  /** What is wrong with its packlist. */
  damaged?: string;
  /** Why its version could not be read. */
  note?: string;
}

const SHARED_OBJECT = /\/auto\/.*\.(?:so|bundle|dylib|dll)$/;
/** XS code hands perl the API version that it was compiled for, as a string. */
const API_VERSION = /v(5\.\d+)\.\d+\0/;

/** Finds a file in the first library folder that has it. Most folders lack its first name, and cost no call. */
function fileFinder(fs: FileSystem): (folders: readonly string[], name: string) => string | undefined {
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

function apiVersionIn(fs: FileSystem, sharedObject: string): string | undefined {
  let tail = '';
  for (const chunk of fs.readChunks(sharedObject)) {
    const text = tail + chunk.toString('latin1');
    const version = API_VERSION.exec(text)?.[1];
    if (version) return version;
    tail = text.slice(-16);
  }
  return undefined;
}

/** Releases of one `5.x` load each other's compiled modules, given the same architecture. */
function otherPerl(fs: FileSystem, config: PerlConfig, module: InstalledModule, sharedObject: string) {
  const recorded = readRecord(fs, module)?.perl;
  const version = recorded?.version ?? ignoringErrors([...UNREACHABLE, 'EISDIR'], () => apiVersionIn(fs, sharedObject));
  const namedForArchitecture = rootOf(module.home) !== module.home && basename(module.home).includes('-');
  const archname = recorded?.archname ?? (namedForArchitecture ? basename(module.home) : undefined);
  const series = (text: string | undefined) => /\d+\.\d+/.exec(text ?? '')?.[0];
  const sameSeries = version === undefined || series(version) === series(config.version);
  const sameArchitecture = archname === undefined || archname === config.archname;
  return sameSeries && sameArchitecture ? undefined : ['perl', version, archname].filter(Boolean).join(' ');
}

interface Located {
  module: InstalledModule;
  listing: Listing;
  /** The file that has its version. */
  file?: string | undefined;
  sharedObject?: string | undefined;
}

function moduleLocator({ fs, folders, target, core }: Inventory): (module: InstalledModule) => Located {
  const findFile = fileFinder(fs);
  const canonical = canonicalPaths(fs);
  return (module) => {
    const { name, packlist, home } = module;
    if (module === core) return { module, listing: { name, version: target?.config.version ?? null, packlist } };
    const { files, damage } = listedFiles(fs, module, target?.config);
    const fileName = `${modulePath(name)}.pm`;
    const position = folders.findIndex((folder) => files.includes(`${folder}/${fileName}`));
    // In a tree that was copied or is reached by a link, the packlist's paths are not those being searched.
    const elsewhere = () => {
      const namesakes = files.filter((path) => path.endsWith(`/${fileName}`)).sort((a, b) => a.length - b.length);
      return findFile([home, rootOf(home)], fileName) ?? namesakes[0];
    };
    const file = position >= 0 ? `${folders[position]}/${fileName}` : elsewhere();
    const loaded = findFile(position >= 0 ? folders.slice(0, position) : folders, fileName);

    const listing: Listing = { name, version: null, packlist };
    if (file && loaded && canonical(loaded) !== canonical(file)) listing.shadowedBy = loaded;
    if (damage) listing.damaged = describeDamage(damage);
    return { module, listing, file: file ?? loaded, sharedObject: files.find((path) => SHARED_OBJECT.test(path)) };
  };
}

export async function describeModules(inventory: Inventory, modules: readonly InstalledModule[]): Promise<Listing[]> {
  const { fs } = inventory;
  const located = modules.map(moduleLocator(inventory));
  const paths = located.map(({ file }) => file).filter((file) => file !== undefined);
  const [config, versions] = await Promise.all([
    located.some(({ sharedObject }) => sharedObject) ? inventory.config() : undefined,
    versionsOf(fs, paths),
  ]);
  const nextVersions = versions.values();
  return located.map(({ module, listing, file, sharedObject }) => {
    const found = file ? nextVersions.next().value : undefined;
    const builtFor = config && sharedObject && otherPerl(fs, config, module, sharedObject);
    listing.version ??= found?.version ?? readRecord(fs, module)?.version ?? null;
    if (builtFor) listing.builtFor = builtFor;
    if (listing.version === null && found?.note) listing.note = found.note;
    return listing;
  });
}
