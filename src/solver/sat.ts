// A small SAT engine: unit propagation with two watched literals, and clause learning at the first unique implication
// point, as in MiniSat. It knows nothing of releases, and leaves the choice of each decision to its caller.

/** A statement about a subject, or its negation. */
export class Literal<Subject> {
  readonly subject: Subject;
  readonly isPositive: boolean;
  readonly not: Literal<Subject>;
  /** If neither it nor its negation is true, it is undecided. */
  isTrue = false;
  /** The number of decisions that had been made when it became true. */
  level = 0;
  /** The clause, or the one other literal, that made this literal true. Undefined for an assumption or a decision. */
  reason: Clause<Subject> | Literal<Subject> | undefined = undefined;
  /** Most clauses have two literals, and are stored here as implications. */
  readonly implies: Literal<Subject>[] = [];
  watchedBy: Clause<Subject>[] = [];
  /** At most one literal of the group is true. It includes this one. Implications would take quadratic space. */
  group: readonly Literal<Subject>[] | undefined = undefined;

  constructor(subject: Subject, negationOf?: Literal<Subject>) {
    this.subject = subject;
    this.isPositive = !negationOf;
    this.not = negationOf ?? new Literal(subject, this);
  }
}

/** At least one of the literals is true. The first two are watched. */
export interface Clause<Subject> {
  literals: Literal<Subject>[];
  /** For a learned clause: the clauses that it was derived from. */
  derivedFrom?: Clause<Subject>[];
}

/** Why a clause is false or a literal is true: the original clauses, assumptions and decisions that cause it. */
export interface Proof<Subject> {
  clauses: Clause<Subject>[];
  premises: Literal<Subject>[];
}

function reasonFor<Subject>(literal: Literal<Subject>): Clause<Subject> | undefined {
  const { reason } = literal;
  return reason instanceof Literal ? { literals: [literal, reason.not] } : reason;
}

/** `literals` must all be true. */
export function proofOf<Subject>(literals: readonly Literal<Subject>[], conflict?: Clause<Subject>): Proof<Subject> {
  const clauses = new Set(conflict ? [conflict] : []);
  const premises: Literal<Subject>[] = [];
  const causes = new Set(literals);
  for (const literal of causes) {
    const reason = reasonFor(literal);
    if (reason) clauses.add(reason);
    else premises.push(literal);
    for (const other of reason?.literals ?? []) if (other !== literal) causes.add(other.not);
  }
  for (const { derivedFrom = [] } of clauses) for (const each of derivedFrom) clauses.add(each);
  return { clauses: [...clauses].filter(({ derivedFrom }) => !derivedFrom), premises };
}

/** Add all clauses before the first call of `propagate`, or straight after `restart`. */
export class Sat<Subject> {
  readonly #trail: Literal<Subject>[] = [];
  /** The index of each decision in the trail. */
  readonly #decisions: number[] = [];
  /** The assumptions, and the original clauses that have one literal. */
  readonly #units: [Literal<Subject>, Clause<Subject> | undefined][] = [];
  readonly #learned: Clause<Subject>[] = [];
  #propagated = 0;
  #conflict: Clause<Subject> | undefined;

  get level(): number {
    return this.#decisions.length;
  }

  addImplication(from: Literal<Subject>, to: Literal<Subject>): void {
    from.implies.push(to);
    to.not.implies.push(from.not);
  }

  removeImplication(from: Literal<Subject>, to: Literal<Subject>): void {
    from.implies.splice(from.implies.indexOf(to), 1);
    to.not.implies.splice(to.not.implies.indexOf(from.not), 1);
  }

  allowOnlyOne(literals: readonly Literal<Subject>[]): void {
    for (const literal of literals) literal.group = literals;
  }

  addClause(clause: Clause<Subject>): void {
    const [first, second] = clause.literals as [Literal<Subject>, Literal<Subject>?];
    if (clause.derivedFrom) this.#learned.push(clause);
    if (!second) {
      if (!clause.derivedFrom) this.#units.push([first, clause]);
      this.#assign(first, clause);
      return;
    }
    first.watchedBy.push(clause);
    second.watchedBy.push(clause);
  }

  /** Call it before any clause is added. */
  assume(literal: Literal<Subject>): void {
    this.#units.push([literal, undefined]);
    this.#assign(literal, undefined);
  }

  /** Drops every decision, propagated literal and learned clause, so that the original clauses can be changed. */
  restart(): void {
    for (const literal of this.#trail.splice(0)) literal.isTrue = false;
    for (const literal of new Set(this.#learned.splice(0).flatMap(({ literals }) => literals.slice(0, 2)))) {
      literal.watchedBy = literal.watchedBy.filter(({ derivedFrom }) => !derivedFrom);
    }
    this.#decisions.length = 0;
    this.#propagated = 0;
    this.#conflict = undefined;
    for (const [literal, reason] of this.#units) this.#assign(literal, reason);
  }

  decide(literal: Literal<Subject>): void {
    this.#decisions.push(this.#trail.length);
    this.#assign(literal, undefined);
  }

  /** Propagates, and backtracks after each conflict. Returns a proof if a conflict depends on no decision. */
  propagate(): Proof<Subject> | undefined {
    for (;;) {
      while (!this.#conflict && this.#propagated < this.#trail.length) {
        const literal = this.#trail[this.#propagated++] as Literal<Subject>;
        for (const implied of literal.implies) this.#assign(implied, literal);
        if (literal.group) for (const other of literal.group) if (other !== literal) this.#assign(other.not, literal);
        if (literal.not.watchedBy.length > 0) this.#visitWatches(literal.not);
      }
      const conflict = this.#conflict;
      if (!conflict) return undefined;
      if (this.level === 0)
        return proofOf(
          conflict.literals.map(({ not }) => not),
          conflict,
        );
      this.#conflict = undefined;
      const learned = this.#analyse(conflict);
      this.#undoTo(learned.literals[1]?.not.level ?? 0);
      this.addClause(learned);
      this.#assign(learned.literals[0] as Literal<Subject>, learned);
    }
  }

  #assign(literal: Literal<Subject>, reason: Literal<Subject>['reason']): void {
    if (literal.isTrue) return;
    if (literal.not.isTrue) {
      this.#conflict ??= reason instanceof Literal ? { literals: [literal, reason.not] } : reason;
      return;
    }
    literal.isTrue = true;
    literal.level = this.level;
    literal.reason = reason;
    this.#trail.push(literal);
  }

  /** Moves each watch on `falsified` to a literal that is not false. If there is none, asserts the other watch. */
  #visitWatches(falsified: Literal<Subject>): void {
    falsified.watchedBy = falsified.watchedBy.filter((clause) => {
      const { literals } = clause;
      const other = literals[literals[0] === falsified ? 1 : 0] as Literal<Subject>;
      if (other.isTrue) return true;
      const at = literals.findLastIndex((each) => !each.not.isTrue);
      if (at < 2) {
        this.#assign(other, clause);
        return true;
      }
      const next = literals[at] as Literal<Subject>;
      literals[literals[0] === falsified ? 0 : 1] = next;
      literals[at] = falsified;
      next.watchedBy.push(clause);
      return false;
    });
  }

  /** Learns a clause: replaces this level's literals by their reasons until one is left, and puts that one first. */
  #analyse(conflict: Clause<Subject>): Clause<Subject> {
    const derivedFrom: Clause<Subject>[] = [];
    const seen = new Set<Literal<Subject>>();
    const earlier: Literal<Subject>[] = [];
    let [clause, unresolved, at] = [conflict, 0, this.#trail.length];
    for (;;) {
      derivedFrom.push(clause);
      for (const { not: cause } of clause.literals) {
        if (!cause.isTrue || seen.has(cause)) continue;
        seen.add(cause);
        if (cause.level === this.level) unresolved++;
        else earlier.push(cause);
      }
      do at--;
      while (!seen.has(this.#trail[at] as Literal<Subject>));
      const latest = this.#trail[at] as Literal<Subject>;
      if (--unresolved === 0) {
        earlier.sort((left, right) => right.level - left.level);
        return { literals: [latest, ...earlier].map(({ not }) => not), derivedFrom };
      }
      clause = reasonFor(latest) as Clause<Subject>;
    }
  }

  #undoTo(level: number): void {
    const [start = 0] = this.#decisions.splice(level);
    for (const literal of this.#trail.splice(start)) literal.isTrue = false;
    this.#propagated = start;
  }
}
