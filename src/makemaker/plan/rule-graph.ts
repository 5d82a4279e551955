// What make would do for each target of one folder's Makefile, and whose rules it would run.
import { isFile, isInside } from '../../fs/files.ts';
import { splitShellWords } from '../../support/shell.ts';
import type { Distribution } from '../distribution.ts';
import { RuleIndex } from '../make/compare.ts';
import { type MakefileText, type MakeRule, NeedsMake } from '../make/reader.ts';

/**
 * From the safest to reorder to the least safe. `own` is modmake's recipe. `generate` is an author's recipe
 * that makes a source file and does not appear to use compiled output. `other` is any other author's recipe.
 */
const RULE_KINDS = ['none', 'own', 'generate', 'other'] as const;
export type RuleKind = (typeof RULE_KINDS)[number];

function leastSafeKind(kinds: readonly RuleKind[]): RuleKind {
  return RULE_KINDS.findLast((kind) => kinds.includes(kind)) ?? 'none';
}

export interface ImplicitRule {
  rule: MakeRule;
  /** The rule's own target, such as `.c.o`. */
  name: string;
  source: string;
}

const SOURCE = /\.(?:[ch](?:pp|xx)?|cc|hh|C|xsh?|inc)$/;
const USES_BUILD_OUTPUT = /\bblib\b|\.(?:o|a|so|dylib|bundle)\b|\b(?:[gb]?make|cd)\b|\$[({]MAKE[)}]/;
const SCRIPT = /(?:^|\/)[\w-]+(?:\.(?:p[lm]|PL|sh|py))?$/;
const LONGEST_SCRIPT = 1 << 20;
const POD = /^=[a-z][\s\S]*?(?:^=cut|$(?![\s\S]))/gm;

/** A recipe without the launcher and header tracking, which modmake omits when an author overrides a section. */
function normalizeRecipe({ recipe }: MakeRule): string {
  const lines = recipe.filter((line) => !line.includes('MODMAKE_NOTE_HEADERS'));
  return lines.map((line) => line.replace(/\$\(MODMAKE_(?:CC_PREFIX|DEPFLAGS)\)/g, '').trim()).join('\n');
}

export function isNoop({ recipe }: MakeRule): boolean {
  return recipe.every((line) => /^(?:@|\$\(NOECHO\))?\s*\$\(NOOP\)$/.test(line));
}

export class RuleGraph {
  readonly index: RuleIndex;
  readonly #plain: RuleIndex;
  readonly #dist: Distribution;
  readonly #implicit: { rule: MakeRule; name: string; made: string; source: string }[] = [];
  readonly #transitiveKinds = new Map<string, RuleKind>();

  /** Throws NeedsMake if the Makefile has text whose effect on the build order cannot be predicted. */
  constructor(dist: Distribution, actual: MakefileText, plain: MakefileText) {
    this.#dist = dist;
    this.index = new RuleIndex(actual);
    this.#plain = new RuleIndex(plain);
    const usual = new Set(plain.otherLines.map(({ line }) => line));
    const isUnpredictable =
      actual.otherLines.some(({ line }) => !usual.has(line)) ||
      actual.macros.has('VPATH') ||
      actual.rules.some(({ prerequisites }) => /[=:|*]/.test(actual.expand(prerequisites))) ||
      ['.NOTPARALLEL', '.NO_PARALLEL', '.DEFAULT'].some((target) => this.index.byTarget.has(target));
    if (isUnpredictable) throw new NeedsMake('the order of the rules cannot be predicted');
    for (const [name, rules] of this.index.byTarget) {
      const rule = rules.findLast(({ recipe }) => recipe.length > 0);
      const [, from, to] = /^(\.\w+)(\.\w+)$/.exec(name) ?? [];
      const [source = ''] = name.includes('%') ? this.index.prerequisitesOf(name) : [`%${from}`];
      if (rule && (to || name.includes('%'))) this.#implicit.push({ rule, name, made: to ? `%${to}` : name, source });
    }
  }

  exists(file: string): boolean {
    return isFile(this.#dist.fs, this.#dist.path(file));
  }

  /** Every suffix or pattern rule that make could choose for a target. */
  implicitRules(target: string, depth = 0): ImplicitRule[] {
    if (depth > 2 || this.index.rulesFor(target).some(({ recipe }) => recipe.length > 0)) return [];
    return this.#implicit.flatMap(({ rule, name, made, source: pattern }) => {
      const [start = '', end = ''] = made.split('%');
      if (!target.startsWith(start) || !target.endsWith(end)) return [];
      const source = pattern.replace('%', () => target.slice(start.length, target.length - end.length));
      const isAvailable =
        this.exists(source) || this.index.byTarget.has(source) || this.implicitRules(source, depth + 1).length > 0;
      return isAvailable ? [{ rule, name, source }] : [];
    });
  }

  /** In the order that make builds them. The Makefile itself is omitted, because it is already up to date. */
  prerequisitesOf(target: string, rules = this.index.rulesFor(target)): string[] {
    const withRecipeFirst = rules.toSorted((left, right) =>
      left.isDoubleColon ? 0 : Number(right.recipe.length > 0) - Number(left.recipe.length > 0),
    );
    const named = withRecipeFirst.flatMap(({ prerequisites }) => this.index.text.words(prerequisites));
    const all = [...this.implicitRules(target).map(({ source }) => source), ...named];
    return [...new Set(all.map((path) => path.replace(/^(\.\/)+/, '')))].filter(
      (path) => path !== this.#dist.text('MAKEFILE'),
    );
  }

  isOwn(name: string, rule: MakeRule): boolean {
    const isSame = (usual: MakeRule) =>
      usual.section !== 'processPL' && normalizeRecipe(usual) === normalizeRecipe(rule);
    return this.#plain.rulesFor(name).some(isSame);
  }

  /** Checks only the distribution's own scripts, not the interpreters that run them. */
  #scriptUsesBlib(word: string): boolean {
    const dist = this.#dist;
    if (!SCRIPT.test(word) || !isInside(dist.path(word), dist.root.folder) || !this.exists(word)) return false;
    const text = dist.fs.readStart(dist.path(word), LONGEST_SCRIPT);
    return /\bblib\b/.test(text.replace(POD, ''));
  }

  #onlyGenerates(target: string, { recipe, prerequisites }: MakeRule): boolean {
    const written = [prerequisites, ...recipe].join(' ');
    const expanded = this.index.text.expand(written);
    if (!SOURCE.test(target) || USES_BUILD_OUTPUT.test(`${target} ${written} ${expanded}`)) return false;
    return !splitShellWords(expanded).some((word) => this.#scriptUsesBlib(word));
  }

  /** The kind of the target's own recipes, ignoring its prerequisites. */
  kindOf(target: string): RuleKind {
    const explicit = this.index.rulesFor(target).map((rule) => ({ rule, name: target }));
    const rules = [...explicit, ...this.implicitRules(target)].filter(({ rule }) => rule.recipe.length > 0);
    // The object's source does not exist yet, so the rule that will build it is unknown.
    if (rules.length === 0 && target.endsWith(this.#dist.text('OBJ_EXT')) && !this.exists(target)) return 'other';
    return leastSafeKind(
      rules.map(({ rule, name }) => {
        if (isNoop(rule) || this.isOwn(name, rule)) return 'own';
        return this.#onlyGenerates(target, rule) ? 'generate' : 'other';
      }),
    );
  }

  /** The target and its transitive prerequisites. */
  reachedFrom(target: string): Set<string> {
    const reached = new Set([target]);
    for (const known of reached) for (const next of this.prerequisitesOf(known)) reached.add(next);
    return reached;
  }

  /** The least safe kind among the target and its transitive prerequisites. */
  transitiveKindOf(target: string): RuleKind {
    if (!this.#transitiveKinds.has(target)) {
      this.#transitiveKinds.set(target, 'none');
      const below = this.prerequisitesOf(target).map((prerequisite) => this.transitiveKindOf(prerequisite));
      this.#transitiveKinds.set(target, leastSafeKind([this.kindOf(target), ...below]));
    }
    return this.#transitiveKinds.get(target) ?? 'none';
  }
}
