// The layout of an XS file: C up to the first MODULE line, then paragraphs, with POD and comments among them.
import type { Reporter, SourceLine } from '../diagnostics.ts';

export const MODULE_LINE: RegExp = /^MODULE\s*=\s*([\w:]+)(?:\s+PACKAGE\s*=\s*([\w:]+))?(?:\s+PREFIX\s*=\s*(\S+))?\s*$/;

const POD_END = /^=cut\s*$/;
const TYPEMAP_START = /^TYPEMAP\s*:\s*<<\s*(?:(["'])(.+?)\1|([^\s'";]+))\s*(?:;\s*)?$/;

// Any other line that starts with `#`, indented or not, is a comment.
const DIRECTIVE =
  /^#[ \t]*(?:(?:(?:el)?if(?:n?def)?|else|endif|define|undef|pragma|error|warning|ident|line\s+\d+)\b|(?:include(?:_next)?|import)\s*["<].*[>"])/;

/** Lines up to the next one that starts in the first column after a blank line. */
export interface Paragraph {
  lines: SourceLine[];
  /** The insides of the `TYPEMAP:` blocks in it or right after it, all of which xsubpp applies to it. */
  typemaps: SourceLine[][];
}

function findLine(lines: readonly SourceLine[], from: number, matches: (text: string) => boolean): number | undefined {
  for (let index = from; index < lines.length; index++) {
    if (matches(lines[index]?.text ?? '')) return index;
  }
  return undefined;
}

function endOfPod(lines: readonly SourceLine[], from: number, start: SourceLine, reporter: Reporter): number {
  const end = findLine(lines, from, (text) => POD_END.test(text));
  if (end === undefined) reporter.error(start, 'this POD never ends', 'close it with a line that says =cut');
  return end ?? lines.length;
}

/** Splits at the first MODULE line. In the C above it, POD becomes blank lines. */
export function splitPreamble(lines: readonly SourceLine[], reporter: Reporter): [c: SourceLine[], xs: SourceLine[]] {
  const preamble: SourceLine[] = [];
  let podEnd = -1;
  for (const line of lines) {
    const index = preamble.length;
    if (index > podEnd && line.text.startsWith('=')) podEnd = endOfPod(lines, index, line, reporter);
    if (index > podEnd && MODULE_LINE.test(line.text)) break;
    preamble.push(index > podEnd ? line : { ...line, text: '' });
  }
  return [preamble, lines.slice(preamble.length)];
}

export function splitParagraphs(lines: readonly SourceLine[], reporter: Reporter): Paragraph[] {
  let paragraph: Paragraph = { lines: [], typemaps: [] };
  const paragraphs = [paragraph];
  let afterBreak = false;
  for (let index = 0; index < lines.length; index++) {
    let line = lines[index] as SourceLine;
    if (line.text.startsWith('=')) {
      index = endOfPod(lines, index + 1, line, reporter);
      continue;
    }
    const typemap = line.text.startsWith('TYPEMAP') && TYPEMAP_START.exec(line.text);
    if (typemap) {
      const marker = typemap[2] ?? typemap[3];
      const end = findLine(lines, index + 1, (text) => text.trimEnd() === marker);
      if (end === undefined) reporter.error(line, 'this TYPEMAP never ends', `close it with an unindented ${marker}`);
      else paragraph.typemaps.push(lines.slice(index + 1, end));
      index = end ?? lines.length;
      afterBreak = true;
      continue;
    }
    while (lines[index]?.text.endsWith('\\') && index + 1 < lines.length) {
      line = { ...line, text: `${line.text}\n${lines[++index]?.text}` };
    }
    const content = line.text.trimStart();
    if (content.startsWith('#') && !DIRECTIVE.test(line.text)) continue;
    if (content === '') {
      afterBreak = true;
      continue;
    }
    if (afterBreak && content.length === line.text.length) {
      paragraph = { lines: [], typemaps: [] };
      paragraphs.push(paragraph);
    }
    paragraph.lines.push(line);
    afterBreak = paragraph.lines.length === 1 && MODULE_LINE.test(line.text);
  }
  return paragraphs;
}
