import { parseInline } from './inline.ts';
import { type ItemStyle, Nesting, type OpenList, type Treatment, treatmentOf } from './nesting.ts';
import type { PodParagraph } from './paragraphs.ts';
import { POD_MESSAGES, type ReportPodProblem, type ReportPodProblemAt } from './problems.ts';
import { type Inline, MAX_NESTING, type PodBlock } from './syntax-tree.ts';

const DEFAULT_INDENT = 4;
const HEADING = /^head\d$/;
const DEEPEST_HEADING = 6;

function styleOfItem(trimmedText: string): ItemStyle {
  if (trimmedText === '' || /^\*(?!\S)/.test(trimmedText)) return 'bullet';
  return /^\d+\.?$/.test(trimmedText) ? 'number' : 'text';
}

function styleOfList(first: PodParagraph): OpenList['style'] {
  if (first.name !== 'item') return 'quotation';
  const text = first.text.trim();
  const style = styleOfItem(text);
  return style === 'number' && text !== '1' && text !== '1.' ? 'text' : style;
}

function parseIndent(text: string, report: ReportPodProblem): number {
  const given = text.trim();
  if (given === '') return DEFAULT_INDENT;
  if (!/^(?:\d*\.)?\d+$/.test(given)) report(POD_MESSAGES.badIndent);
  else if (Number(given) === 0) report(POD_MESSAGES.zeroIndent(text.replaceAll('\n', ' ')));
  else if (/^\d{1,4}$/.test(given)) return Number(given);
  return DEFAULT_INDENT;
}

class DocumentParser {
  private readonly document: PodBlock[] = [];
  private readonly nesting = new Nesting();
  private nextIndex = 0;
  private position = 0;
  private readonly report: ReportPodProblem = (message) => this.reportAt(this.position, message);
  private readonly paragraphs: PodParagraph[];
  private readonly reportAt: ReportPodProblemAt;
  private readonly lineAt: (position: number) => number;

  constructor(paragraphs: PodParagraph[], reportAt: ReportPodProblemAt, lineAt: (position: number) => number) {
    this.paragraphs = paragraphs;
    this.reportAt = reportAt;
    this.lineAt = lineAt;
  }

  parse(): PodBlock[] {
    for (let paragraph = this.take(); paragraph; paragraph = this.take()) {
      this.position = paragraph.position;
      if (paragraph.kind === 'command') this.readCommand(paragraph);
      else this.readText(paragraph.kind, paragraph.text, this.nesting.treatment);
      if (this.nesting.open.length > MAX_NESTING) {
        this.report(POD_MESSAGES.tooDeep);
        return this.document;
      }
    }
    for (const entry of this.nesting.open) {
      if (entry.kind === 'list') this.reportAt(entry.position, POD_MESSAGES.unclosedList);
    }
    return this.document;
  }

  private take(): PodParagraph | undefined {
    return this.paragraphs[this.nextIndex++];
  }

  private peek(): PodParagraph | undefined {
    return this.paragraphs[this.nextIndex];
  }

  private add(block: PodBlock): void {
    (this.nesting.list?.blocks ?? this.document).push(block);
  }

  private readText(kind: 'ordinary' | 'verbatim', text: string, treatment: Treatment): void {
    if (treatment === 'hidden') return;
    if (treatment === 'roff') this.add({ kind: 'roff', text });
    else if (kind === 'verbatim') this.add({ kind: 'verbatim', text });
    else this.add({ kind: 'paragraph', content: parseInline(text, this.report) });
  }

  private readCommand(paragraph: PodParagraph): void {
    const { name, text } = paragraph;
    if (name === 'begin') this.nesting.beginRegion(text, this.report);
    else if (name === 'end') this.nesting.endRegion(text, this.report);
    else if (this.nesting.treatment === 'hidden' || name === 'encoding') return;
    else if (name === 'item') this.readItem(paragraph);
    else if (name === 'over') this.readOver(text);
    else if (name === 'back') this.readBack(text);
    else if (name === 'for') this.readFor(text);
    else if (HEADING.test(name)) this.readHeading(name, text);
    else if (name !== 'pod') this.report(POD_MESSAGES.unknownCommand(name));
    else if (text.includes('\n')) this.report(POD_MESSAGES.longPod(text.split('\n').length));
  }

  private readHeading(name: string, text: string): void {
    while (this.nesting.isInList) {
      this.report(POD_MESSAGES.headingInList(name));
      this.nesting.leave();
    }
    const level = Number(name.slice(-1));
    if (level < 1 || level > DEEPEST_HEADING) this.report(POD_MESSAGES.unknownCommand(name));
    else this.add({ kind: 'heading', level, content: parseInline(text, this.report) });
  }

  private readFor(text: string): void {
    const [prefix, target] = /^\s*(\S+)[^\S\n]*/.exec(text) ?? [];
    if (prefix === undefined || target === undefined) this.report(POD_MESSAGES.noTarget('for'));
    else this.readText('ordinary', text.slice(prefix.length), treatmentOf(target));
  }

  private readOver(text: string): void {
    const first = this.peek();
    if (!first) this.report(POD_MESSAGES.finalOver);
    else if (first.name === 'back') this.take();
    else this.openList(styleOfList(first), parseIndent(text, this.report));
  }

  private openList(style: OpenList['style'], indent: number): OpenList {
    const list: OpenList = { kind: 'list', position: this.position, style, items: 0, blocks: [] };
    this.add({ kind: 'list', indent, blocks: list.blocks });
    this.nesting.enter(list);
    return list;
  }

  private readBack(text: string): void {
    if (text.trim() !== '') this.report(POD_MESSAGES.backWithText(text.replaceAll('\n', ' ')));
    if (this.nesting.isInList) this.nesting.leave();
    else this.report(POD_MESSAGES.strayBack);
  }

  private readItem(paragraph: PodParagraph): void {
    if (!this.nesting.list) this.report(POD_MESSAGES.strayItem);
    const list = this.nesting.list ?? this.openList(styleOfList(paragraph), DEFAULT_INDENT);
    const text = paragraph.text.trim();
    const style = styleOfItem(text);
    list.items++;
    if (list.style === 'quotation') {
      if (list.items === 1) this.reportAt(list.position, POD_MESSAGES.itemInQuotation(this.lineAt(this.position)));
      this.readText('ordinary', paragraph.text, this.nesting.treatment);
    } else if (list.style === 'text') {
      if (style !== 'text' && list.items > 1) this.report(POD_MESSAGES.expectedText(style));
      this.add({ kind: 'item', label: parseInline(paragraph.text, this.report), content: [] });
    } else if (style !== list.style) {
      this.report(POD_MESSAGES.expectedMark(list.style === 'bullet' ? '*' : list.items));
      this.addMarkedItem(list, parseInline(text, this.report));
    } else {
      if (style === 'number' && Number(text) !== list.items) {
        this.report(POD_MESSAGES.wrongNumber(text.replace('.', ''), list.items));
      }
      const ownText = style === 'bullet' ? text.slice(1).trimStart() : '';
      this.addMarkedItem(list, parseInline(ownText || this.takeOrdinaryText(), this.report));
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
export function parseDocument(
  paragraphs: PodParagraph[],
  reportAt: ReportPodProblemAt,
  lineAt: (position: number) => number,
): PodBlock[] {
  return new DocumentParser(paragraphs, reportAt, lineAt).parse();
}
