// Adds and removes requirements in a cpanfile's text, and leaves every other character as it was.
import {
  type CpanfileBlock,
  type CpanfileOutline,
  type CpanfileScope,
  type CpanfileStatement,
  parseOutline,
} from './outline.ts';

export interface CpanfileAddition extends CpanfileScope {
  module: string;
  /** If undefined, an existing line for the module keeps its range. */
  range?: string | undefined;
  options?: Readonly<Record<string, string>> | undefined;
}

const DEFAULT_INDENT = '    ';

function splice(text: string, start: number, end: number, replacement: string): string {
  return text.slice(0, start) + replacement + text.slice(end);
}

function lineStart(text: string, offset: number): number {
  return offset === 0 ? 0 : Math.max(text.lastIndexOf('\n', offset - 1), text.lastIndexOf('\r', offset - 1)) + 1;
}

/** The spaces before an offset, if nothing else is before it on its line. */
function indentAt(text: string, offset: number): string | undefined {
  return /^[ \t]*$/.exec(text.slice(lineStart(text, offset), offset))?.[0];
}

/** The rest of the line with its line end, if it has only spaces or a comment. */
function restOfLine(text: string, offset: number): string | undefined {
  return /^[ \t]*(?:#[^\r\n]*)?(?:\r\n?|\n|$)/.exec(text.slice(offset))?.[0];
}

function sameScope(left: CpanfileScope | undefined, right: CpanfileScope): boolean {
  return left?.phase === right.phase && left.feature === right.feature;
}

/** Formats new text with the quotes, line ends and indentation that the file already uses. */
class CpanfileStyle {
  readonly newline: string;
  readonly indent: string;
  readonly #prefersDouble: boolean;

  constructor(text: string, { statements }: CpanfileOutline) {
    this.newline = /\r\n?|\n/.exec(text)?.[0] ?? '\n';
    this.indent = statements.map(({ start }) => indentAt(text, start)).find(Boolean) ?? DEFAULT_INDENT;
    this.#prefersDouble = text[statements[0]?.head[1].start ?? -1] === '"';
  }

  quote(value: string): string {
    return this.#prefersDouble && !/["\\$@]/.test(value) ? `"${value}"` : `'${value.replace(/['\\]/g, '\\$&')}'`;
  }

  /** Formats the range and options that follow the module's name. */
  formatArguments({ range, options = {} }: CpanfileAddition, separator = ', '): string {
    const pairs = Object.entries(options).map(([key, value]) => {
      return `, ${/^\w+$/.test(key) ? key : this.quote(key)} => ${this.quote(value)}`;
    });
    return (range && range !== '0' ? separator + this.quote(range) : '') + pairs.join('');
  }

  wrap(opening: string, lines: readonly string[]): string[] {
    return [`${opening} => sub {`, ...lines.map((line) => this.indent + line), '};'];
  }
}

function updateStatement(
  text: string,
  statement: CpanfileStatement,
  addition: CpanfileAddition,
  style: CpanfileStyle,
): string {
  const { declaration, head, argumentsEnd } = statement;
  if (addition.range === undefined && addition.options === undefined) return text;
  const { range = declaration?.range, options = declaration?.options } = addition;
  const separator = /^[ \t]*(?:,|=>)[ \t]*(?=['"\dv])/.exec(text.slice(head[1].end, argumentsEnd))?.[0];
  const details = style.formatArguments({ ...addition, range, options }, separator);
  // A bare name is a string only before `=>`.
  const name = head[1].kind === 'word' && !/^\s*=>/.test(details) ? style.quote(head[1].text) : undefined;
  return splice(text, name ? head[1].start : head[1].end, argumentsEnd, (name ?? '') + details);
}

/** Inserts a line after the last sibling, or in alphabetical order if the siblings are sorted. */
function insertAmongSiblings(
  text: string,
  siblings: readonly CpanfileStatement[],
  addition: CpanfileAddition,
  style: CpanfileStyle,
) {
  const nameOf = ({ head }: CpanfileStatement) => head[1].text.toLowerCase();
  const modules = siblings.filter((statement) => nameOf(statement) !== 'perl');
  const isSorted = modules.length > 2 && modules.map(nameOf).join() === modules.map(nameOf).sort().join();
  const earlier = isSorted && modules.findLast((statement) => nameOf(statement) < addition.module.toLowerCase());
  const neighbour = isSorted ? earlier || modules[0] : siblings.at(-1);
  const indent = neighbour && indentAt(text, neighbour.start);
  const rest = neighbour && restOfLine(text, neighbour.end);
  if (!neighbour || indent === undefined || rest === undefined) return undefined;

  const line = `${indent}${neighbour.head[0].text} ${style.quote(addition.module)}${style.formatArguments(addition)};`;
  if (isSorted && !earlier) {
    // Comment lines just above a statement belong to it, unless they are the file's header.
    const start = lineStart(text, neighbour.start);
    const comments = /(?<=[\r\n])(?:[ \t]*#[^\r\n]*(?:\r\n|\r(?!\n)|\n))+$/.exec(text.slice(0, start));
    const place = comments && !/^\s*(?:#.*\s*)*$/.test(text.slice(0, comments.index)) ? comments.index : start;
    return splice(text, place, place, line + style.newline);
  }
  const ending = `${text[neighbour.end - 1] === ';' ? '' : ';'}${rest}${/[\r\n]$/.test(rest) ? '' : style.newline}`;
  return splice(text, neighbour.end, neighbour.end + rest.length, ending + line + style.newline);
}

function appendToBlock(
  text: string,
  { blocks }: CpanfileOutline,
  block: CpanfileBlock,
  lines: readonly string[],
  style: CpanfileStyle,
): string {
  const { close, last } = block;
  const isFile = block === blocks.at(-1);
  const closeIndent = indentAt(text, close);
  const outer = isFile ? '' : (/^[ \t]*/.exec(text.slice(lineStart(text, close)))?.[0] ?? '');
  const body = lines.map((line) => `${isFile ? '' : outer + style.indent}${line}${style.newline}`).join('');
  const start = closeIndent === undefined ? text.slice(0, close).trimEnd().length : close - closeIndent.length;
  const wantsGap = isFile && lines.length > 1 && last && !/(?:\r\n|\r(?!\n)|\n){2}$/.test(text.slice(0, start));
  const gap = (closeIndent === undefined ? style.newline : '') + (wantsGap ? style.newline : '');
  const edited = splice(text, start, close, gap + body + outer);
  // The closing brace of an `if` ends the statement, but that of an `on` block needs a semicolon.
  const isEnded =
    !last || (last.kind === 'mark' && ';{}'.includes(last.text) && !blocks.some((each) => each.close === last.start));
  return isEnded ? edited : splice(edited, last.end, last.end, ';');
}

export function withRequirement(text: string, addition: CpanfileAddition): string {
  const outline = parseOutline(text);
  const style = new CpanfileStyle(text, outline);
  const siblings = outline.statements.filter(({ declaration }) => {
    return declaration?.relation === 'requires' && sameScope(declaration, addition);
  });
  const present = siblings.filter(({ head }) => head[1].text === addition.module);
  if (present.length > 0) {
    return present.reduceRight((edited, statement) => updateStatement(edited, statement, addition, style), text);
  }
  const among = insertAmongSiblings(text, siblings, addition, style);
  if (among !== undefined) return among;

  const { phase, feature, module } = addition;
  const find = (scope: CpanfileScope) => outline.blocks.findLast((block) => sameScope(block, scope));
  const block = find(addition) ?? find({ phase: 'runtime', feature }) ?? outline.blocks.at(-1);
  if (!block) return text;
  let lines = [`requires ${style.quote(module)}${style.formatArguments(addition)};`];
  if (block.phase !== phase) lines = style.wrap(`on ${style.quote(phase)}`, lines);
  if (feature !== undefined && block.feature !== feature) lines = style.wrap(`feature ${style.quote(feature)}`, lines);
  return appendToBlock(text, outline, block, lines, style);
}

/** If no other code shares the statement's lines, the whole lines are removed, with any trailing comment. */
function withoutStatement(text: string, { start, end }: CpanfileStatement): string {
  const indent = indentAt(text, start);
  const rest = restOfLine(text, end);
  if (indent !== undefined && rest !== undefined) return splice(text, start - indent.length, end + rest.length, '');
  if (rest !== undefined) return text.slice(0, start).replace(/[ \t]+$/, '') + text.slice(end);
  return text.slice(0, start) + text.slice(end).replace(/^[ \t]+/, '');
}

/** Removes the module's `requires`, `recommends` and `suggests` statements, in every phase and feature. */
export function withoutModule(text: string, module: string): string {
  const matching = parseOutline(text).statements.filter(
    ({ head }) => head[1].text === module && head[0].text !== 'conflicts',
  );
  return matching.reduceRight(withoutStatement, text);
}
