// META.yml is written in the "YAML Tiny" subset, in which every scalar is a string. A full YAML parser would
// read the version 1.10 as a number, and would accept files that every CPAN client refuses.
import { ModmakeError } from '../support/errors.ts';
import { isMap, type MetaMap, type MetaValue, sortedEntries } from './meta-value.ts';

/** Much deeper than any real metadata. */
export const MAX_DEPTH: number = 100;

const ESCAPES: Readonly<Record<string, string>> = {
  0: '\0',
  z: '\0',
  a: '\x07',
  b: '\b',
  t: '\t',
  n: '\n',
  v: '\v',
  f: '\f',
  r: '\r',
  e: '\x1b',
  N: '\x85',
  '"': '"',
  '\\': '\\',
};
const QUOTED = /^(?:'((?:[^']|'')*)'|"((?:[^"\\]|\\.)*)")/s;
const CONTROL_CHARACTER = /[^ -~\xa0-\uffff]/;
const KEY_END = /:(?:\s+#.*|\s+|$)/s;

interface YamlLine {
  number: number;
  indent: number;
  text: string;
}

function unescapeText(text: string): string {
  return text.replace(/\\(?:x([\da-fA-F]{2})|(.))/g, (whole, hex: string | undefined, letter: string) =>
    hex ? String.fromCharCode(Number.parseInt(hex, 16)) : (ESCAPES[letter] ?? whole),
  );
}

function splitQuoted(text: string): { value: string; rest: string } | undefined {
  const [whole, single, double = ''] = QUOTED.exec(text) ?? [];
  if (whole === undefined) return undefined;
  return { value: single?.replaceAll("''", "'") ?? unescapeText(double), rest: text.slice(whole.length).trimStart() };
}

function splitKey(text: string): { key: string; rest: string } | undefined {
  const quoted = splitQuoted(text);
  const tail = quoted?.rest ?? text;
  const end = KEY_END.exec(tail);
  if (!end || (quoted && end.index > 0)) return undefined;
  return { key: quoted?.value ?? tail.slice(0, end.index).trimEnd(), rest: tail.slice(end.index + end[0].length) };
}

class YamlReader {
  readonly #path: string;
  /** The unread lines, in reverse order. */
  readonly #lines: YamlLine[];

  constructor(lines: YamlLine[], path: string) {
    this.#lines = lines.toReversed();
    this.#path = path;
  }

  document(): MetaMap {
    const map = this.#map(this.#lines.at(-1)?.indent ?? 0, 0);
    const stray = this.#lines.at(-1);
    if (stray) this.#fail(stray, 'this line is wrongly indented');
    return map;
  }

  #fail(line: YamlLine, message: string): never {
    throw new ModmakeError('bad-meta', message, {
      file: this.#path,
      line: line.number,
      hint: 'fix the line, or regenerate the file from Makefile.PL',
    });
  }

  #nextAt(indent: number, depth: number): YamlLine | undefined {
    const line = this.#lines.at(-1);
    if (line && line.indent > indent) this.#fail(line, 'this line is wrongly indented');
    if (line && depth > MAX_DEPTH) this.#fail(line, `the data is nested more than ${MAX_DEPTH} deep`);
    return line?.indent === indent ? line : undefined;
  }

  #map(indent: number, depth: number): MetaMap {
    const entries: [string, MetaValue][] = [];
    for (let line = this.#nextAt(indent, depth); line; line = this.#nextAt(indent, depth)) {
      this.#lines.pop();
      const { key, rest } = splitKey(line.text) ?? this.#fail(line, 'expected "key: value"');
      // A list may have the same indentation as its key.
      const listFollows = this.#lines.at(-1)?.text.startsWith('-');
      entries.push([key, rest ? this.#scalar(rest, line) : this.#nested(listFollows ? indent : indent + 1, depth)]);
    }
    return Object.fromEntries(entries);
  }

  #list(indent: number, depth: number): MetaValue[] {
    const items: MetaValue[] = [];
    for (let line = this.#nextAt(indent, depth); line?.text.startsWith('-'); line = this.#nextAt(indent, depth)) {
      this.#lines.pop();
      const text = line.text.slice(1).trimStart();
      const startsMap = /^[^'"]\S*\s*:(?:\s|$)/.test(text);
      if (startsMap) this.#lines.push({ ...line, text, indent: indent + line.text.length - text.length });
      items.push(text && !startsMap ? this.#scalar(text, line) : this.#nested(indent + 1, depth));
    }
    return items;
  }

  #nested(leastIndent: number, depth: number): MetaValue {
    const line = this.#lines.at(-1);
    if (!line || line.indent < leastIndent) return null;
    return line.text.startsWith('-') ? this.#list(line.indent, depth + 1) : this.#map(line.indent, depth + 1);
  }

  #scalar(source: string, line: YamlLine): MetaValue {
    const text = source.trimEnd();
    const quoted = splitQuoted(text);
    if (quoted && /^(?:#|$)/.test(quoted.rest)) return quoted.value;
    if (/^[>|]/.test(text)) return this.#block(text, line);
    if (/^['"!&@%`]|^-(?:\s|$)|:(?:\s|$)/.test(text)) this.#fail(line, `the value ${text} must be put in quotes`);
    const plain = text.replace(/\s#.*/s, '').trimEnd();
    if (plain === '{}') return {};
    if (plain === '[]') return [];
    return plain === '~' ? null : plain;
  }

  #block(header: string, line: YamlLine): string {
    const indent = this.#lines.at(-1)?.indent ?? 0;
    if (indent <= line.indent) this.#fail(line, `indented text must follow ${header}`);
    const texts: string[] = [];
    while ((this.#lines.at(-1)?.indent ?? 0) >= indent) texts.push(this.#lines.pop()?.text ?? '');
    return texts.join(header.startsWith('>') ? ' ' : '\n') + (header[1] === '-' ? '' : '\n');
  }
}

/** Reads the first document, which must be a hash. `path` is for messages. */
export function parseYaml(source: string, path: string): MetaMap {
  const lines: YamlLine[] = [];
  for (const [index, whole] of source.split('\n').entries()) {
    const text = whole.trimStart();
    const isMarker = /^(?:---|\.\.\.|%YAML)/.test(whole);
    if (isMarker && lines.length > 0) break;
    if (isMarker || text === '' || text.startsWith('#')) continue;
    lines.push({ number: index + 1, indent: whole.length - text.length, text });
  }
  return new YamlReader(lines, path).document();
}

function formatScalar(value: string | number | null): string {
  if (typeof value !== 'string') return String(value ?? '~');
  if (/^[A-Za-z_][\w:/.+-]*(?<!:)$/.test(value) && !/^(?:null|true|false|yes|no|on|off)$/i.test(value)) return value;
  if (!CONTROL_CHARACTER.test(value)) return `'${value.replaceAll("'", "''")}'`;
  const hexEscape = (character: string) => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;
  return `"${value.replace(/["\\]/g, hexEscape).replace(new RegExp(CONTROL_CHARACTER, 'g'), hexEscape)}"`;
}

/** The text that follows a key's colon or a list's dash. */
function formatValue(value: MetaValue, indent: string): string {
  if (typeof value !== 'object' || value === null) return ` ${formatScalar(value)}\n`;
  const items = isMap(value)
    ? sortedEntries(value).map(([key, item]) => `${formatScalar(key)}:${formatValue(item, `${indent}  `)}`)
    : value.map((item) => `-${formatValue(item, `${indent}  `)}`);
  if (items.length === 0) return isMap(value) ? ' {}\n' : ' []\n';
  return `\n${items.map((item) => indent + item).join('')}`;
}

export function formatYaml(map: MetaMap): string {
  return `---${formatValue(map, '')}`;
}
