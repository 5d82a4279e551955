// Plans the removal of installed modules, and collects the reasons to refuse it.
import { dirname, join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isInside } from '../../fs/files.ts';
import { describeOtherPerl, findSharedObject } from '../../installed/built-for.ts';
import { describeDamage } from '../../installed/contents.ts';
import { findHomes, findModules } from '../../installed/discover.ts';
import { installMetaFiles } from '../../installed/install-meta.ts';
import type { Inventory } from '../../installed/inventory.ts';
import { createCanonicalizer, type InstalledModule, realFolder, rootOf } from '../../installed/layout.ts';
import { describeProtected, TreeLinks } from '../../installed/links.ts';
import { expectedHash, filesStillAsRecorded, readLastRecord, recordPath } from '../../installed/records.ts';
import { createInstallMetaFinder, type InstallMetaFinder, requirementsOf } from '../../installed/requirements.ts';
import { stateOfFile } from '../../installed/verify.ts';
import { removeEntriesEdit } from '../records/perllocal.ts';
import { foldersAbove, mergeChanges, type TreeChanges } from '../transaction/changes.ts';
import { formatFirstAndCount } from './leftovers.ts';
import { type IsOutgoing, Neighbours } from './neighbours.ts';
import { RemovalBoundary } from './removal-boundary.ts';
import { isRemovable } from './tree-scan.ts';

/** Finds the DESTDIR that a tree was installed under: a prefix that turns one of `files` into a file in the tree. */
function findDestdir(fs: FileSystem, tree: string, files: readonly string[]): string | undefined {
  const candidates = [tree, ...foldersAbove([tree], (folder) => folder !== '/')];
  const holds = (destdir: string, path: string) => isInside(destdir + path, tree) && isRemovable(fs, destdir + path);
  return candidates.find((destdir) => files.some((path) => holds(destdir, path)));
}

export interface ModuleRemoval {
  name: string;
  packlist: string;
  /** Its files, its packlist and its install metadata. */
  removed: string[];
  /** Files that stay because another module, or Perl's core, has them too. */
  kept: { path: string; owner: string }[];
  /** The reasons why the removal needs `force`. */
  objections: string[];
  /** The DESTDIR that its tree was installed under, if the packlist names the live files instead of the staged ones. */
  stagedIn?: string;
}

/** For each kind of install: the `%Config` key of its packlist home, and those of its other folders. */
const INSTALL_FOLDER_KEYS: Readonly<Record<string, readonly string[]>> = {
  sitearch: ['sitelib', 'sitebin', 'sitescript', 'siteman1dir', 'siteman3dir'],
  vendorarch: ['vendorlib', 'vendorbin', 'vendorscript', 'vendorman1dir', 'vendorman3dir'],
  archlib: ['privlib', 'bin', 'script', 'man1dir', 'man3dir'],
};

/** The perl's install folders that belong with `home`. Empty unless `home` is its site, vendor or core home. */
function installFoldersOf({ fs, target }: Inventory, home: string): string[] {
  const folderAt = (key: string) => target?.config[`install${key}`] ?? '';
  const isHome = (key: string) => folderAt(key) !== '' && realFolder(fs, folderAt(key)) === realFolder(fs, home);
  const keys = Object.entries(INSTALL_FOLDER_KEYS).flatMap(([key, others]) => (isHome(key) ? [key, ...others] : []));
  return keys.map(folderAt).filter((folder) => folder.startsWith('/'));
}

/** Debian's MakeMaker keeps perllocal.pod beside `auto/`; Perl's own keeps it in the core's architecture folder. */
function perllocalFiles(inventory: Inventory, home: string): string[] {
  const core = installFoldersOf(inventory, home).length > 0 ? inventory.target?.config.installarchlib : undefined;
  const folders = [home, home.replace(/\/(?:site|vendor)_perl(?=\/)/, ''), core ?? home];
  return [...new Set(folders)].map((folder) => join(folder, 'perllocal.pod'));
}

/** The state shared while planning the removal of several modules. */
interface RemovalContext {
  inventory: Inventory;
  neighbours: Neighbours;
  installMetaOf: InstallMetaFinder;
  isOutgoing: IsOutgoing;
}

function removableInstallMeta({ inventory, installMetaOf }: RemovalContext, module: InstalledModule): string[] {
  const files = installMetaOf(module).flatMap(installMetaFiles);
  return files.filter((path) => isRemovable(inventory.fs, path));
}

function planModuleRemoval(context: RemovalContext, module: InstalledModule) {
  const { inventory, neighbours, isOutgoing } = context;
  const { fs } = inventory;
  const { name, packlist, home } = module;
  const { files, record, damage } = inventory.contents(module);
  const boundary = new RemovalBoundary(fs, module, installFoldersOf(inventory, home), record);
  // Recorded files that the packlist no longer lists, because another installer rewrote it or it is damaged.
  const unlisted = record ? [] : filesStillAsRecorded(fs, readLastRecord(fs, module));
  const all = new Set([...files, ...unlisted.filter((path) => boundary.contains(path))]);
  const present = [...all].filter((path) => path !== packlist && isRemovable(fs, path)).sort();
  const owned = present.map((path) => ({ path, owner: neighbours.otherOwner(path, isOutgoing) }));
  const kept = owned.flatMap(({ path, owner }) => (owner ? [{ path, owner }] : []));
  const unshared = owned.flatMap(({ path, owner }) => (owner ? [] : path));
  const linked = new TreeLinks(fs, home).protectedAmong(module, unshared);
  const mayRemove = (path: string) => !linked.some((file) => file.path === path);
  const own = unshared.filter(mayRemove);

  const outside = files.filter((path) => !boundary.contains(path));
  const edited = own.filter(
    (path) => record && stateOfFile(fs, path, expectedHash(fs, module, record, path)) === 'changed',
  );
  const stagedIn = findDestdir(fs, boundary.tree, outside);
  const perl = inventory.isPerlNamed ? inventory.target?.config : undefined;
  const builtFor = perl && describeOtherPerl(fs, perl, module, findSharedObject(files));
  const objections = [
    builtFor && `it was installed for ${builtFor}, not for perl ${perl.version} ${perl.archname}`,
    damage && describeDamage(damage),
    outside[0] && `its packlist lists ${formatFirstAndCount(outside)}, outside its install folder ${boundary.tree}`,
    stagedIn && `it was installed with DESTDIR=${stagedIn}, and the listed files are outside that DESTDIR`,
    edited[0] && `${formatFirstAndCount(edited)} changed after the install`,
  ].flatMap((objection) => objection || []);

  const removed = [...own, ...removableInstallMeta(context, module), packlist];
  const perllocals = perllocalFiles(inventory, home).filter((path) => fs.stat(path)?.kind === 'file');
  const changes: TreeChanges = {
    writes: [],
    edits: perllocals.map((file) => removeEntriesEdit(file, [name])),
    removals: [...removed, ...[recordPath(module)].filter((path) => isRemovable(fs, path))],
    emptiedFolders: [
      ...boundary.foldersEmptiedBy([...removed, ...files.filter(mayRemove)]),
      dirname(recordPath(module)),
    ],
  };
  const warnings = describeProtected(linked, 'remove');
  return { removal: { name, packlist, removed, kept, objections, ...(stagedIn && { stagedIn }) }, changes, warnings };
}

function addDependentObjections(
  { inventory, installMetaOf, isOutgoing }: RemovalContext,
  removals: readonly ModuleRemoval[],
  folders: readonly string[],
): void {
  const { fs } = inventory;
  const dependents = findModules(fs, findHomes(fs, folders))
    .map((module) => ({ module, requires: Object.keys(requirementsOf(fs, module, installMetaOf)) }))
    .filter(({ module, requires }) => requires.length > 0 && !isOutgoing(module));
  for (const removal of removals) {
    const provided = new Set([removal.name, ...inventory.packagesIn(removal.removed)]);
    for (const { module, requires } of dependents) {
      const needed = requires.filter((name) => provided.has(name));
      if (needed.length > 0) removal.objections.push(`${module.name} requires ${needed.join(', ')}`);
    }
  }
}

/** Plans the removal of all `modules` together, but returns the changes only for the `chosen` ones. */
export function planRemovals(inventory: Inventory, modules: readonly InstalledModule[], chosen = modules) {
  const { fs } = inventory;
  const roots = [...new Set(modules.flatMap(({ home }) => [home, rootOf(home)]))];
  const neighbours = new Neighbours(fs, [...roots, ...inventory.neighbourhood]);
  const canonical = createCanonicalizer(fs);
  const outgoing = new Set(modules.map(({ packlist }) => canonical(packlist)));
  const isOutgoing: IsOutgoing = ({ packlist }) => outgoing.has(canonical(packlist));
  const context = { inventory, neighbours, isOutgoing, installMetaOf: createInstallMetaFinder(fs) };
  const plans = modules.map((module) => ({ module, ...planModuleRemoval(context, module) }));
  const removals = plans.map(({ removal }) => removal);
  addDependentObjections(context, removals, [...roots, ...inventory.folders]);

  const chosenPlans = plans.filter(({ module }) => chosen.includes(module));
  const changes = mergeChanges(chosenPlans.map((plan) => plan.changes));
  const warnings = [...chosenPlans.flatMap((plan) => plan.warnings), ...neighbours.warnings()];
  return { removals: chosenPlans.map(({ removal }) => removal), changes, warnings };
}
