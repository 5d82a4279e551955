import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import type { PerlConfig, PerlTarget } from '../perl/interpreter.ts';
import { asHash, asList, asText, isTrue, type PerlHash, type PerlValue } from '../perl/values.ts';
import type { Environment } from '../support/process.ts';
import type { AttributeName } from './attributes/attribute-names.ts';
import { SECTIONS } from './sections/section-names.ts';

/** A method returns one value, or a list as an array. */
export type MakeMakerMethod = (dist: Distribution, args: PerlValue[]) => MethodResult | Promise<MethodResult>;
// biome-ignore lint/suspicious/noConfusingVoidType: init methods return nothing
type MethodResult = PerlValue | undefined | void;

type AttributeValues = { readonly [Name in AttributeName]?: PerlValue | undefined };

/** The author's side of a distribution: the Makefile.PL that is running. */
export interface AuthorCode {
  /** The methods that the author has replaced. */
  readonly overridden: ReadonlySet<string>;
  /** Calls the author's method once for each argument list, and returns each call's return values. */
  callEach(method: string, argumentLists: PerlValue[][]): Promise<PerlValue[][]>;
  evaluate(perlCode: string): Promise<string | null>;
  runConfigure(): Promise<void>;
  runHints(file: string): Promise<void>;
  runSubdirectory(folder: string): Promise<void>;
  warn(text: string): void;
  print(text: string): void;
}

/** Choices that come from modmake's own flags rather than from attributes. */
export interface ToolSettings {
  /** The command that runs the target perl. */
  perlCommand?: readonly string[];
  xsubpp?: 'system';
  /** A program that compilers are run through, or `none`. */
  launcher?: string;
  hideSymbols?: boolean;
  /** modmake started perl, and reports progress itself. */
  quiet?: boolean;
  /** Skip the prerequisite check, unless PREREQ_FATAL is set: other releases in this run may provide them. */
  deferPrerequisites?: boolean;
  /** Skip the check for files that MANIFEST lists but are missing, because nobody would see its warning. */
  skipKitCheck?: boolean | undefined;
}

export interface DistributionContext {
  folder: string;
  fs: FileSystem;
  target: PerlTarget;
  env: Environment;
  settings: ToolSettings;
  methods: Readonly<Record<string, MakeMakerMethod>>;
  author: AuthorCode;
}

/** A property of a file or folder that the configuration depends on. When it changes, configure runs again. */
export interface ConfigureInput {
  kind: 'content' | 'version' | 'pod' | 'listing';
  path: string;
  /** The input's current value, if the caller has already computed it. */
  value?: string | undefined;
}

/** One WriteMakefile call: the attributes that Perl sees as `$self`, plus the folder, target perl and environment. */
export class Distribution {
  readonly values: PerlHash;
  readonly folder: string;
  readonly fs: FileSystem;
  readonly settings: ToolSettings;
  readonly author: AuthorCode;
  readonly #methods: Readonly<Record<string, MakeMakerMethod>>;
  target: PerlTarget;
  env: Environment;
  parent: Distribution | undefined;
  /** The subdirectories whose Makefile has been written. */
  children: Distribution[] = [];
  /** The program that configures this folder, and its arguments. */
  script = 'Makefile.PL';
  scriptArguments: string[] = [];
  configureInputs: ConfigureInput[] = [];
  /** The Makefile's sections. An author may have added to them. */
  sections: readonly string[] = SECTIONS;
  makefileText = '';
  /** A copy of the distribution, without the author's overrides, taken when its Makefile was generated. */
  snapshot: Distribution | undefined;
  /** In a copy made by `withoutOverrides`: the names of the overrides that it omits. */
  overridesLeftOut: ReadonlySet<string> | undefined;
  /** WriteEmptyMakefile was called: there is nothing to build. */
  isEmpty = false;

  constructor(values: PerlHash, context: DistributionContext) {
    this.values = values;
    this.folder = context.folder;
    this.fs = context.fs;
    this.target = context.target;
    this.env = context.env;
    this.settings = context.settings;
    this.author = context.author;
    this.#methods = context.methods;
  }

  get config(): PerlConfig {
    return this.target.config;
  }

  /** Debian patches its MakeMaker, and the installed tree must match. */
  get isDebian(): boolean {
    return /(^|\s)-DDEBIAN(\s|$)/.test(this.config.ccflags ?? '');
  }

  get root(): Distribution {
    return this.parent?.root ?? this;
  }

  path(relative: string): string {
    return resolve(this.folder, relative);
  }

  text(name: AttributeName): string {
    return asText(this.values[name]);
  }

  flag(name: AttributeName): boolean {
    return isTrue(this.values[name]);
  }

  list(name: AttributeName): string[] {
    return asList(this.values[name]);
  }

  hash(name: AttributeName): PerlHash {
    return asHash(this.values[name]);
  }

  /** A hash's pairs of strings, sorted by key. */
  pairs(name: AttributeName): [string, string][] {
    const hash = this.hash(name);
    return Object.keys(hash)
      .sort()
      .map((key) => [key, asText(hash[key])]);
  }

  /** Whether the author or the user passed this attribute. */
  wasGiven(name: AttributeName): boolean {
    return isTrue(this.hash('ARGS')[name]);
  }

  skips(section: string): boolean {
    return isTrue(this.hash('SKIPHASH')[section]);
  }

  set(values: AttributeValues): void {
    Object.assign(this.values, values);
  }

  /** Sets each attribute whose current value is false in Perl's sense. */
  setDefaults(values: AttributeValues): void {
    for (const [name, value] of Object.entries(values)) {
      if (!isTrue(this.values[name])) this.values[name] = value;
    }
  }

  dependOn(kind: ConfigureInput['kind'], path: string, value?: string): void {
    this.configureInputs.push({ kind, path: this.path(path), value });
  }

  /** Calls modmake's implementation of a method and ignores any override, as `SUPER::` does. */
  async callOwn(method: string, args: PerlValue[]): Promise<PerlValue[]> {
    const implementation = this.#methods[method];
    if (!implementation) throw new Error(`no method ${method}`);
    const result = await implementation(this, args);
    if (result === undefined) return [];
    return Array.isArray(result) ? result : [result];
  }

  /** Calls a method once for each argument list: the author's version if there is one. */
  async callEach(method: string, argumentLists: PerlValue[][]): Promise<PerlValue[][]> {
    if (this.author.overridden.has(method)) return this.author.callEach(method, argumentLists);
    return Promise.all(argumentLists.map((args) => this.callOwn(method, args)));
  }

  async callForList(method: string, ...args: PerlValue[]): Promise<PerlValue[]> {
    return (await this.callEach(method, [args]))[0] ?? [];
  }

  async call(method: string, ...args: PerlValue[]): Promise<string> {
    return asText((await this.callForList(method, ...args))[0]);
  }

  /** A copy that ignores the author's overrides, used to find out what the attributes alone would build. */
  withoutOverrides(): Distribution {
    const silent = () => {};
    const author = { ...this.author, overridden: new Set<string>(), warn: silent, print: silent };
    const { folder, fs, target, env, settings } = this;
    const copy = new Distribution(
      // Five times as fast as a spread, for this many keys.
      Object.assign(Object.create(null), this.values),
      { folder, fs, target, env, settings, author, methods: this.#methods },
    );
    const { parent, children, script, scriptArguments } = this;
    const overridesLeftOut = this.overridesLeftOut ?? new Set(this.author.overridden);
    return Object.assign(copy, { parent, children, script, scriptArguments, overridesLeftOut });
  }
}
