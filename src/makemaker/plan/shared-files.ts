// Share folders reach blib through `config ::` rules that do nothing but copy. Those are read here, so that they
// need no make. A rule with any other command is left where it is.
import { posix } from 'node:path';
import { isDirectory, isFile, isInside, readText } from '../../fs/files.ts';
import { commandLineToArgv } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { type MakefileText, type MakeRule, NeedsMake } from '../make/reader.ts';

export interface SharedFile {
  from: string;
  to: string;
  /** True for a file copied by `cp`. A file copied like a module is read-only. */
  writable: boolean;
}

const COPY_AS_MODULES = /^\$\(ABSPERLRUN\) -MExtUtils::Install -e 'pm_to_blib\(\{@ARGV\}, [^,;]*\)' -- /;
const COPY_FOLDER = /^\$\(MOD_INSTALL\)\s/;

function notUnderstood(): never {
  throw new NeedsMake('a rule does more than copy');
}

/** Simulates the copy commands, to find the files that they would put in an empty blib. */
class CopySimulator {
  readonly files = new Map<string, SharedFile>();
  readonly #folders = new Set<string>();
  readonly #dist: Distribution;
  readonly #makefile: MakefileText;
  readonly #libraries: string[];

  constructor(dist: Distribution, makefile: MakefileText) {
    this.#dist = dist;
    this.#makefile = makefile;
    this.#libraries = makefile.words('$(INST_LIB) $(INST_ARCHLIB)').map((folder) => dist.path(folder));
  }

  #isInBlib(path: string): boolean {
    const absolute = this.#dist.path(path);
    return this.#libraries.some((library) => isInside(absolute, library));
  }

  #destination(path: string): string {
    return this.#isInBlib(path) ? posix.join(path, '.').replace(/\/$/, '') : notUnderstood();
  }

  #copy(from: string, to: string, writable: boolean): void {
    const { fs } = this.#dist;
    const [source, destination] = [this.#dist.path(from), this.#destination(to)];
    if (!isFile(fs, source) || this.#isInBlib(from) || this.#folders.has(destination)) notUnderstood();
    // The copy commands differ in whether and where they AutoSplit an AutoLoader module.
    if (from.endsWith('.pm') && readText(fs, source).includes('AutoLoader')) notUnderstood();
    this.files.set(destination, { from, to: destination, writable });
  }

  #copyFolder(from: string, to: string): void {
    const dist = this.#dist;
    const maySkip = isFile(dist.fs, dist.path('INSTALL.SKIP')) || dist.env.EU_INSTALL_SITE_SKIPFILE;
    if (maySkip || !isDirectory(dist.fs, dist.path(from))) notUnderstood();
    dist.dependOn('listing', from);
    for (const { name, kind } of dist.fs.readDirectory(dist.path(from))) {
      if (kind === 'directory') this.#copyFolder(`${from}/${name}`, `${to}/${name}`);
      else if (name !== '.exists') this.#copy(`${from}/${name}`, `${to}/${name}`, false);
    }
  }

  #remove(path: string): void {
    const gone = this.#destination(path);
    for (const to of this.files.keys()) if (to === gone || isInside(to, gone)) this.files.delete(to);
  }

  /** Splits a command into arguments. Throws NeedsMake if it needs a shell. */
  #words(command: string): string[] {
    const words = commandLineToArgv(this.#makefile.expand(command));
    return words[0] === '/bin/sh' ? notUnderstood() : words;
  }

  #pairs(text: string): [string, string][] {
    const words = this.#words(text);
    if (words.length % 2 !== 0) notUnderstood();
    return words.flatMap((from, index) => (index % 2 === 0 ? [[from, words[index + 1] ?? '']] : []));
  }

  #runTool([tool, first = '', second = '', ...more]: string[]): void {
    if (tool === ':') return;
    if (more.length > 0 || second === '') notUnderstood();
    if (tool === 'cp' && this.#folders.has(posix.dirname(this.#destination(second)))) this.#copy(first, second, true);
    else if (tool === 'mkdir' && first === '-p') this.#folders.add(this.#destination(second));
    else if (tool === 'rm' && first === '-rf') this.#remove(second);
    else if (tool !== 'chmod' || first !== '755' || !this.#folders.has(this.#destination(second))) notUnderstood();
  }

  run(line: string): void {
    const command = line.replace(/^(\$\(NOECHO\)|@)\s*/, '');
    if (COPY_AS_MODULES.test(command)) {
      for (const [from, to] of this.#pairs(command.replace(COPY_AS_MODULES, ''))) this.#copy(from, to, false);
    } else if (COPY_FOLDER.test(command)) {
      for (const [from, to] of this.#pairs(command.replace(COPY_FOLDER, ''))) this.#copyFolder(from, to);
    } else this.#runTool(this.#words(command));
  }

  /** Tests may look for an empty folder, but the direct plan creates only the folders that contain files. */
  leavesEmptyFolder(): boolean {
    const files = [...this.files.keys()];
    return [...this.#folders].some((folder) => !files.some((to) => isInside(to, folder)));
  }
}

function doesNothing(makefile: MakefileText, target: string): boolean {
  const rules = makefile.rules.filter(({ targets }) => makefile.words(targets).includes(target));
  const isNoop = ({ prerequisites, recipe }: MakeRule) =>
    prerequisites.trim() === '' && recipe.every((line) => /^@?\s*:$/.test(makefile.expand(line)));
  return rules.length > 0 && rules.every(isNoop);
}

/** If the author's `config ::` rules only copy files, removes them from `makefile` and returns those files. */
export function takeSharedFiles(dist: Distribution, makefile: MakefileText): SharedFile[] {
  const start = makefile.rules.findIndex(({ section }) => section === 'selfdocument');
  const isAdded = ({ targets, isDoubleColon, section }: MakeRule) =>
    targets.trim() === 'config' && isDoubleColon && section !== 'selfdocument';
  const added = start < 0 ? [] : makefile.rules.slice(start).filter(isAdded);
  if (added.length === 0) return [];
  try {
    const copying = new CopySimulator(dist, makefile);
    for (const { prerequisites, recipe } of added) {
      if (!makefile.words(prerequisites).every((target) => doesNothing(makefile, target))) return [];
      for (const line of recipe) copying.run(line);
    }
    if (copying.leavesEmptyFolder()) return [];
    for (const rule of added) makefile.rules.splice(makefile.rules.indexOf(rule), 1);
    const files = [...copying.files.values()];
    for (const folder of new Set(files.map(({ from }) => posix.dirname(from)))) dist.dependOn('listing', folder);
    return files;
  } catch (error) {
    if (error instanceof NeedsMake) return [];
    throw error;
  }
}
