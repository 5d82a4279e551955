import { asBuffer } from '../support/bytes.ts';
import type { Environment } from '../support/process.ts';
import { lineFinder } from './line-numbers.ts';
import { splitParagraphs } from './paragraphs.ts';
import { parseDocument } from './parse.ts';
import { faults, type Problem, type Report } from './problems.ts';
import { writePage } from './roff-page.ts';
import { firstUndecodable, readSource } from './source.ts';
import { nameFromPath } from './title.ts';
import type { Block } from './tree.ts';

export interface ManualPageOptions {
  /** The source's path as written in the Makefile. The title is derived from it, unless `name` is set. */
  path: string;
  section: string;
  date: Date;
  /** A dotted version, such as `5.36.0`. It is shown in the footer, unless `release` is set. */
  perlVersion: string;
  name?: string | undefined;
  release?: string | undefined;
  center?: string | undefined;
}

export interface ManualPage {
  /** roff, to be saved as UTF-8. Empty if the source has no POD. */
  page: string;
  /** POD errors sorted by line, which the page also lists, followed by a warning if some bytes could not be decoded. */
  problems: Problem[];
}

/** The maximum number of problems that one page lists. */
const MAX_PROBLEMS = 2000;

function listOfProblems(problems: Problem[]): Block[] {
  if (problems.length === 0) return [];
  const blocks: Block[] = [];
  problems.forEach(({ line, message }, index) => {
    if (line !== problems[index - 1]?.line) blocks.push({ kind: 'item', label: [faults.place(line)], content: [] });
    blocks.push({ kind: 'paragraph', content: [message] });
  });
  return [
    { kind: 'heading', level: 1, content: [faults.heading] },
    { kind: 'paragraph', content: [faults.greeting, { letter: 'B', content: [faults.introduction] }] },
    { kind: 'list', indent: 4, blocks },
  ];
}

/** Renders POD as roff. Invalid POD never throws: its errors are returned in `problems`. */
export function renderManualPage(source: Uint8Array, options: ManualPageOptions): ManualPage {
  const found: { position: number; message: string }[] = [];
  const report: Report = (position, message) => {
    if (found.length < MAX_PROBLEMS) found.push({ position, message });
  };
  const pod = readSource(asBuffer(source), report);
  const lineAt = lineFinder(pod);
  const blocks = parseDocument(splitParagraphs(pod, report), report, lineAt);
  const problems = found
    .map(({ position, message }) => ({ line: lineAt(position), message }))
    .sort((left, right) => left.line - right.line);
  if (pod.passages.length === 0 && problems.length === 0) return { page: '', problems };
  const title = {
    name: options.name ?? nameFromPath(options.path, options.section),
    section: options.section,
    date: options.date.toISOString().slice(0, -'T00:00:00.000Z'.length),
    release: options.release ?? `perl v${options.perlVersion.replace(/^v/, '')}`,
    center: options.center ?? 'User Contributed Perl Documentation',
  };
  const page = writePage(title, blocks.concat(listOfProblems(problems)));
  const undecodable = firstUndecodable(pod);
  if (undecodable !== undefined)
    problems.push({ line: lineAt(undecodable), message: faults.undecodable(pod.encoding) });
  return { page, problems };
}

/** SOURCE_DATE_EPOCH if that is a valid time, and otherwise the source's modification time. */
export function pageDate(mtimeMs: number, env: Environment): Date {
  const epoch = env.SOURCE_DATE_EPOCH ?? '';
  return new Date(/^\d{1,12}$/.test(epoch) ? Number(epoch) * 1000 : mtimeMs);
}
