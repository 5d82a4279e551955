// Decides whether an author's make text can change what a goal does. It compares the actual Makefile with the
// "plain" Makefile, which the attributes alone would generate, over every rule that the goal can reach.
import type { Environment } from '../../support/process.ts';
import { type MakefileText, type MakeRule, NeedsMake } from './reader.ts';

const SOURCE_SUFFIXES = ['.xs', '.c', '.C', '.cc', '.cpp', '.cxx'];
const SPECIAL_MACRO = /^(SHELL|VPATH|MAKEFLAGS|\.\w+)$/;

export class RuleIndex {
  readonly text: MakefileText;
  readonly byTarget = new Map<string, MakeRule[]>();

  constructor(text: MakefileText) {
    this.text = text;
    for (const rule of text.rules) {
      for (const target of text.words(rule.targets).map(withoutDot)) {
        this.byTarget.set(target, [...this.rulesFor(target), rule]);
      }
    }
  }

  rulesFor(target: string): MakeRule[] {
    return this.byTarget.get(target) ?? [];
  }

  prerequisitesOf(target: string): string[] {
    return this.rulesFor(target).flatMap((rule) => this.text.words(rule.prerequisites).map(withoutDot));
  }

  /** What make builds when it is given no goal. */
  defaultGoal(): string {
    return [...this.byTarget.keys()].find((target) => !/^\.[^/]*$|%/.test(target)) ?? '';
  }

  /** One string for each rule of the target, with macros expanded, for comparing rules. */
  signatures(target: string, withPrerequisites: boolean): string[] {
    const rules = this.rulesFor(target).filter((rule) => withPrerequisites || rule.recipe.length > 0);
    return rules.map((rule) => {
      const parts = withPrerequisites ? [rule.prerequisites, ...rule.recipe] : rule.recipe;
      return parts.map((part) => this.text.words(part).join(' ')).join('\n');
    });
  }
}

function withoutDot(path: string): string {
  return path.replace(/^(\.\/)+/, '');
}

/** Suffix rules, pattern rules and special targets can apply anywhere. */
function appliesEverywhere(target: string): boolean {
  return !['.PHONY', '.OPTIONAL'].includes(target) && (/^\.[^/]+$/.test(target) || target.includes('%'));
}

function impliedSources(target: string): string[] {
  const stem = /^(.+)\.(?:o|c)$/.exec(target)?.[1];
  return stem === undefined ? [] : SOURCE_SUFFIXES.map((suffix) => stem + suffix);
}

export interface MakefileDifference {
  /** The Makefile section that holds the text, if that is known. */
  section: string;
  detail: string;
}

export class MakefileComparison {
  readonly #actual: RuleIndex;
  readonly #plain: RuleIndex;
  readonly #makefileName: string;
  readonly #env: Environment;

  /** Throws NeedsMake if a rule's targets cannot be expanded. */
  constructor(actual: MakefileText, plain: MakefileText, makefileName: string, env: Environment) {
    this.#actual = new RuleIndex(actual);
    this.#plain = new RuleIndex(plain);
    this.#makefileName = makefileName;
    this.#env = env;
  }

  /** Prerequisites that the author has added to the rule for the Makefile itself. */
  extraConfigureInputs(): string[] {
    const usual = new Set(this.#plain.prerequisitesOf(this.#makefileName));
    return this.#actual.prerequisitesOf(this.#makefileName).filter((path) => !usual.has(path));
  }

  differenceFor(goal: string): MakefileDifference | undefined {
    return this.#differenceOutsideRules() ?? this.#differenceInRules(goal);
  }

  /** Like `differenceFor('install')`, but skips the `all` target, so it finds only changes to the install itself. */
  differenceInInstalling(): MakefileDifference | undefined {
    return this.#differenceOutsideRules() ?? this.#differenceInRules('install', new Set(['all']));
  }

  /** Whether `make install` still runs the usual recipe of `target`, whatever else it does. */
  installKeepsRecipeOf(target: string): boolean {
    const reached = new Set(['install']);
    for (const known of reached) for (const next of this.#actual.prerequisitesOf(known)) reached.add(next);
    const actual = this.#actual.signatures(target, false).join('\n');
    return reached.has(target) && this.#plain.signatures(target, false).every((recipe) => actual.includes(recipe));
  }

  /** For make with no goal: if an author's rule comes first in the Makefile, make runs it instead of `all`. */
  differenceForDefaultGoal(): MakefileDifference | undefined {
    const goal = this.#actual.defaultGoal();
    if (goal === 'all' || goal === this.#plain.defaultGoal()) return this.differenceFor(goal);
    return { section: this.#actual.rulesFor(goal)[0]?.section ?? '', detail: `makes ${goal} the first target` };
  }

  #differenceOutsideRules(): MakefileDifference | undefined {
    const usual = new Set(this.#plain.text.otherLines.map(({ line }) => line));
    const added = this.#actual.text.otherLines.find(({ line }) => !usual.has(line));
    if (added) return { section: added.section, detail: `has the line "${added.line.slice(0, 60)}"` };
    // Make passes a macro on to every command when the environment has a variable of its name.
    for (const [name, { value, section }] of this.#actual.text.macros) {
      const exported = name in this.#env || SPECIAL_MACRO.test(name);
      if (exported && value !== this.#plain.text.macros.get(name)?.value) return { section, detail: `sets ${name}` };
    }
    return undefined;
  }

  #differenceInRules(goal: string, leftOut?: ReadonlySet<string>): MakefileDifference | undefined {
    const everyTarget = [...this.#actual.byTarget.keys(), ...this.#plain.byTarget.keys()];
    const reached = new Set(leftOut ? [goal] : [goal, this.#makefileName, ...everyTarget.filter(appliesEverywhere)]);
    for (const target of reached) {
      if (leftOut?.has(target)) continue;
      try {
        const difference = this.#differenceAt(target);
        if (difference) return difference;
        for (const next of [...this.#actual.prerequisitesOf(target), ...impliedSources(target)]) reached.add(next);
      } catch (error) {
        if (!(error instanceof NeedsMake)) throw error;
        return { section: this.#actual.rulesFor(target).at(-1)?.section ?? '', detail: `needs make: ${error.message}` };
      }
    }
    return undefined;
  }

  #differenceAt(target: string): MakefileDifference | undefined {
    const withPrerequisites = target !== this.#makefileName;
    const actual = this.#actual.signatures(target, withPrerequisites);
    const plain = this.#plain.signatures(target, withPrerequisites);
    if (actual.join('\0') === plain.join('\0')) return undefined;
    const changed = this.#actual.rulesFor(target)[actual.findIndex((signature) => !plain.includes(signature))];
    const section = (changed ?? this.#plain.rulesFor(target)[0])?.section ?? '';
    return { section, detail: `changes the rule for ${target}` };
  }
}
