import type { PodSource } from './pod-source.ts';

const LINE_DIRECTIVE = /^#\s*line\s+(\d+)(?:\s+"[^"]+")?\s*$/;

interface LineStart {
  position: number;
  line: number;
}

function indexLines({ raw, passages }: PodSource): LineStart[] {
  const starts: LineStart[] = [];
  let line = 1;
  const addLines = (text: string, start: number, isCode: boolean) => {
    let position = start;
    for (const content of text.split('\n')) {
      starts.push({ position, line });
      const directive = isCode ? LINE_DIRECTIVE.exec(content) : null;
      line = directive ? Number(directive[1]) : line + 1;
      position += content.length + 1;
    }
  };
  let codeStart = 0;
  for (const { start, end, text } of passages) {
    if (start > codeStart) addLines(raw.slice(codeStart, start - 1), codeStart, true);
    addLines(text, start, false);
    addLines('=cut', start + text.length + 1, false);
    codeStart = end + 1;
  }
  addLines(raw.slice(codeStart), codeStart, true);
  return starts;
}

/** Converts positions to line numbers, following `#line`. The index is built on first use: most POD has no errors. */
export function lineFinder(source: PodSource): (position: number) => number {
  let starts: LineStart[] | undefined;
  return (position) => {
    starts ??= indexLines(source);
    let low = 0;
    let high = starts.length - 1;
    while (low < high) {
      const middle = (low + high + 1) >> 1;
      if ((starts[middle]?.position ?? 0) <= position) low = middle;
      else high = middle - 1;
    }
    return starts[low]?.line ?? 1;
  };
}
