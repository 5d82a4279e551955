// Parses a cpanfile without running it, and records the position of each statement and block for editing.
import { type CpanfileToken, tokenize } from './tokens.ts';

export interface CpanfileScope {
  phase: string;
  feature?: string | undefined;
}

/** One call of `requires`, `recommends` or a similar function, with its values as written. */
export interface CpanfileDeclaration extends CpanfileScope {
  relation: string;
  module: string;
  range: string;
  options: Record<string, string>;
  line: number;
}

export interface CpanfileStatement {
  start: number;
  /** Past its semicolon, if it has one. */
  end: number;
  /** The function's name, such as `requires`, and the module's name. */
  head: [CpanfileToken, CpanfileToken];
  /** Undefined if the statement must be run to know what it declares. */
  scope: CpanfileScope | undefined;
  declaration: CpanfileDeclaration | undefined;
  /** Where its last argument ends. */
  argumentsEnd: number;
}

/** The file itself, or the body of an `on` or a `feature`. */
export interface CpanfileBlock extends CpanfileScope {
  /** The offset of the closing brace, or of the code's end. */
  close: number;
  /** Its last token, if it has any. */
  last: CpanfileToken | undefined;
}

export interface CpanfileOutline {
  /** False if the file has code that must be run with perl. */
  isPlain: boolean;
  statements: CpanfileStatement[];
  blocks: CpanfileBlock[];
  features: string[];
  mirrors: string[];
}

const RELATIONS = ['requires', 'recommends', 'suggests', 'conflicts'];
const SHORTHANDS = new Map([
  ['configure_requires', 'configure'],
  ['build_requires', 'build'],
  ['test_requires', 'test'],
  ['author_requires', 'develop'],
]);
const MAX_NESTING = 100;

class OutlineParser {
  readonly outline: CpanfileOutline = { isPlain: true, statements: [], blocks: [], features: [], mirrors: [] };
  readonly #text: string;
  readonly #tokens: CpanfileToken[];
  #position = 0;
  #counted = { offset: 0, line: 1 };

  constructor(text: string) {
    const { tokens, end } = tokenize(text);
    this.#text = text;
    this.#tokens = tokens;
    const top = { phase: 'runtime' };
    for (this.#body(top, 0); this.#take('}'); this.#body(undefined, 0)) this.outline.isPlain = false;
    this.outline.blocks.push({ ...top, close: end, last: tokens.at(-1) });
  }

  #isAt(mark: string, ahead = 0): boolean {
    const token = this.#tokens[this.#position + ahead];
    return token?.kind === 'mark' && token.text === mark;
  }

  #take(mark: string): boolean {
    const isThere = this.#isAt(mark);
    if (isThere) this.#position++;
    return isThere;
  }

  #isAtStatementEnd(): boolean {
    return this.#position >= this.#tokens.length || this.#isAt(';') || this.#isAt('}');
  }

  #previousTokenEnd(): number {
    return this.#tokens[this.#position - 1]?.end ?? 0;
  }

  /** Must be called with increasing offsets. */
  #lineOf(offset: number): number {
    const breaks = this.#text.slice(this.#counted.offset, offset).match(/\r\n?|\n/g)?.length ?? 0;
    this.#counted = { offset, line: this.#counted.line + breaks };
    return this.#counted.line;
  }

  /** Reads up to the closing brace. `scope` is undefined within code that is not understood. */
  #body(scope: CpanfileScope | undefined, depth: number): void {
    while (this.#position < this.#tokens.length && !this.#isAt('}')) {
      if (this.#take(';') || this.#call(scope, depth)) continue;
      this.outline.isPlain = false;
      while (!this.#isAtStatementEnd() && !this.#isAt('{')) this.#position++;
      if (!this.#take('{') || depth >= MAX_NESTING) continue;
      this.#body(undefined, depth + 1);
      this.#take('}');
    }
  }

  /** Reads a comma-separated list of literals. `isOpen` is true unless it ends in a literal with no comma after it. */
  #values(): { values: CpanfileToken[]; isOpen: boolean } {
    const values: CpanfileToken[] = [];
    for (let token = this.#tokens[this.#position]; token; token = this.#tokens[this.#position]) {
      const isQuotedByArrow = token.kind === 'word' && !token.text.includes('::') && this.#isAt('=>', 1);
      if (token.kind !== 'value' && !isQuotedByArrow) break;
      values.push(token);
      this.#position++;
      if (!this.#take(',') && !this.#take('=>')) return { values, isOpen: false };
    }
    return { values, isOpen: true };
  }

  /** Parses a call of a cpanfile function, such as `requires` or `on`. Returns false for any other code. */
  #call(scope: CpanfileScope | undefined, depth: number): boolean {
    const word = this.#tokens[this.#position];
    if (word?.kind !== 'word') return false;
    this.#position++;
    const inParentheses = this.#take('(');
    const { values, isOpen } = this.#values();
    const ends = () => (!inParentheses || this.#take(')')) && this.#isAtStatementEnd();
    const [first, ...rest] = values;
    if (!first) return false;
    if (RELATIONS.includes(word.text) || SHORTHANDS.has(word.text)) {
      return this.#declaration([word, first], rest, ends() ? scope : undefined);
    }
    if (word.text === 'mirror' && rest.length === 0) {
      this.outline.mirrors.push(first.text);
      return ends();
    }
    const isPhase = word.text === 'on' && rest.length === 0;
    const isFeature = word.text === 'feature' && rest.length <= 1;
    const opensBlock = isOpen && this.#tokens[this.#position]?.text === 'sub' && this.#isAt('{', 1);
    if (!(isPhase || isFeature) || !opensBlock || depth >= MAX_NESTING) return false;
    if (isFeature) this.outline.features.push(first.text);
    const inner = scope && (isPhase ? { ...scope, phase: first.text } : { ...scope, feature: first.text });
    return this.#block(inner, depth) && ends();
  }

  #block(scope: CpanfileScope | undefined, depth: number): boolean {
    this.#position += 2;
    this.#body(scope, depth + 1);
    const [last, brace] = [this.#tokens[this.#position - 1], this.#tokens[this.#position]];
    if (!brace) return false;
    this.#position++;
    this.#take(',');
    if (scope) this.outline.blocks.push({ ...scope, close: brace.start, last });
    return true;
  }

  #declaration(
    head: [CpanfileToken, CpanfileToken],
    rest: readonly CpanfileToken[],
    within: CpanfileScope | undefined,
  ): boolean {
    const [word, name] = head;
    const scope = within && { ...within, phase: SHORTHANDS.get(word.text) ?? within.phase };
    const texts = rest.map(({ text }) => text);
    const range = (texts.length % 2 === 1 && texts.shift()) || '0';
    const options = Object.fromEntries(texts.flatMap((key, at) => (at % 2 ? [] : [[key, texts[at + 1] ?? '']])));
    const relation = SHORTHANDS.has(word.text) ? 'requires' : word.text;
    const line = this.#lineOf(word.start);
    const declaration = scope && { ...scope, relation, module: name.text, range, options, line };

    for (
      let braces = 0;
      this.#position < this.#tokens.length && (braces > 0 || !this.#isAtStatementEnd());
      this.#position++
    ) {
      braces += Number(this.#isAt('{')) - Number(this.#isAt('}'));
    }
    this.#take(';');
    const argumentsEnd = (rest.at(-1) ?? name).end;
    this.outline.statements.push({
      start: word.start,
      end: this.#previousTokenEnd(),
      head,
      scope,
      declaration,
      argumentsEnd,
    });
    if (!scope) this.outline.isPlain = false;
    return true;
  }
}

export function parseOutline(text: string): CpanfileOutline {
  return new OutlineParser(text).outline;
}
