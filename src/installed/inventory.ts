import { basename, isAbsolute, join, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isDirectory, isFile, isInside, UNREACHABLE } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { fitsInPacklist } from '../packlist/format.ts';
import type { PerlConfig, PerlTarget } from '../perl/interpreter.ts';
import { ModmakeError } from '../support/errors.ts';
import { findProgram } from '../support/process.ts';
import { nearestName } from '../support/suggest.ts';
import { contentsOf, type ModuleContents } from './contents.ts';
import { CORE, createCoreFileTest } from './core.ts';
import { findHomes, findInstallsOf, findModules } from './discover.ts';
import { type InstalledModule, modulePath, PACKLIST, realFolder, rootOf } from './layout.ts';
import { OwnerIndex } from './owners.ts';
import { readRecord } from './records.ts';

const PACKAGE_NAME = /^\w+(?:::\w+)*$/;

type InventoryPerl = Pick<PerlTarget, 'config' | 'inc'>;

export interface InventoryOptions {
  fs?: FileSystem | undefined;
  /** INSTALL_BASE or library folders to search, in place of the perl's `@INC`. */
  libs?: readonly string[] | undefined;
  /** A path, a name on PATH or `bundled`. */
  perl?: string | undefined;
  /** The perl's `%Config` and `@INC`, if they are known already. */
  target?: InventoryPerl | undefined;
}

async function findTarget({ target, perl, libs }: InventoryOptions): Promise<InventoryPerl | undefined> {
  if (target || (libs?.length && perl === undefined && !findProgram('perl'))) return target;
  const { chooseInterpreter } = await import('../perl/choose-interpreter.ts');
  return (await chooseInterpreter(perl)).target();
}

/** The library folders of an INSTALL_BASE or PERL5LIB folder, in the order in which perl searches them. */
function libraryFoldersOf(fs: FileSystem, lib: string, config: PerlConfig | undefined): string[] {
  if (!isDirectory(fs, lib)) {
    throw new ModmakeError('no-library', 'no such folder', {
      file: lib,
      hint: 'give an INSTALL_BASE or a library folder',
    });
  }
  const top = isDirectory(fs, join(lib, 'lib', 'perl5')) ? join(lib, 'lib', 'perl5') : lib;
  const below = findHomes(fs, [top]).filter((home) => home !== top);
  const isOurs = (home: string) => !config || [config.archname, config.version].includes(basename(home));
  return [...below.filter(isOurs), top, ...below.filter((home) => !isOurs(home))];
}

/** The modules in a set of library folders, for the commands. Results are cached, so make a new one after a change. */
export class Inventory {
  readonly fs: FileSystem;
  /** Undefined if `libs` was given and perl is missing or not needed. */
  readonly target: InventoryPerl | undefined;
  /** In the order in which perl searches them. */
  readonly folders: readonly string[];
  readonly homes: readonly string[];
  /** Undefined if `libs` was given. */
  readonly core: InstalledModule | undefined;
  /** Whether the user has said which perl is meant. */
  readonly isPerlNamed: boolean;
  #config: Promise<PerlConfig | undefined> | undefined;
  #modules: InstalledModule[] | undefined;
  #owners: OwnerIndex | undefined;

  constructor({ fs = new NodeFileSystem(), libs = [], target, perl }: InventoryOptions) {
    const inc = target?.inc.filter((folder) => folder !== '.').map((folder) => resolve(folder)) ?? [];
    const archlib = libs.length === 0 ? target?.config.archlibexp : undefined;
    this.fs = fs;
    this.target = target;
    this.isPerlNamed = perl !== undefined;
    this.folders = libs.length > 0 ? libs.flatMap((lib) => libraryFoldersOf(fs, resolve(lib), target?.config)) : inc;
    this.homes = findHomes(fs, this.folders);
    this.core = archlib ? { name: CORE, home: archlib, packlist: join(archlib, PACKLIST) } : undefined;
  }

  /** Avoids starting perl for a query whose `libs` have at most one architecture folder. A removal always asks perl. */
  static async open(options: InventoryOptions, purpose: 'query' | 'removal'): Promise<Inventory> {
    if (purpose === 'query' && options.libs?.length && options.perl === undefined) {
      const inventory = new Inventory(options);
      if (inventory.homes.filter((home) => rootOf(home) !== home).length <= 1) return inventory;
    }
    return new Inventory({ ...options, target: await findTarget(options) });
  }

  /** The perl's `%Config`. Starts perl if `open` did not. Undefined if there is no perl. */
  config(): Promise<PerlConfig | undefined> {
    this.#config ??= findTarget({ target: this.target, libs: this.folders }).then((target) => target?.config);
    return this.#config;
  }

  /** The searched folders and the perl's own, which together hold everything that a removal could harm. */
  get neighbourhood(): string[] {
    return [...this.folders, ...(this.target?.inc.filter((folder) => isAbsolute(folder)) ?? [])];
  }

  /** Every packlist except the core's, sorted by name. Installs of the same module stay in perl's search order. */
  modules({ readAhead = false } = {}): InstalledModule[] {
    const byName = (left: InstalledModule, right: InstalledModule) => {
      return left.name === right.name ? 0 : left.name < right.name ? -1 : 1;
    };
    this.#modules ??= findModules(this.fs, this.homes, readAhead).sort(byName);
    return this.#modules;
  }

  contents(module: InstalledModule): ModuleContents {
    if (module === this.core && !this.fs.lstat(module.packlist)) return { files: [] };
    return contentsOf(this.fs, module);
  }

  get ownerIndex(): OwnerIndex {
    const withCore = this.core && isFile(this.fs, this.core.packlist) ? [this.core] : [];
    this.#owners ??= new OwnerIndex(this.fs, [...withCore, ...this.modules()]);
    return this.#owners;
  }

  ownersOf(path: string): InstalledModule[] {
    if (!fitsInPacklist(path)) return this.modules().filter((module) => this.contents(module).files.includes(path));
    const owners = this.ownerIndex.ownersOf(path);
    return owners.length === 0 && this.core && createCoreFileTest(this.fs, this.folders)(path) ? [this.core] : owners;
  }

  /** The names under which perl can load these files: `Foo::Bar` for `LIB/Foo/Bar.pm`. */
  packagesIn(files: readonly string[]): string[] {
    return files.flatMap((path) => {
      if (!path.endsWith('.pm')) return [];
      const [innermost] = this.folders.filter((folder) => isInside(path, folder)).sort((a, b) => b.length - a.length);
      // A PREFIX's plain library folder is not in `folders`. It ends in a version, so the match starts below it.
      const [name] = /(?:\/\w+)+(?=\.pm$)/.exec(path.slice(innermost?.length)) ?? [];
      return (
        name
          ?.slice(1)
          .replace(/^(?:\w+\/)*perl5\//, '')
          .replaceAll('/', '::') ?? []
      );
    });
  }

  /** Finds an installed module by its name, the name of any module that came with it, or its distribution's name. */
  find(name: string): InstalledModule {
    if (name === CORE) {
      if (this.core) return this.core;
      throw new ModmakeError(
        'core-module',
        "'Perl' means the modules that come with perl, and they are not in the given folders",
      );
    }
    const asModule = name.replaceAll('-', '::');
    const found =
      findInstallsOf(this.fs, this.homes, name)[0] ??
      findInstallsOf(this.fs, this.homes, asModule)[0] ??
      this.#provider(asModule) ??
      this.modules().find((module) => readRecord(this.fs, module)?.distribution === name);
    if (found) return found;
    throw this.#notInstalled(name);
  }

  #fileOf(name: string, folders: readonly string[]): string[] {
    const paths = folders.map((folder) => join(folder, `${modulePath(name)}.pm`));
    return paths.filter((path) => ignoringErrors(UNREACHABLE, () => isFile(this.fs, path)));
  }

  #provider(name: string): InstalledModule | undefined {
    if (!PACKAGE_NAME.test(name)) return undefined;
    const owners = this.#fileOf(name, this.folders).flatMap((path) => this.ownerIndex.ownersOf(path));
    // The module's file may be missing, or in a plain library folder that is not searched, so try the packlists too.
    const lists = (module: InstalledModule) => this.packagesIn(this.contents(module).files).includes(name);
    return owners.find((module) => module !== this.core) ?? this.modules().find(lists);
  }

  #notInstalled(name: string): ModmakeError {
    const [file] = PACKAGE_NAME.test(name) ? this.#fileOf(name, this.neighbourhood) : [];
    if (file && createCoreFileTest(this.fs, this.neighbourhood)(file)) {
      return new ModmakeError('core-module', `${name} is part of Perl's core, and was not installed separately`);
    }
    if (file && this.folders.some((folder) => isInside(realFolder(this.fs, file), realFolder(this.fs, folder)))) {
      return new ModmakeError('no-packlist', `${name} is in ${file}, but no packlist lists that file`, {
        hint: "if the system's package manager installed it, use that package manager",
      });
    }
    const modules = this.modules();
    const packages = modules.flatMap((module) => this.packagesIn(this.contents(module).files));
    const nearest = nearestName(name, [...modules.map((module) => module.name), ...packages]);
    const hint = nearest ? `did you mean ${nearest}?` : 'see `modmake list`, or search another folder with --lib DIR';
    return new ModmakeError('not-installed', `${name} is not installed`, { hint });
  }
}
