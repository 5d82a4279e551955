import { dirname, join, normalize, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isFile, UNREACHABLE } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { sortedByBytes } from '../packlist/format.ts';
import { Packlist } from '../packlist/packlist.ts';
import type { PerlConfig, PerlTarget } from '../perl/interpreter.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Environment } from '../support/process.ts';
import { CORE } from './core.ts';
import { findHomes, findInstallsOf, findModules } from './discover.ts';
import { modulePath, PACKLIST } from './layout.ts';

export type InstalledFileType = 'prog' | 'doc' | 'all';

export interface InstalledOptions {
  fs?: FileSystem | undefined;
  /** The perl whose `%Config` and `@INC` count. `Installed.open` asks the real one. */
  target?: Pick<PerlTarget, 'config' | 'inc'> | undefined;
  /** Replaces the whole of `%Config`. */
  configOverride?: PerlConfig | undefined;
  /** Replaces `@INC`, including PERL5LIB. */
  incOverride?: readonly string[] | undefined;
  /** Searched for packlists before `@INC`, but not for versions. */
  extraLibs?: readonly string[] | undefined;
  /** Leaves `.` out of the search for packlists. */
  skipCwd?: boolean | undefined;
  /** Supplies PERL5LIB when there is neither a target nor `incOverride`. */
  env?: Environment | undefined;
}

/** Compares text, not whole folder names, as ExtUtils::Installed does, so that the results agree. */
function hasPrefix(path: string, prefix: string | undefined): boolean {
  return prefix !== undefined && path.startsWith(prefix && normalize(prefix).replace(/(.)\/$/, '$1'));
}

function isUnder(path: string, folders: readonly string[]): boolean {
  return folders.length === 0 || folders.some((folder) => hasPrefix(path, folder));
}

/** The installed modules, as ExtUtils::Installed reports them. Nothing is read until it is asked for. */
export class Installed {
  static #default: Promise<Installed> | undefined;

  readonly #fs: FileSystem;
  readonly #config: PerlConfig;
  readonly #inc: readonly string[];
  readonly #searched: readonly string[];
  readonly #packlists = new Map<string, Packlist>();
  #homes: string[] | undefined;
  #packlistFiles: Map<string, string> | undefined;

  /** Does not run perl, so it uses only the options. */
  constructor(options: InstalledOptions = {}) {
    const perl5lib = (options.env ?? process.env).PERL5LIB?.split(':').filter(Boolean) ?? [];
    const inc = options.incOverride ?? options.target?.inc ?? perl5lib;
    const searched = [...(options.extraLibs ?? []), ...inc].filter((folder) => !(options.skipCwd && folder === '.'));
    this.#fs = options.fs ?? new NodeFileSystem();
    this.#config = options.configOverride ?? options.target?.config ?? {};
    this.#inc = inc.map((folder) => resolve(folder));
    this.#searched = searched.map((folder) => resolve(folder));
  }

  /** Runs a perl (by default the first on PATH) to get the `%Config` and `@INC` that the options do not give. */
  static async open(options: InstalledOptions & { perl?: string | undefined } = {}): Promise<Installed> {
    if (options.target || (options.configOverride && options.incOverride)) return new Installed(options);
    const { chooseInterpreter } = await import('../perl/choose-interpreter.ts');
    return new Installed({ ...options, target: await (await chooseInterpreter(options.perl)).target() });
  }

  /** One instance for the whole program, opened at the first call. */
  static default(): Promise<Installed> {
    Installed.#default ??= Installed.open();
    return Installed.#default;
  }

  static setDefault(instance: Installed): void {
    Installed.#default = Promise.resolve(instance);
  }

  /** Sorted, with `Perl` for the core. */
  modules(): string[] {
    return sortedByBytes(new Set([CORE, ...this.#allPacklistFiles().keys()]));
  }

  /** `doc` selects the files in the perl's manual folders, and `prog` the other files under its prefix. */
  files(module: string, type: InstalledFileType = 'all', ...under: string[]): string[] {
    const paths = this.packlist(module).keys();
    if (!['prog', 'doc', 'all'].includes(type)) {
      throw new ModmakeError('bad-file-type', `type must be "all", "prog" or "doc", not "${type}"`);
    }
    return sortedByBytes(paths).filter((path) => this.#isOfType(path, type) && isUnder(path, under));
  }

  /** The folders that directly contain the module's `files`. */
  directories(module: string, type: InstalledFileType = 'all', ...under: string[]): string[] {
    return sortedByBytes(new Set(this.files(module, type, ...under).map((path) => dirname(path))));
  }

  /** The module's `directories` and their parents, as far up as `under`. */
  directoryTree(module: string, type: InstalledFileType = 'all', ...under: string[]): string[] {
    const tree = new Set(this.directories(module, type, ...under));
    for (const folder of tree) if (isUnder(dirname(folder), under)) tree.add(dirname(folder));
    return sortedByBytes(tree);
  }

  /** Returns the module's missing files. `remove` also deletes them from its Packlist; call its `write` to save. */
  validate(module: string, remove = false): string[] {
    return this.packlist(module).validate(remove);
  }

  packlist(module: string): Packlist {
    const options = { fs: this.#fs, config: this.#config };
    const packlist = this.#packlists.get(module) ?? new Packlist(this.#packlistFile(module), options);
    this.#packlists.set(module, packlist);
    return packlist;
  }

  /** The file that perl would load for the module, which is where its version is read. */
  versionFile(module: string): string | undefined {
    this.#packlistFile(module);
    if (module === CORE) return undefined;
    const candidates = this.#inc.map((folder) => join(folder, `${modulePath(module)}.pm`));
    return candidates.find((path) => ignoringErrors(UNREACHABLE, () => isFile(this.#fs, path)));
  }

  /** Null if the module has no file in `@INC`, or no version in it. Its code is never run with the user's rights. */
  async version(module: string): Promise<string | null> {
    if (module === CORE) return this.#config.version ?? null;
    const file = this.versionFile(module);
    if (!file) return null;
    const { readModuleVersions } = await import('../perl/module-version.ts');
    const [found] = await readModuleVersions(this.#fs, [file]);
    return found?.version ?? null;
  }

  #isOfType(path: string, type: InstalledFileType): boolean {
    if (type === 'all') return true;
    const { man1direxp, man3direxp, prefix, prefixexp } = this.#config;
    const isManual = [man1direxp, man3direxp].some((folder) => folder && hasPrefix(path, folder));
    return type === 'doc' ? isManual : !isManual && hasPrefix(path, prefix || prefixexp);
  }

  #allPacklistFiles(): Map<string, string> {
    if (this.#packlistFiles) return this.#packlistFiles;
    const modules = findModules(this.#fs, findHomes(this.#fs, this.#searched, true));
    this.#packlistFiles = new Map(modules.toReversed().map(({ name, packlist }) => [name, packlist]));
    return this.#packlistFiles;
  }

  #packlistFile(module: string): string {
    if (module === CORE) return join(this.#config.archlibexp ?? '/', PACKLIST);
    this.#homes ??= findHomes(this.#fs, this.#searched);
    const file =
      this.#packlistFiles?.get(module) ??
      findInstallsOf(this.#fs, this.#homes, module)[0]?.packlist ??
      this.#allPacklistFiles().get(module);
    if (file === undefined) throw new ModmakeError('not-installed', `${module} is not installed`);
    return file;
  }
}
