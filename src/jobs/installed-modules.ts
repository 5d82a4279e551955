// Finds the modules that count as installed, and their versions.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isFile, UNREACHABLE } from '../fs/files.ts';
import { INSTALL_JSON, installMetaFolder, readJson } from '../installed/install-meta.ts';
import type { ProvidedPackages } from '../meta/provides.ts';
import { readModuleVersion } from '../perl/module-version.ts';
import { compareReleases, splitReleaseName } from '../perl/release-name.ts';
import { PerlVersion, satisfies } from '../perl/version.ts';
import { memoize } from '../support/memoize.ts';
import { perlLibrary } from '../support/package.ts';
import type { TargetPerl } from './target-perl.ts';

/** What counts as installed besides perl's core: all of `@INC` and the target, the target alone, or nothing. */
export type InstalledScope = 'everything' | 'target' | 'core';

export interface FoundModule {
  /** The module came with perl, and no other installed version shadows it. */
  isCore: boolean;
  version(): Promise<string | undefined>;
}

export function fileOfModule(module: string): string {
  return `${module.replaceAll('::', '/')}.pm`;
}

export async function isInRange(found: FoundModule | undefined, range: string): Promise<boolean> {
  return found !== undefined && (range === '0' || satisfies(await found.version(), range));
}

export class InstalledModules {
  readonly #fs: FileSystem;
  readonly #perl: TargetPerl;
  readonly #scope: InstalledScope;
  readonly #targetLibraries: readonly string[];
  readonly #known = new Map<string, Promise<FoundModule | undefined>>();
  readonly #listings = new Map<string, Set<string>>();
  readonly #isFile = memoize((path: string) => ignoringErrors(UNREACHABLE, () => isFile(this.#fs, path)) ?? false);

  constructor(fs: FileSystem, perl: TargetPerl, scope: InstalledScope, targetLibraries: readonly string[]) {
    this.#fs = fs;
    this.#perl = perl;
    this.#scope = scope;
    this.#targetLibraries = targetLibraries;
  }

  find(module: string): Promise<FoundModule | undefined> {
    const found = this.#known.get(module) ?? this.#findUncached(module);
    this.#known.set(module, found);
    return found;
  }

  /** The file that a build's perl would load, if no release of the run has it. */
  async fileLoadedFor(module: string, withTarget: boolean): Promise<string | undefined> {
    const { inc } = await this.#perl.target();
    return (withTarget ? this.#search(module, await this.#targetFolders()) : undefined) ?? this.#search(module, inc);
  }

  /** A distribution's packages, from its install metadata in the target, or anywhere in the installed scope. */
  async packagesOf(distribution: string, where: 'target' | 'anywhere'): Promise<ProvidedPackages> {
    if (this.#scope === 'core') return {};
    const { config, inc } = await this.#perl.target();
    const site = this.#scope === 'everything' ? [join(config.sitelibexp ?? '', config.archname ?? '')] : [];
    const target = this.#targetLibraries.length > 0 ? await this.#targetFolders() : site;
    const others = where === 'anywhere' && this.#scope === 'everything' ? [...inc, ...site] : [];
    for (const home of [...target, ...others]) {
      const names = [...this.#listing(join(home, '.meta'))].sort(compareReleases);
      const release = names.findLast((name) => splitReleaseName(name).distribution === distribution);
      const installJson =
        release &&
        readJson<{ provides?: ProvidedPackages }>(this.#fs, join(installMetaFolder(home, release), INSTALL_JSON));
      if (installJson) return Object(installJson.provides);
    }
    return {};
  }

  /** Finds a package that is declared in another module's file. Only `distribution`, its owner, is searched. */
  async findInner(module: string, distribution: string): Promise<FoundModule | undefined> {
    const { file, version } = Object((await this.packagesOf(distribution, 'anywhere'))[module]);
    const outer = typeof file === 'string' && /^(?:lib\/)?(.+)\.pm$/.exec(file)?.[1]?.replaceAll('/', '::');
    if (!outer || !(await this.find(outer))) return undefined;
    return { isCore: false, version: async () => (version === undefined ? undefined : String(version)) };
  }

  #listing(folder: string): Set<string> {
    const list = () => ignoringErrors(UNREACHABLE, () => this.#fs.readDirectory(folder))?.map(({ name }) => name);
    const listing = this.#listings.get(folder) ?? new Set(list());
    this.#listings.set(folder, listing);
    return listing;
  }

  async #targetFolders(): Promise<string[]> {
    const { archname = '' } = (await this.#perl.target()).config;
    return this.#targetLibraries.flatMap((folder) => [join(folder, archname), folder]);
  }

  /** Checks the folder's listing first, which avoids most file tests, and matches the top name's case on every disk. */
  #search(module: string, folders: readonly string[]): string | undefined {
    const file = fileOfModule(module);
    const top = file.split('/', 1)[0] ?? '';
    const hasFile = (folder: string) => this.#listing(folder).has(top) && this.#isFile(`${folder}/${file}`);
    const folder = folders.find(hasFile);
    return folder && join(folder, file);
  }

  #moduleAt(file: string, isCore: boolean): FoundModule {
    let reading: Promise<string | null> | undefined;
    const read = () => (reading ??= readModuleVersion(this.#fs, file, this.#perl.evaluate));
    return { isCore, version: async () => (await read()) ?? undefined };
  }

  async #findUncached(module: string): Promise<FoundModule | undefined> {
    const { config, inc } = await this.#perl.target();
    if (module === 'perl')
      return { isCore: true, version: async () => PerlVersion.parse(config.version ?? '')?.toDecimal() };
    const coreFolders = [config.archlibexp, config.privlibexp].flatMap((folder) => folder || []);
    const inTarget = this.#scope === 'core' ? undefined : this.#search(module, await this.#targetFolders());
    if (this.#scope === 'everything') {
      const file = this.#search(module, [perlLibrary]) ?? inTarget ?? this.#search(module, inc);
      // Debian has a second copy of a few core modules, which perl finds first.
      const isCore =
        [perlLibrary, ...coreFolders].some((folder) => file?.startsWith(`${folder}/`)) ||
        /\/perl-base\//.test(file ?? '');
      return file === undefined ? undefined : this.#moduleAt(file, isCore);
    }
    if (inTarget) return this.#moduleAt(inTarget, false);

    // As in Carton: use the version that this perl was released with, unless a packager has left the module out.
    const listed = await this.#perl.coreList();
    const vendorFolders = listed ? [config.vendorarchexp, config.vendorlibexp].flatMap((folder) => folder || []) : [];
    const file = this.#search(module, [...coreFolders, ...vendorFolders]);
    if (!listed) return file === undefined ? undefined : this.#moduleAt(file, true);
    const isThere = Object.hasOwn(listed, module) && (file !== undefined || this.#perl.interpreter.kind === 'bundled');
    return isThere ? { isCore: true, version: async () => listed[module] ?? undefined } : undefined;
  }
}
