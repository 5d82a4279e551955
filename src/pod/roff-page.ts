import {
  BOLD,
  escapeCode,
  escapeText,
  FONTLESS,
  guardLines,
  ITALIC,
  macroArgument,
  onOneLine,
  renderInline,
  renderStyled,
} from './roff-text.ts';
import type { Inline, PodBlock, PodList, PodListItem } from './syntax-tree.ts';

export interface PageTitle {
  name: string;
  section: string;
  date: string;
  release: string;
  center: string;
}

// Sp, Vb, Ve, IX and Aq keep Pod::Man's names, because raw roff inside POD may use them.
const PREAMBLE = `.\\" -*- mode: nroff; coding: utf-8 -*-
.\\" Made from POD by modmake.
.de Sp
.ie n .sp
.el .sp .5v
..
.de Vb
.nf
.ft CW
..
.de Ve
.ft R
.fi
..
.de IX
..
.ds Aq '
.if \\n(.g .ds Aq \\(aq
.ds Cq
.if n .ds Cq \\(dq
.if \\n(.g .if n \\{\\
.  ftr CW R
.  ftr CI I
.  ftr CB B
.\\}
`;

const TAB_WIDTH = 8;

function expandTabs(text: string): string {
  let expanded = '';
  let column = 0;
  for (const piece of text.split('\t')) {
    const lineStart = piece.lastIndexOf('\n') + 1;
    column = (lineStart > 0 ? 0 : column) + piece.length - lineStart;
    const padding = TAB_WIDTH - (column % TAB_WIDTH);
    expanded += piece + ' '.repeat(padding);
    column += padding;
  }
  return expanded;
}

interface ListState {
  indent: number;
  /** Whether an `.RS` has moved the left margin right by `indent`. */
  shifted: boolean;
  /** True until an item or a margin change sets this list's indentation. */
  fresh: boolean;
}

class BodyWriter {
  roff = '';
  private list: ListState | undefined;
  private needsGap = false;
  private inNameSection = false;
  /** Counts consecutive item labels with no text between them. They are printed without blank lines. */
  private labelsInARow = 0;

  writeBlocks(blocks: PodBlock[]): void {
    for (const block of blocks) {
      if (block.kind === 'paragraph') this.writeParagraph(block.content);
      else if (block.kind === 'list') this.writeList(block);
      else {
        this.inNameSection = false;
        if (block.kind === 'verbatim') this.writeVerbatim(block.text);
        else if (block.kind === 'item') this.writeItem(block);
        else if (block.kind === 'heading') this.writeHeading(block.level, block.content);
        else this.roff += `${block.text.replace(/^\n+/, '')}\n`;
      }
    }
  }

  private endLabels(): void {
    if (this.labelsInARow > 1) this.roff += '.PD\n';
    this.labelsInARow = 0;
  }

  private startText(): void {
    this.endLabels();
    if (this.needsGap) this.roff += this.list ? '.Sp\n' : '.PP\n';
    this.needsGap = true;
  }

  private shift(list: ListState): void {
    if (!list.shifted) this.roff += `.RS ${list.indent}\n`;
    list.shifted = true;
    list.fresh = false;
  }

  private unshift(list: ListState): void {
    if (list.shifted) this.roff += '.RE\n';
    list.shifted = false;
    list.fresh = false;
  }

  private writeParagraph(content: Inline[]): void {
    this.startText();
    if (this.list?.fresh) this.shift(this.list);
    this.roff += `${guardLines(renderInline(content, this.inNameSection ? FONTLESS : 0).trimEnd())}\n`;
  }

  private writeVerbatim(text: string): void {
    this.startText();
    const lines = (text.includes('\t') ? expandTabs(text) : text).trimEnd();
    this.roff += `.Vb\n${guardLines(escapeCode(lines))}\n.Ve\n`;
  }

  private writeHeading(level: number, content: Inline[]): void {
    if (level > 2) {
      this.startText();
      const text = level === 3 ? renderStyled(content, 0, ITALIC) : renderInline(content, 0);
      this.roff += `${guardLines(onOneLine(text))}\n`;
      return;
    }
    this.endLabels();
    const heading = renderInline(content, BOLD);
    this.roff += `${level === 1 ? '.SH' : '.SS'} ${macroArgument(heading)}\n`;
    this.needsGap = false;
    this.inNameSection = level === 1 && /^NAME\s*$|\(NAME\)/.test(heading);
  }

  private writeList({ indent, blocks }: PodList): void {
    const outer = this.list;
    if (outer) this.shift(outer);
    const list = { indent, shifted: false, fresh: true };
    this.list = list;
    this.writeBlocks(blocks);
    this.unshift(list);
    this.list = outer;
    // Closing and reopening the outer margin resets the inner list's hanging indent.
    if (outer) {
      this.unshift(outer);
      this.shift(outer);
    }
    this.needsGap = true;
  }

  private writeItem({ label, content }: PodListItem): void {
    if (this.list) this.unshift(this.list);
    if (this.labelsInARow === 1) this.roff += '.PD 0\n';
    const tag = label === 'bullet' ? '\\(bu' : typeof label === 'number' ? `${label}.` : renderInline(label, 0);
    this.roff += `.IP ${macroArgument(tag)} ${this.list?.indent}\n`;
    this.labelsInARow++;
    this.needsGap = false;
    if (label === 'bullet' || content.some((part) => part !== '')) this.writeParagraph(content);
  }
}

/** Renders a whole page with the `man` macros. */
export function writePage(title: PageTitle, blocks: PodBlock[]): string {
  const fields = [
    escapeText(title.name),
    escapeText(title.section),
    title.date,
    escapeText(title.release),
    escapeText(title.center),
  ];
  const body = new BodyWriter();
  body.writeBlocks(blocks);
  return `${PREAMBLE}.TH ${fields.map(macroArgument).join(' ')}\n.if n .ad l\n.nh\n${body.roff}`;
}
