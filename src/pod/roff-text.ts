import type { FormattingCode, Inline } from './syntax-tree.ts';

/** Styles are bit flags. The low three bits are an index into FONTS. */
export const ITALIC = 1;
export const BOLD = 2;
const FIXED = 4;
const UNBREAKABLE = 8;
/** Disables font changes, because `whatis` and `apropos` read the NAME section as plain text. */
export const FONTLESS = 16;

const FONTS = ['\\fR', '\\fI', '\\fB', '\\f(BI', '\\f(CW', '\\f(CI', '\\f(CB', '\\f(CB'];

const CALL_ENDING = /\w\((?:\d[a-z]*)?\)/;
const FUNCTION_OR_MANUAL_PAGE = /(?<![\w:\\])[A-Za-z_](?:[\w:]{1,99}\(\)|(?:[\w:.]|\\-){1,99}(?=\(\d[a-z]*\)))/g;

/** `C<>` text that needs no quotes: it is already quoted, or is a variable, a simple call or a number. */
const NEEDS_NO_QUOTES =
  /^(?:(["'`]).*\1|`.*'|(?:\$+[#^]?\S|[$@%&*]+#?[:'\w]+)(?:\[.*\]|\{.*\})?|[$@%&*]*[:'\w]+\(\s*[^\s,]\s*\)|\.?\d[\d.]*(?:[eE]\+?\d+)?|0x[\da-fA-F]+)$/;
const MAX_UNQUOTED_LENGTH = 200;

export function escapeText(text: string): string {
  const escaped = text.includes('\\') ? text.replaceAll('\\', '\\e') : text;
  return escaped.includes('-') ? escaped.replaceAll('-', '\\-') : escaped;
}

/** Like `escapeText`, but also stops roff from using curly quotes, so that code can be copied from the page. */
export function escapeCode(text: string): string {
  let escaped = escapeText(text);
  if (escaped.includes("'")) escaped = escaped.replaceAll("'", '\\*(Aq');
  return escaped.includes('`') ? escaped.replaceAll('`', '\\`') : escaped;
}

/** Adds `\&` so that roff cannot read a line as a request, even after leading characters that roff skips. */
export function guardLines(roff: string): string {
  return roff.replace(/^(?=[^\w \n\\]|\\f)/gm, '\\&');
}

/** One quoted argument of a macro. */
export function macroArgument(roff: string): string {
  return `"${onOneLine(roff).replaceAll('"', '\\(dq')}"`;
}

export function onOneLine(roff: string): string {
  return roff.includes('\n') ? roff.replace(/\s+/g, ' ').trimEnd() : roff.trimEnd();
}

function plainText(parts: Inline[]): string {
  let text = '';
  for (const part of parts) text += typeof part === 'string' ? part : plainText(part.content);
  return text;
}

function renderText(text: string, style: number): string {
  let roff = style & FIXED ? escapeCode(text) : escapeText(text);
  if (!(style & (FIXED | FONTLESS | BOLD)) && roff.includes('(') && CALL_ENDING.test(roff)) {
    roff = roff.replace(FUNCTION_OR_MANUAL_PAGE, `${FONTS[(style | BOLD) & 7]}$&${FONTS[style & 7]}`);
  }
  return style & UNBREAKABLE ? roff.replace(/\s/g, '\\~') : roff;
}

export function renderStyled(parts: Inline[], style: number, added: number, quote = ''): string {
  const roff = quote + renderInline(parts, style | added) + quote;
  return style & FONTLESS ? roff : `${FONTS[(style | added) & 7]}${roff}${FONTS[style & 7]}`;
}

function renderLiteral({ content }: FormattingCode, style: number): string {
  if (style & FONTLESS) return renderStyled(content, style, FIXED, '"');
  const text = plainText(content);
  const needsNoQuotes = text.length <= MAX_UNQUOTED_LENGTH && NEEDS_NO_QUOTES.test(text);
  return renderStyled(content, style, FIXED, needsNoQuotes ? '' : '\\*(Cq');
}

function renderLink({ content, url }: FormattingCode, style: number): string {
  if (!url) return renderInline(content, style);
  const address = plainText(url.content);
  const shown = `<${escapeCode(address)}>`;
  const isBare = content.every((part) => typeof part === 'string' || part.letter === 'S');
  return isBare && plainText(content) === address ? shown : `${renderInline(content, style)} ${shown}`;
}

function renderCode(code: FormattingCode, style: number): string {
  switch (code.letter) {
    case 'C':
      return renderLiteral(code, style);
    case 'L':
      return renderLink(code, style);
    case 'B':
      return renderStyled(code.content, style, BOLD);
    case 'I':
    case 'F':
      return renderStyled(code.content, style, ITALIC);
    case 'S':
      return renderInline(code.content, style | UNBREAKABLE);
    default:
      return '';
  }
}

/** The result still needs `guardLines` or `macroArgument`. */
export function renderInline(parts: Inline[], style: number): string {
  let roff = '';
  for (const part of parts) roff += typeof part === 'string' ? renderText(part, style) : renderCode(part, style);
  return roff;
}
