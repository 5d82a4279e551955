// Helpers for parsing and formatting small pieces of C.

const ALREADY_TIDY = /^\w+(?: \w+)*(?: \*+)?$/;

/** Normalises a type for typemap lookup: `char*` and `char  *` both become `char *`. */
export function tidyType(type: string): string {
  if (ALREADY_TIDY.test(type)) return type;
  return type
    .replace(/\s+/g, ' ')
    .replace(/ ?([<>]) ?/g, '$1')
    .replaceAll('>>', '> >')
    .replace(/ ?\* ?/g, '*')
    .replace(/\*+/g, ' $& ')
    .trim();
}

/** The parts of the pseudo-type `array(TYPE, COUNT)`. */
export function packedArray(type: string): { element: string; count: string } | undefined {
  if (!type.startsWith('array(')) return undefined;
  const [, element, count] = /^array\(([^,]*),(.*)\)/.exec(type) ?? [];
  return element === undefined || count === undefined ? undefined : { element, count };
}

/** The type name to write in C. Unless `keepColons` is set (for C++), `Foo::Bar` becomes `Foo__Bar`. */
export function typeInC(type: string, keepColons: boolean): string {
  return keepColons || !type.includes(':') ? type : type.replaceAll(':', '_');
}

/** `TYPE NAME`, or `RESULT (*NAME)(…)` for a pointer to a function. */
export function declarator(type: string, name: string): string {
  if (!type.includes('(')) return `${type} ${name}`;
  const array = packedArray(type);
  if (array) return `${array.element} * ${name}`;
  const pointer = /\(\s*\*(?=\s*\))/.exec(type);
  if (!pointer) return `${type} ${name}`;
  const end = pointer.index + pointer[0].length;
  return `${type.slice(0, end)}${name}${type.slice(end)}`;
}

export function stringLiteral(text: string): string {
  if (!/["\\?\n]/.test(text)) return `"${text}"`;
  return `"${text.replace(/["\\]|(?<=\?)\?/g, '\\$&').replaceAll('\n', '\\n')}"`;
}

const COMMENT_OR_LITERAL = /\/\*[\s\S]*?(?:\*\/|$)|\/\/.*|"(?:[^"\\\n]|\\[\s\S])*"?|'(?:[^'\\\n]|\\.)*'?/g;

/** Whether the text that follows `code` would be inside a comment. */
function endsInsideComment(code: string): boolean {
  const last = code.match(COMMENT_OR_LITERAL)?.at(-1) ?? '';
  return last.startsWith('/*') && !last.endsWith('*/');
}

/** Returns a function to call with each line in turn, which says whether that line starts inside a comment. */
export function commentTracker(): (line: { text: string }) => boolean {
  let inside = false;
  return ({ text }) => {
    const startsInside = inside;
    if (inside || text.includes('/*')) inside = endsInsideComment(inside ? `/* ${text}` : text);
    return startsInside;
  };
}

/** Splits at the commas that are outside brackets and quotes. Undefined if brackets or quotes are unbalanced. */
export function splitAtCommas(list: string): string[] | undefined {
  if (!/["'()[\]{}]/.test(list)) return list.split(',');
  const items: string[] = [];
  let depth = 0;
  let start = 0;
  for (const { 0: token, index } of list.matchAll(/"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|["'()[\]{},]/gs)) {
    if (token.length > 1) continue;
    if ('([{'.includes(token)) depth++;
    else if (')]}'.includes(token)) depth--;
    else if (token !== ',') return undefined;
    else if (depth === 0) {
      items.push(list.slice(start, index));
      start = index + 1;
    }
    if (depth < 0) return undefined;
  }
  return depth === 0 ? [...items, list.slice(start)] : undefined;
}
