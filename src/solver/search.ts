// Version selection by conflict-driven search with learning, as in PubGrub. Modules move between distributions, so a
// requirement is on a module, and a decision selects a release. formula.ts states the rules as clauses, and sat.ts
// propagates them.
//
// The search visits the requirements of the problem and of the selected releases, by priority and then in the order
// that it found them. For each, it selects the first candidate that is not ruled out. If that causes a conflict, the
// SAT engine learns a clause that rules out the cause and undoes decisions, and the search backtracks to the same
// point. A conflict that depends on no decision proves that there is no solution.
//
// So each step selects the first candidate that is part of any solution, given the earlier steps. Unknown metadata is
// assumed to cause no conflict, and new metadata can only rule candidates out. A complete solution is therefore always
// the same, whatever else the provider knew at the time, and in whatever order it learned it.
import type { Formula, ReleaseVariable, RequirementVariable, Variable } from './formula.ts';
import { INSTALLED, meets, type NamedRelease, type Requirement, type SolverProblem } from './provider.ts';
import type { Proof } from './sat.ts';

export interface SearchStep<Release> {
  variable: RequirementVariable<Release>;
  /** As stated by the problem, or else by the first selected release that has this requirement. */
  requirement: Requirement;
  /** Undefined if the requirement waits for more candidates. */
  choice: ReleaseVariable<Release> | typeof INSTALLED | undefined;
}

export interface SearchResult<Release extends NamedRelease> {
  steps: SearchStep<Release>[];
  /** The selected releases that perl would load the module from. */
  selectedWith(module: string): ReleaseVariable<Release>[];
}

export interface Conflict<Release> {
  conflict: Proof<Variable<Release>>;
}

/** The search's state before a decision. Its lists only grow until a backtrack, so their lengths are enough. */
interface Checkpoint {
  steps: number;
  visited: number;
  queues: { length: number; next: number }[];
}

class Search<Release extends NamedRelease> {
  readonly #problem: SolverProblem<Release>;
  readonly #formula: Formula<Release>;
  readonly #steps: SearchStep<Release>[] = [];
  readonly #visited: Variable<Release>[] = [];
  readonly #isVisited = new Set<Variable<Release>>();
  /** The selected releases that perl would load each module from. May include releases that a backtrack has undone. */
  readonly #selectedByModule = new Map<string, ReleaseVariable<Release>[]>();
  /** One queue of requirements for each priority. The items before `next` are decided. */
  readonly #queues: { items: Omit<SearchStep<Release>, 'choice'>[]; next: number }[] = [];
  readonly #checkpoints: Checkpoint[] = [];

  constructor(problem: SolverProblem<Release>, formula: Formula<Release>) {
    this.#problem = problem;
    this.#formula = formula;
  }

  run(): SearchResult<Release> | Conflict<Release> {
    const { sat, requirements, pinned } = this.#formula;
    this.#enqueue(requirements, this.#problem.requirements);
    for (const release of pinned) this.#select(release);
    for (;;) {
      const conflict = sat.propagate();
      if (conflict) return { conflict };
      if (sat.level < this.#checkpoints.length) this.#backtrackTo(sat.level);
      const queue = this.#queues.find(({ items, next }) => next < items.length);
      const item = queue?.items[queue.next];
      if (!queue || !item) return { steps: this.#steps, selectedWith: (module) => this.#selectedWith(module) };
      const choice = this.#choose(item.variable);
      if (choice && choice !== INSTALLED) {
        if (!choice.literal.isTrue) this.#decide(choice);
        this.#select(choice);
      }
      queue.next++;
      this.#steps.push({ variable: item.variable, requirement: item.requirement, choice });
    }
  }

  #visit(variable: Variable<Release>): boolean {
    if (this.#isVisited.has(variable)) return false;
    this.#isVisited.add(variable);
    this.#visited.push(variable);
    return true;
  }

  #enqueue(variables: readonly RequirementVariable<Release>[], stated: readonly Requirement[]): void {
    variables.forEach((variable, index) => {
      if (!this.#visit(variable)) return;
      const requirement = stated[index] as Requirement;
      const priority = this.#problem.priority(requirement.module);
      while (this.#queues.length <= priority) this.#queues.push({ items: [], next: 0 });
      this.#queues[priority]?.items.push({ variable, requirement });
    });
  }

  #select(release: ReleaseVariable<Release>): void {
    if (!this.#visit(release)) return;
    this.#enqueue(release.requires, release.stated);
    for (const module of release.loadedModules) {
      this.#selectedByModule.set(module, [...this.#selectedWith(module).filter((each) => each !== release), release]);
    }
  }

  #selectedWith(module: string): ReleaseVariable<Release>[] {
    return this.#selectedByModule.get(module)?.filter((each) => this.#isVisited.has(each)) ?? [];
  }

  #choose({ requirement, candidates, hasAllCandidates }: RequirementVariable<Release>): SearchStep<Release>['choice'] {
    if (candidates[0] === INSTALLED) return INSTALLED;
    // Prefer a release that is already selected and has the module, if it is a candidate or may still become one.
    const selected = this.#selectedWith(requirement.module);
    const reusable = selected.find((each) => candidates.includes(each));
    if (reusable || (selected.length > 0 && !hasAllCandidates)) return reusable;
    return candidates.find(
      (each) => each === INSTALLED || (!each.literal.not.isTrue && meets(each.metadata, requirement)),
    );
  }

  #decide(release: ReleaseVariable<Release>): void {
    const queues = this.#queues.map(({ items, next }) => ({ length: items.length, next }));
    this.#checkpoints.push({ steps: this.#steps.length, visited: this.#visited.length, queues });
    this.#formula.sat.decide(release.literal);
  }

  #backtrackTo(level: number): void {
    const [{ steps, visited, queues }] = this.#checkpoints.splice(level) as [Checkpoint];
    this.#steps.length = steps;
    for (const variable of this.#visited.splice(visited)) this.#isVisited.delete(variable);
    for (const [priority, queue] of this.#queues.entries()) {
      queue.items.length = queues[priority]?.length ?? 0;
      queue.next = queues[priority]?.next ?? 0;
    }
  }
}

export function search<Release extends NamedRelease>(
  problem: SolverProblem<Release>,
  formula: Formula<Release>,
): SearchResult<Release> | Conflict<Release> {
  return new Search(problem, formula).run();
}
