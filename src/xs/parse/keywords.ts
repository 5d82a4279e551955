import { nearestName } from '../../support/suggest.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';

const FILE_KEYWORDS = [
  'BOOT',
  'EXPORT_XSUB_SYMBOLS',
  'FALLBACK',
  'INCLUDE',
  'INCLUDE_COMMAND',
  'PROTOTYPES',
  'REQUIRE',
  'VERSIONCHECK',
] as const;

const XSUB_KEYWORDS = [
  'ALIAS',
  'ATTRS',
  'CASE',
  'CLEANUP',
  'CODE',
  'C_ARGS',
  'INIT',
  'INPUT',
  'INTERFACE',
  'INTERFACE_MACRO',
  'OUTPUT',
  'OVERLOAD',
  'POSTCALL',
  'PPCODE',
  'PREINIT',
  'PROTOTYPE',
  'SCOPE',
] as const;

export type FileKeyword = (typeof FILE_KEYWORDS)[number];
export type Keyword = FileKeyword | (typeof XSUB_KEYWORDS)[number];

const KEYWORDS: ReadonlySet<string> = new Set([...FILE_KEYWORDS, ...XSUB_KEYWORDS]);
const LABEL = /^\s*([A-Z][A-Z_]+)\s*:(?!:)/;

export interface KeywordLine {
  keyword: Keyword;
  /** What follows the colon, unless that is a comment. */
  value: string;
  line: SourceLine;
}

function isKeyword(word: string): word is Keyword {
  return KEYWORDS.has(word);
}

export function isFileKeyword(keyword: Keyword): boolean {
  return (FILE_KEYWORDS as readonly Keyword[]).includes(keyword);
}

/** The `WORD` of a line that starts with `WORD:`. */
export function labelOf(line: SourceLine): string | undefined {
  return LABEL.exec(line.text)?.[1];
}

export function matchKeyword(line: SourceLine): KeywordLine | undefined {
  const keyword = labelOf(line);
  if (keyword === undefined || !isKeyword(keyword)) return undefined;
  const value = line.text.slice(line.text.indexOf(':') + 1).trim();
  return { keyword, value: value.startsWith('#') ? '' : value, line };
}

export function nearestKeyword(word: string): string | undefined {
  return nearestName(word, [...KEYWORDS, 'TYPEMAP', 'SETMAGIC']);
}

/** Reports a line that looks like a keyword, and returns whether it did. Use only where C labels are not allowed. */
export function reportUnknownKeyword(line: SourceLine, reporter: XsReporter): boolean {
  const word = /^\s*([A-Za-z_]+)\s*:(?!:)/.exec(line.text)?.[1];
  if (word === undefined) return false;
  if (word === 'TYPEMAP') {
    reporter.error(line, 'malformed or indented TYPEMAP:', 'write `TYPEMAP: <<END`, unindented');
  } else if (word === 'SETMAGIC') {
    reporter.error(
      line,
      'SETMAGIC: is outside an OUTPUT section',
      'move it into OUTPUT:, above the lines it applies to',
    );
  } else {
    const nearest = nearestKeyword(word);
    reporter.error(
      line,
      `unknown keyword ${word}:`,
      nearest ? `did you mean ${nearest}:?` : '`perldoc perlxs` lists the keywords',
    );
  }
  return true;
}

/** Reads ENABLE or DISABLE. As in xsubpp, trailing text is accepted, and the lower-case forms have no effect. */
export function readSwitch(name: string, value: string, line: SourceLine, reporter: XsReporter): boolean | undefined {
  if (value.startsWith('ENABLE')) return true;
  if (value.startsWith('DISABLE')) return false;
  const hint = `write ${name}: ENABLE or ${name}: DISABLE`;
  if (/^(?:en|dis)able/i.test(value)) reporter.warn(line, `${name}: ${value} has no effect in lower case`, hint);
  else reporter.error(line, `bad ${name} value '${value}'`, hint);
  return undefined;
}
