// The layout of an XS file: C up to the first MODULE line, then paragraphs, with POD and comments among them.
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import type { LineReader } from '../line-reader.ts';

export const MODULE_LINE: RegExp = /^MODULE\s*=\s*([\w:]+)(?:\s+PACKAGE\s*=\s*([\w:]+))?(?:\s+PREFIX\s*=\s*(\S+))?\s*$/;

const POD_END = /^=cut\s*$/;
const TYPEMAP_START = /^TYPEMAP\s*:\s*<<\s*(?:(["'])(.+?)\1|([^\s'";]+))\s*(?:;\s*)?$/;

// Any other line that starts with `#`, indented or not, is a comment.
const DIRECTIVE =
  /^#[ \t]*(?:(?:(?:el)?if(?:n?def)?|else|endif|define|undef|pragma|error|warning|ident|line\s+\d+)\b|(?:include(?:_next)?|import)\s*["<].*[>"])/;

/** A run of lines. It ends before the next unindented line that follows a blank line. */
export interface XsParagraph {
  lines: SourceLine[];
  /** The contents of the `TYPEMAP:` blocks in or directly after the paragraph. xsubpp applies them all to it. */
  typemaps: SourceLine[][];
}

function skipPod(start: SourceLine, reader: LineReader, reporter: XsReporter): void {
  if (reader.until((text) => POD_END.test(text))) return;
  reporter.error(start, 'this POD never ends', 'close it with a line that says =cut');
}

/** Reads the C above the first MODULE line, skipping POD. Also returns the MODULE line, if there is one. */
export function readPreamble(
  reader: LineReader,
  reporter: XsReporter,
): { lines: SourceLine[]; moduleLine?: SourceLine } {
  const lines: SourceLine[] = [];
  for (let line = reader.next(); line; line = reader.next()) {
    if (MODULE_LINE.test(line.text)) return { lines, moduleLine: line };
    if (!line.text.startsWith('=')) lines.push(line);
    else if (!POD_END.test(line.text)) skipPod(line, reader, reporter);
  }
  return { lines };
}

/** If the line opens a TYPEMAP block, reads the block and returns its contents. */
function readTypemap(line: SourceLine, reader: LineReader, reporter: XsReporter): SourceLine[] | undefined {
  const start = TYPEMAP_START.exec(line.text);
  if (!start) return undefined;
  const marker = (start[2] ?? start[3] ?? '').trimEnd();
  const inside = reader.until((text) => text.trimEnd() === marker);
  if (!inside) reporter.error(line, 'this TYPEMAP never ends', `close it with an unindented ${marker}`);
  return inside ?? [];
}

function joinContinuations(line: SourceLine, reader: LineReader): SourceLine {
  const texts = [line.text];
  for (let next = reader.next(); next; next = next.text.endsWith('\\') ? reader.next() : undefined)
    texts.push(next.text);
  return { ...line, text: texts.join('\n') };
}

export function* readParagraphs(reader: LineReader, reporter: XsReporter): Generator<XsParagraph> {
  let paragraph: XsParagraph = { lines: [], typemaps: [] };
  let afterBreak = false;
  for (let line = reader.next(); line; line = reader.next()) {
    if (line.text[0] === '=') {
      skipPod(line, reader, reporter);
      continue;
    }
    const typemap = line.text[0] === 'T' && readTypemap(line, reader, reporter);
    if (typemap) paragraph.typemaps.push(typemap);
    else if (line.text.endsWith('\\')) line = joinContinuations(line, reader);
    const indent = line.text.search(/\S/);
    if (typemap || indent < 0) {
      afterBreak = true;
    } else if (line.text[indent] !== '#' || DIRECTIVE.test(line.text)) {
      if (afterBreak && indent === 0) {
        yield paragraph;
        paragraph = { lines: [], typemaps: [] };
      }
      afterBreak = paragraph.lines.length === 0 && MODULE_LINE.test(line.text);
      paragraph.lines.push(line);
    }
  }
  yield paragraph;
}
