// What `modmake list` says of each module.
import { basename } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isFile } from '../fs/files.ts';
import { readModuleVersions } from '../perl/module-version.ts';
import { describeDamage, listedFiles } from './contents.ts';
import type { Inventory } from './inventory.ts';
import { canonicalPaths, type InstalledModule, modulePath, rootOf, UNREACHABLE } from './layout.ts';
import { readRecord } from './records.ts';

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
  const mayHold = (folder: string, name: string) => {
    if (!topNames.has(folder)) {
      const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(folder));
      topNames.set(folder, new Set(entries?.map((entry) => entry.name)));
    }
    return topNames.get(folder)?.has(name.split('/', 1)[0] ?? '');
  };
  return (folders, name) => {
    const paths = folders.filter((folder) => mayHold(folder, name)).map((folder) => `${folder}/${name}`);
    return paths.find((path) => ignoringErrors(UNREACHABLE, () => isFile(fs, path)));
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
function otherPerl({ fs, target }: Inventory, module: InstalledModule, files: readonly string[]): string | undefined {
  const sharedObject = files.find((path) => SHARED_OBJECT.test(path));
  if (!sharedObject || !target) return undefined;
  const recorded = readRecord(fs, module)?.perl;
  const version = recorded?.version ?? ignoringErrors([...UNREACHABLE, 'EISDIR'], () => apiVersionIn(fs, sharedObject));
  const folderName =
    rootOf(module.home) !== module.home && basename(module.home).includes('-') && basename(module.home);
  const archname = recorded?.archname ?? (folderName || undefined);
  const series = (text: string | undefined) => /\d+\.\d+/.exec(text ?? '')?.[0];
  const sameSeries = version === undefined || series(version) === series(target.config.version);
  const sameArchitecture = archname === undefined || archname === target.config.archname;
  return sameSeries && sameArchitecture ? undefined : ['perl', version, archname].filter(Boolean).join(' ');
}

export async function describeModules(inventory: Inventory, modules: readonly InstalledModule[]): Promise<Listing[]> {
  const { fs, folders, target } = inventory;
  const findFile = fileFinder(fs);
  const canonical = canonicalPaths(fs);

  function describe(module: InstalledModule): { listing: Listing; file?: string | undefined } {
    const { name, packlist, home } = module;
    if (module === inventory.core) return { listing: { name, version: target?.config.version ?? null, packlist } };
    const { files, damage } = listedFiles(fs, packlist, target?.config);
    const fileName = `${modulePath(name)}.pm`;
    const namesakes = files.filter((path) => path.endsWith(`/${fileName}`)).sort((a, b) => a.length - b.length);
    const position = folders.findIndex((folder) => namesakes.includes(`${folder}/${fileName}`));
    // In a tree that was copied or is reached by a link, the packlist's paths are not those being searched.
    const file =
      position >= 0 ? `${folders[position]}/${fileName}` : (findFile([home, rootOf(home)], fileName) ?? namesakes[0]);
    const loaded = findFile(position >= 0 ? folders.slice(0, position) : folders, fileName);
    const builtFor = otherPerl(inventory, module, files);

    const listing: Listing = { name, version: null, packlist };
    if (file && loaded && canonical(loaded) !== canonical(file)) listing.shadowedBy = loaded;
    if (builtFor) listing.builtFor = builtFor;
    if (damage) listing.damaged = describeDamage(damage);
    return { listing, file: file ?? loaded };
  }

  const described = modules.map((module) => ({ module, ...describe(module) }));
  const paths = described.flatMap(({ file }) => file ?? []);
  const versions = (await readModuleVersions(fs, paths)).values();
  return described.map(({ module, listing, file }) => {
    const found = file ? versions.next().value : undefined;
    listing.version ??= found?.version ?? readRecord(fs, module)?.version ?? null;
    if (listing.version === null && found?.note) listing.note = found.note;
    return listing;
  });
}
