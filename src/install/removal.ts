// Plans the removal of installed modules, and collects the reasons to refuse it.
import { dirname, join } from 'node:path';
import { otherPerl, sharedObjectAmong } from '../installed/built-for.ts';
import { describeDamage } from '../installed/contents.ts';
import { findHomes, findModules } from '../installed/discover.ts';
import type { Inventory } from '../installed/inventory.ts';
import { canonicalPaths, type InstalledModule, realFolder, rootOf } from '../installed/layout.ts';
import { describeLeft, TreeLinks } from '../installed/links.ts';
import { filesOfNote } from '../installed/notes.ts';
import { expectedHash, filesStillAsRecorded, readLastRecord, recordPath } from '../installed/records.ts';
import { cpanmNoteFinder, type NoteFinder, requirementsOf } from '../installed/requirements.ts';
import { stateOfFile } from '../installed/verify.ts';
import { Boundary } from './boundary.ts';
import { type Changes, mergeChanges } from './changes.ts';
import { some } from './leftovers.ts';
import { type IsGoing, Neighbours } from './neighbours.ts';
import { removingEntries } from './perllocal.ts';
import { findDestdir } from './staged-tree.ts';
import { isRemovable } from './survey.ts';

export interface Removal {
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
interface Shared {
  inventory: Inventory;
  neighbours: Neighbours;
  notesOn: NoteFinder;
  isGoing: IsGoing;
}

function cpanmFiles({ inventory, notesOn }: Shared, module: InstalledModule): string[] {
  const files = notesOn(module).flatMap(filesOfNote);
  return files.filter((path) => isRemovable(inventory.fs, path));
}

function planOne(shared: Shared, module: InstalledModule) {
  const { inventory, neighbours, isGoing } = shared;
  const { fs } = inventory;
  const { name, packlist, home } = module;
  const { files, record, damage } = inventory.contents(module);
  const boundary = new Boundary(fs, module, installFoldersOf(inventory, home), record);
  // Recorded files that the packlist no longer lists, because another installer rewrote it or it is damaged.
  const unlisted = record ? [] : filesStillAsRecorded(fs, readLastRecord(fs, module));
  const all = new Set([...files, ...unlisted.filter((path) => boundary.contains(path))]);
  const present = [...all].filter((path) => path !== packlist && isRemovable(fs, path)).sort();
  const owned = present.map((path) => ({ path, owner: neighbours.otherOwner(path, isGoing) }));
  const kept = owned.flatMap(({ path, owner }) => (owner ? [{ path, owner }] : []));
  const unshared = owned.flatMap(({ path, owner }) => (owner ? [] : path));
  const linked = new TreeLinks(fs, home).protectedAmong(module, unshared);
  const mayGo = (path: string) => !linked.some((file) => file.path === path);
  const own = unshared.filter(mayGo);

  const outside = files.filter((path) => !boundary.contains(path));
  const edited = own.filter(
    (path) => record && stateOfFile(fs, path, expectedHash(fs, module, record, path)) === 'changed',
  );
  const stagedIn = findDestdir(fs, boundary.tree, outside);
  const perl = inventory.isPerlNamed ? inventory.target?.config : undefined;
  const builtFor = perl && otherPerl(fs, perl, module, sharedObjectAmong(files));
  const objections = [
    builtFor && `it was installed for ${builtFor}, not for perl ${perl.version} ${perl.archname}`,
    damage && describeDamage(damage),
    outside[0] && `its packlist names ${some(outside)}, outside its own tree ${boundary.tree}`,
    stagedIn && `this tree is staged under ${stagedIn}, and those are the live files`,
    edited[0] && `${some(edited)} changed after the install`,
  ].flatMap((objection) => objection || []);

  const removed = [...own, ...cpanmFiles(shared, module), packlist];
  const perllocals = perllocalFiles(inventory, home).filter((path) => fs.stat(path)?.kind === 'file');
  const changes: Changes = {
    writes: [],
    edits: perllocals.map((file) => removingEntries(file, [name])),
    removals: [...removed, ...[recordPath(module)].filter((path) => isRemovable(fs, path))],
    emptiedFolders: [...boundary.foldersEmptiedBy([...removed, ...files.filter(mayGo)]), dirname(recordPath(module))],
  };
  const warnings = describeLeft(linked, 'remove');
  return { removal: { name, packlist, removed, kept, objections, ...(stagedIn && { stagedIn }) }, changes, warnings };
}

function addDependents(
  { inventory, notesOn, isGoing }: Shared,
  removals: readonly Removal[],
  folders: readonly string[],
): void {
  const { fs } = inventory;
  const dependents = findModules(fs, findHomes(fs, folders))
    .map((module) => ({ module, requires: Object.keys(requirementsOf(fs, module, notesOn)) }))
    .filter(({ module, requires }) => requires.length > 0 && !isGoing(module));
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
  const canonical = canonicalPaths(fs);
  const going = new Set(modules.map(({ packlist }) => canonical(packlist)));
  const isGoing: IsGoing = ({ packlist }) => going.has(canonical(packlist));
  const shared = { inventory, neighbours, isGoing, notesOn: cpanmNoteFinder(fs) };
  const plans = modules.map((module) => ({ module, ...planOne(shared, module) }));
  const removals = plans.map(({ removal }) => removal);
  addDependents(shared, removals, [...roots, ...inventory.folders]);

  const wanted = plans.filter(({ module }) => chosen.includes(module));
  const changes = mergeChanges(wanted.map((plan) => plan.changes));
  const warnings = [...wanted.flatMap((plan) => plan.warnings), ...neighbours.warnings()];
  return { removals: wanted.map(({ removal }) => removal), changes, warnings };
}
