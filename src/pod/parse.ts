import { parseInline } from './inline.ts';
import { type ItemStyle, Nesting, type OpenList, type Treatment, treatmentOf } from './nesting.ts';
import type { Paragraph } from './paragraphs.ts';
import { type Complain, faults, type Report } from './problems.ts';
import { type Block, type Inline, MAX_NESTING } from './tree.ts';

const DEFAULT_INDENT = 4;
const HEADING = /^head\d$/;
const DEEPEST_HEADING = 6;

function styleOfItem(trimmedText: string): ItemStyle {
  if (trimmedText === '' || /^\*(?!\S)/.test(trimmedText)) return 'bullet';
  return /^\d+\.?$/.test(trimmedText) ? 'number' : 'text';
}

function styleOfList(first: Paragraph): OpenList['style'] {
  if (first.name !== 'item') return 'quotation';
  const text = first.text.trim();
  const style = styleOfItem(text);
  return style === 'number' && text !== '1' && text !== '1.' ? 'text' : style;
}

function parseIndent(text: string, complain: Complain): number {
  const given = text.trim();
  if (given === '') return DEFAULT_INDENT;
  if (!/^(?:\d*\.)?\d+$/.test(given)) complain(faults.badIndent);
  else if (Number(given) === 0) complain(faults.zeroIndent(text.replaceAll('\n', ' ')));
  else if (/^\d{1,4}$/.test(given)) return Number(given);
  return DEFAULT_INDENT;
}

class DocumentParser {
  private readonly document: Block[] = [];
  private readonly nesting = new Nesting();
  private nextIndex = 0;
  private position = 0;
  private readonly complain: Complain = (message) => this.report(this.position, message);
  private readonly paragraphs: Paragraph[];
  private readonly report: Report;
  private readonly lineAt: (position: number) => number;

  constructor(paragraphs: Paragraph[], report: Report, lineAt: (position: number) => number) {
    this.paragraphs = paragraphs;
    this.report = report;
    this.lineAt = lineAt;
  }

  parse(): Block[] {
    for (let paragraph = this.take(); paragraph; paragraph = this.take()) {
      this.position = paragraph.position;
      if (paragraph.kind === 'command') this.readCommand(paragraph);
      else this.readText(paragraph.kind, paragraph.text, this.nesting.treatment);
      if (this.nesting.open.length > MAX_NESTING) {
        this.complain(faults.tooDeep);
        return this.document;
      }
    }
    for (const entry of this.nesting.open) {
      if (entry.kind === 'list') this.report(entry.position, faults.unclosedList);
    }
    return this.document;
  }

  private take(): Paragraph | undefined {
    return this.paragraphs[this.nextIndex++];
  }

  private peek(): Paragraph | undefined {
    return this.paragraphs[this.nextIndex];
  }

  private add(block: Block): void {
    (this.nesting.list?.blocks ?? this.document).push(block);
  }

  private readText(kind: 'ordinary' | 'verbatim', text: string, treatment: Treatment): void {
    if (treatment === 'hidden') return;
    if (treatment === 'roff') this.add({ kind: 'roff', text });
    else if (kind === 'verbatim') this.add({ kind: 'verbatim', text });
    else this.add({ kind: 'paragraph', content: parseInline(text, this.complain) });
  }

  private readCommand(paragraph: Paragraph): void {
    const { name, text } = paragraph;
    if (name === 'begin') this.nesting.beginRegion(text, this.complain);
    else if (name === 'end') this.nesting.endRegion(text, this.complain);
    else if (this.nesting.treatment === 'hidden' || name === 'encoding') return;
    else if (name === 'item') this.readItem(paragraph);
    else if (name === 'over') this.readOver(text);
    else if (name === 'back') this.readBack(text);
    else if (name === 'for') this.readFor(text);
    else if (HEADING.test(name)) this.readHeading(name, text);
    else if (name !== 'pod') this.complain(faults.unknownCommand(name));
    else if (text.includes('\n')) this.complain(faults.longPod(text.split('\n').length));
  }

  private readHeading(name: string, text: string): void {
    while (this.nesting.isInList) {
      this.complain(faults.headingInList(name));
      this.nesting.leave();
    }
    const level = Number(name.slice(-1));
    if (level < 1 || level > DEEPEST_HEADING) this.complain(faults.unknownCommand(name));
    else this.add({ kind: 'heading', level, content: parseInline(text, this.complain) });
  }

  private readFor(text: string): void {
    const [prefix, target] = /^\s*(\S+)[^\S\n]*/.exec(text) ?? [];
    if (prefix === undefined || target === undefined) this.complain(faults.noTarget('for'));
    else this.readText('ordinary', text.slice(prefix.length), treatmentOf(target));
  }

  private readOver(text: string): void {
    const first = this.peek();
    if (!first) this.complain(faults.finalOver);
    else if (first.name === 'back') this.take();
    else this.openList(styleOfList(first), parseIndent(text, this.complain));
  }

  private openList(style: OpenList['style'], indent: number): OpenList {
    const list: OpenList = { kind: 'list', position: this.position, style, items: 0, blocks: [] };
    this.add({ kind: 'list', indent, blocks: list.blocks });
    this.nesting.enter(list);
    return list;
  }

  private readBack(text: string): void {
    if (text.trim() !== '') this.complain(faults.backWithText(text.replaceAll('\n', ' ')));
    if (this.nesting.isInList) this.nesting.leave();
    else this.complain(faults.strayBack);
  }

  private readItem(paragraph: Paragraph): void {
    if (!this.nesting.list) this.complain(faults.strayItem);
    const list = this.nesting.list ?? this.openList(styleOfList(paragraph), DEFAULT_INDENT);
    const text = paragraph.text.trim();
    const style = styleOfItem(text);
    list.items++;
    if (list.style === 'quotation') {
      if (list.items === 1) this.report(list.position, faults.itemInQuotation(this.lineAt(this.position)));
      this.readText('ordinary', paragraph.text, this.nesting.treatment);
    } else if (list.style === 'text') {
      if (style !== 'text' && list.items > 1) this.complain(faults.expectedText(style));
      this.add({ kind: 'item', label: parseInline(paragraph.text, this.complain), content: [] });
    } else if (style !== list.style) {
      this.complain(faults.expectedMark(list.style === 'bullet' ? '*' : list.items));
      this.addMarkedItem(list, parseInline(text, this.complain));
    } else {
      if (style === 'number' && Number(text) !== list.items) {
        this.complain(faults.wrongNumber(text.replace('.', ''), list.items));
      }
      const ownText = style === 'bullet' ? text.slice(1).trimStart() : '';
      this.addMarkedItem(list, parseInline(ownText || this.takeOrdinaryText(), this.complain));
    }
  }

  /** A bare bullet or number takes the next paragraph as its text. */
  private takeOrdinaryText(): string {
    return (this.peek()?.kind === 'ordinary' && this.take()?.text) || '';
  }

  private addMarkedItem(list: OpenList, content: Inline[]): void {
    this.add({ kind: 'item', label: list.style === 'bullet' ? 'bullet' : list.items, content });
  }
}

/** Builds the syntax tree. Problems in the POD are reported, and never throw. */
export function parseDocument(paragraphs: Paragraph[], report: Report, lineAt: (position: number) => number): Block[] {
  return new DocumentParser(paragraphs, report, lineAt).parse();
}
