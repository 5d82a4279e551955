// Authors' rules rarely declare all their prerequisites, so `make -j` is not safe. This simulates a serial make up
// to the last compile, and lists that work as separate make calls, in which modmake's own compiles and links can run
// in parallel. A plain make then does the rest.
import { posix } from 'node:path';
import { readText } from '../../fs/files.ts';
import { commandLineToArgv } from '../../support/shell.ts';
import { literalArgument } from '../make/quoting.ts';
import { MakefileText, type MakeRule, NeedsMake } from '../make/reader.ts';
import { objectsLandInTopFolder } from '../recipes.ts';
import type { FolderPlan } from './folder-plan.ts';
import { isNoop, RuleGraph } from './rule-graph.ts';

/** The folder, Makefile and arguments of a make call. */
interface MakeInvocation {
  cwd: string;
  /** The Makefile's name, and the macros that the folders above pass down. */
  makefile: string;
  settings: string[];
}

export interface EarlyMakeCall extends MakeInvocation {
  /** Each goal of a `compile` can run as a separate call. See RULE_KINDS in rule-graph.ts for the other kinds. */
  kind: 'own' | 'generate' | 'other' | 'compile' | 'link';
  goals: string[];
  /**
   * For `generate`: the files that the author's rules write. For `compile` and `link`: the files that `make -q` must
   * find up to date before the call starts.
   */
  files: string[];
}

class FolderWalk {
  readonly #folder: FolderPlan;
  readonly #invocation: MakeInvocation;
  readonly #tree: TreeWalk;
  readonly #graph: RuleGraph;
  readonly #visited = new Set<string>();
  readonly #leadsToCompileCache = new Map<string, boolean>();
  /** Compiles and links are deferred until the folder's sources are generated, so that they never overlap with that. */
  readonly #deferred: EarlyMakeCall[] = [];
  readonly #pooled = new Set<string>();

  constructor(folder: FolderPlan, invocation: MakeInvocation, tree: TreeWalk) {
    const { dist } = folder;
    const actual = new MakefileText(readText(dist.fs, dist.path(invocation.makefile)), dist.env);
    actual.override(invocation.settings);
    this.#folder = folder;
    this.#invocation = invocation;
    this.#tree = tree;
    this.#graph = new RuleGraph(dist, actual, folder.macros);
  }

  #add(calls: EarlyMakeCall[], kind: EarlyMakeCall['kind'], goal: string, files: string[] = []): void {
    const last = calls.at(-1);
    const isSerial = (other: string) => other === 'own' || other === 'generate';
    if (last?.cwd !== this.#invocation.cwd || !(last.kind === kind || (isSerial(last.kind) && isSerial(kind)))) {
      calls.push({ ...this.#invocation, kind, goals: [goal], files });
      return;
    }
    if (kind === 'generate') last.kind = kind;
    last.goals.push(goal);
    last.files = [...new Set([...last.files, ...files])];
  }

  #flushDeferred(): void {
    this.#tree.calls.push(...this.#deferred.splice(0));
  }

  #isCompile(target: string): boolean {
    return target.endsWith(this.#folder.dist.text('OBJ_EXT')) && this.#graph.kindOf(target) === 'own';
  }

  #subdirectoryOf({ recipe: [line = ''] }: MakeRule): string | undefined {
    return this.#folder.dist.list('DIR').find((name) => line.startsWith(`$(NOECHO) cd ${literalArgument(name)} && `));
  }

  #leadsToCompile(target: string): boolean {
    if (!this.#leadsToCompileCache.has(target)) {
      this.#leadsToCompileCache.set(target, false);
      const compilesHere =
        this.#isCompile(target) || (target === 'subdirs' && this.#folder.dist.list('DIR').length > 0);
      this.#leadsToCompileCache.set(
        target,
        compilesHere || this.#graph.prerequisitesOf(target).some((next) => this.#leadsToCompile(next)),
      );
    }
    return this.#leadsToCompileCache.get(target) ?? false;
  }

  #addSerialCall(target: string): void {
    const graph = this.#graph;
    const kind = graph.transitiveKindOf(target);
    if (kind === 'none') return;
    const reached = [...graph.reachedFrom(target)];
    for (const done of reached) this.#visited.add(done);
    if (kind === 'other') this.#flushDeferred();
    const generated = reached.filter((file) => graph.kindOf(file) === 'generate');
    this.#add(this.#tree.calls, kind, target, generated);
  }

  #defer(kind: 'compile' | 'link', target: string): void {
    const needed = this.#graph.prerequisitesOf(target);
    const made = needed.filter((file) => !this.#pooled.has(file) && this.#graph.transitiveKindOf(file) !== 'none');
    this.#pooled.add(target);
    this.#add(this.#deferred, kind, target, made);
    if (kind === 'link') this.#flushDeferred();
  }

  #enter(name: string): void {
    const { dist } = this.#folder;
    if (dist.children.findLast(({ folder }) => folder === dist.path(name))?.isEmpty) return;
    this.#flushDeferred();
    const [program, ...passed] = commandLineToArgv(this.#graph.index.text.expand('make $(PASTHRU)'));
    if (program !== 'make') throw new NeedsMake('PASTHRU contains shell code');
    const { cwd, makefile, settings } = this.#invocation;
    this.#tree.enter({ cwd: posix.join(cwd, name), makefile, settings: [...settings, ...passed] });
  }

  /** Make cannot run just one of a target's `::` rules, so any recipe but a no-op or a subdirectory ends the walk. */
  #visitDoubleColonRules(target: string, rules: MakeRule[]): void {
    for (const rule of rules) {
      for (const prerequisite of this.#graph.prerequisitesOf(target, [rule])) this.#visit(prerequisite);
      if (isNoop(rule)) continue;
      const subdirectory = this.#graph.isOwn(target, rule) ? this.#subdirectoryOf(rule) : undefined;
      if (subdirectory === undefined) throw new NeedsMake(`an author's rule for ${target} comes next`);
      this.#enter(subdirectory);
    }
  }

  #visit(target: string): void {
    if (this.#visited.has(target)) return;
    this.#visited.add(target);
    const graph = this.#graph;
    const rules = graph.index.rulesFor(target);
    if (!this.#leadsToCompile(target)) this.#addSerialCall(target);
    else if (rules[0]?.isDoubleColon) this.#visitDoubleColonRules(target, rules);
    else {
      for (const prerequisite of graph.prerequisitesOf(target)) this.#visit(prerequisite);
      if (this.#isCompile(target)) this.#defer('compile', target);
      else if (graph.kindOf(target) !== 'own' && graph.kindOf(target) !== 'none') {
        this.#flushDeferred();
        this.#add(this.#tree.calls, 'other', target);
      } else if (rules.some(({ section }) => /^(dynamic|static)_lib$/.test(section))) this.#defer('link', target);
    }
  }

  /** Throws NeedsMake at the first point where it cannot predict what make does. */
  walk(): void {
    const { dist } = this.#folder;
    const graph = this.#graph;
    const authorRemakesIt = ['generate', 'other'].includes(graph.transitiveKindOf(dist.text('MAKEFILE')));
    if (authorRemakesIt || objectsLandInTopFolder(dist)) throw new NeedsMake('each make call has side effects');
    try {
      this.#visit(dist.parent ? 'all' : graph.index.defaultGoal());
    } finally {
      this.#flushDeferred();
    }
  }
}

class TreeWalk {
  readonly calls: EarlyMakeCall[] = [];
  readonly #folders: readonly FolderPlan[];

  constructor(folders: readonly FolderPlan[]) {
    this.#folders = folders;
  }

  #follow(invocation: MakeInvocation): boolean {
    const folder = this.#folders.find(({ cwd }) => cwd === invocation.cwd);
    try {
      if (folder) new FolderWalk(folder, invocation, this).walk();
      return folder !== undefined;
    } catch (error) {
      if (error instanceof NeedsMake) return false;
      throw error;
    }
  }

  enter(invocation: MakeInvocation): void {
    if (!this.#follow(invocation)) this.calls.push({ ...invocation, kind: 'other', goals: ['all'], files: [] });
  }
}

/** `folders` starts with the top folder. */
export function planEarlyMakeCalls(folders: readonly FolderPlan[]): EarlyMakeCall[] {
  const tree = new TreeWalk(folders);
  tree.enter({ cwd: '.', makefile: folders[0]?.dist.text('MAKEFILE') ?? '', settings: [] });
  const calls = tree.calls.slice(0, tree.calls.findLastIndex(({ kind }) => kind === 'compile') + 1);
  const objects = calls.filter(({ kind }) => kind === 'compile').flatMap(({ goals }) => goals);
  return objects.length > 1 ? calls : [];
}
