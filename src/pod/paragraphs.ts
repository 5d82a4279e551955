import { normalEncodingName } from './decoders.ts';
import { ENCODING_LINE, type Passage, type PodSource } from './pod-source.ts';
import { POD_MESSAGES, type ReportPodProblemAt } from './problems.ts';

export interface PodParagraph {
  kind: 'command' | 'ordinary' | 'verbatim';
  /** A command's name, without the `=`. */
  name: string;
  /** For a command, what follows the name. */
  text: string;
  position: number;
}

const BLANK_LINES = /\n\s*\n/g;
const COMMAND = /^=([a-zA-Z][a-zA-Z0-9]*)(?!\S)[^\S\n]*/;
const SPACE = /\s/;

function splitPassage(passage: Passage, paragraphs: PodParagraph[]): void {
  const blankEnding = passage.text.indexOf('\n', passage.text.trimEnd().length);
  const text = blankEnding < 0 ? passage.text : passage.text.slice(0, blankEnding);
  let previous: PodParagraph | undefined;
  for (let start = 0; start < text.length; ) {
    BLANK_LINES.lastIndex = start;
    const gap = BLANK_LINES.exec(text);
    const end = gap ? gap.index : text.length;
    const first = text.charAt(start);
    const indented = first === ' ' || ((first < '!' || first > '~') && SPACE.test(first));
    if (indented && previous?.kind === 'verbatim') {
      previous.text = text.slice(previous.position - passage.start, end);
    } else {
      const whole = text.slice(start, end);
      const command = first === '=' ? COMMAND.exec(whole) : null;
      previous = {
        kind: command ? 'command' : indented ? 'verbatim' : 'ordinary',
        name: command?.[1] ?? '',
        text: command ? whole.slice(command[0].length) : whole,
        position: passage.start + start,
      };
      paragraphs.push(previous);
    }
    start = gap ? BLANK_LINES.lastIndex : text.length;
  }
}

/** Reports an `=encoding` that is misplaced, directly follows another, or conflicts with the current encoding. */
function checkDeclarations(source: PodSource, paragraphs: PodParagraph[], reportAt: ReportPodProblemAt): void {
  const events: { position: number; declared?: string | undefined; command?: PodParagraph }[] = [];
  const declarations = new RegExp(ENCODING_LINE, 'gm');
  for (const { start, text } of source.passages) {
    if (!text.includes('=encoding')) continue;
    for (const match of text.matchAll(declarations)) events.push({ position: start + match.index, declared: match[1] });
  }
  // A command takes effect once the first line of the next paragraph, or a `=cut`, has been read.
  let passage = 0;
  paragraphs.forEach((command, index) => {
    if (command.name !== 'encoding') return;
    while ((source.passages[passage]?.end ?? Infinity) < command.position) passage++;
    const next = paragraphs[index + 1]?.position ?? Infinity;
    events.push({ position: Math.min(next, source.passages[passage]?.end ?? Infinity), command });
  });
  let pending: string | undefined;
  for (const { position, declared, command } of events.sort((left, right) => left.position - right.position)) {
    if (!command) {
      if (pending !== undefined) reportAt(position, POD_MESSAGES.repeatedEncoding);
    } else if (pending === undefined) {
      reportAt(command.position, POD_MESSAGES.encodingSyntax(command.text.trim()));
    } else if (normalEncodingName(pending) !== normalEncodingName(source.encoding ?? '')) {
      reportAt(command.position, POD_MESSAGES.changedEncoding(pending, source.encoding ?? ''));
    }
    pending = declared;
  }
}

/** Splits POD into paragraphs. Verbatim paragraphs that are separated only by blank lines are merged. */
export function splitParagraphs(source: PodSource, reportAt: ReportPodProblemAt): PodParagraph[] {
  const paragraphs: PodParagraph[] = [];
  for (const passage of source.passages) splitPassage(passage, paragraphs);
  checkDeclarations(source, paragraphs, reportAt);
  return paragraphs;
}
