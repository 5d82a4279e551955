import { POD_MESSAGES, type ReportPodProblem } from './problems.ts';
import type { PodBlock } from './syntax-tree.ts';

export type ItemStyle = 'bullet' | 'number' | 'text';

export interface OpenList {
  kind: 'list';
  position: number;
  /** Set by the first item. A list that does not begin with `=item` is a quotation. */
  style: ItemStyle | 'quotation';
  items: number;
  blocks: PodBlock[];
}

/** `hidden` is for another formatter, `roff` is passed through, and `pod` is parsed as usual. */
export type Treatment = 'hidden' | 'roff' | 'pod';

interface OpenRegion {
  kind: 'region';
  target: string;
  treatment: Treatment;
}

const OUR_FORMATS = ['man', 'MAN', 'roff', 'ROFF'];
const MAX_SHOWN_TARGET_LENGTH = 80;

/** A target is a list of formats. A leading `!` means "all other formats"; a leading `:` means the content is POD. */
export function treatmentOf(target: string): Treatment {
  const [, prefix = '', formats = ''] = /^(:!|!:?|:|)(.*)$/s.exec(target) ?? [];
  const named = formats.split(',').some((format) => OUR_FORMATS.includes(format));
  if (named === prefix.includes('!')) return 'hidden';
  return prefix.includes(':') ? 'pod' : 'roff';
}

/** The `=over` lists and `=begin` regions that are open at a point in a document. */
export class Nesting {
  /** Outermost first. */
  readonly open: (OpenList | OpenRegion)[] = [];
  /** The innermost open list, even if regions are open inside it. */
  list: OpenList | undefined;
  treatment: Treatment = 'pod';

  get isInList(): boolean {
    return this.open.at(-1)?.kind === 'list';
  }

  enter(entry: OpenList | OpenRegion): void {
    this.open.push(entry);
    this.refresh();
  }

  leave(): void {
    this.open.pop();
    this.refresh();
  }

  beginRegion(text: string, report: ReportPodProblem): void {
    const target = /\S+/.exec(text)?.[0];
    if (target === undefined) report(POD_MESSAGES.noTarget('begin'));
    else
      this.enter({ kind: 'region', target, treatment: this.treatment === 'hidden' ? 'hidden' : treatmentOf(target) });
  }

  endRegion(text: string, report: ReportPodProblem): void {
    const target = text.trim().replaceAll('\n', ' ');
    const innermost = this.open.at(-1);
    const expected = innermost?.kind === 'region' ? innermost.target : undefined;
    if (target === expected) this.leave();
    else if (target === '') report(POD_MESSAGES.noEndTarget(expected?.slice(0, MAX_SHOWN_TARGET_LENGTH)));
    else if (/\s/.test(target)) report(POD_MESSAGES.badEnd(target, this.describe()));
    else if (expected === undefined) report(POD_MESSAGES.strayEnd(target, this.describe()));
    else report(POD_MESSAGES.mismatchedEnd(target, expected.slice(0, MAX_SHOWN_TARGET_LENGTH), this.describe()));
  }

  private describe(): string {
    const commands = this.open.map((entry) =>
      entry.kind === 'list' ? '=over' : `=begin ${entry.target.slice(0, MAX_SHOWN_TARGET_LENGTH)}`,
    );
    return commands.join('; ') || '[empty]';
  }

  private refresh(): void {
    this.list = this.open.findLast((entry) => entry.kind === 'list');
    this.treatment = this.open.findLast((entry) => entry.kind === 'region')?.treatment ?? 'pod';
  }
}
