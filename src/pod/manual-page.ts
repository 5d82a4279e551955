import { asBuffer } from '../support/bytes.ts';
import type { Environment } from '../support/process.ts';
import { lineFinder } from './line-numbers.ts';
import { splitParagraphs } from './paragraphs.ts';
import { parseDocument } from './parse.ts';
import { firstUndecodable, readSource } from './pod-source.ts';
import { POD_MESSAGES, type PodProblem, type ReportPodProblemAt } from './problems.ts';
import { writePage } from './roff-page.ts';
import type { PodBlock } from './syntax-tree.ts';

const LIBRARY_SUBFOLDERS = [/^(?:site|vendor)(?:_perl)?$/, /^[\d.]+$/, new RegExp(`(?:^|-)${process.platform}(?:-|$)`)];

/** Drops the library prefix (such as `blib/lib`) from a path's folders, leaving the parts of the package name. */
function packageFolders(folders: string[]): string[] {
  let first = folders.findIndex((folder) => folder.includes('perl')) + 1;
  if (first > 0) {
    if (folders[first] === 'lib') first++;
    for (const pattern of LIBRARY_SUBFOLDERS) if (pattern.test(folders[first] ?? '')) first++;
  }
  if (folders[first] === 'lib') first++;
  if (folders[first] === 'blib' && folders[first + 1] === 'lib') first += 2;
  return folders.slice(first).filter((folder) => folder !== '' && folder !== '.');
}

/** The page title: in section 3, `lib/Foo/Bar.pm` gives Foo::Bar; in other sections, `bin/tool.pl` gives TOOL. */
function nameFromPath(path: string, section: string): string {
  const folders = path.replace(/\.(?:pod|pl|pm)$/i, '').split('/');
  const file = folders.pop() || 'STDIN';
  return section.startsWith('3') ? [...packageFolders(folders), file].join('::') : file.toUpperCase();
}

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
  problems: PodProblem[];
}

/** The maximum number of problems that one page lists. */
const MAX_PROBLEMS = 2000;

function listOfProblems(problems: PodProblem[]): PodBlock[] {
  if (problems.length === 0) return [];
  const blocks: PodBlock[] = [];
  problems.forEach(({ line, message }, index) => {
    if (line !== problems[index - 1]?.line)
      blocks.push({ kind: 'item', label: [POD_MESSAGES.place(line)], content: [] });
    blocks.push({ kind: 'paragraph', content: [message] });
  });
  return [
    { kind: 'heading', level: 1, content: [POD_MESSAGES.heading] },
    { kind: 'paragraph', content: [POD_MESSAGES.greeting, { letter: 'B', content: [POD_MESSAGES.introduction] }] },
    { kind: 'list', indent: 4, blocks },
  ];
}

/** Renders POD as roff. Invalid POD never throws: its errors are returned in `problems`. */
export function renderManualPage(source: Uint8Array, options: ManualPageOptions): ManualPage {
  const found: { position: number; message: string }[] = [];
  const reportAt: ReportPodProblemAt = (position, message) => {
    if (found.length < MAX_PROBLEMS) found.push({ position, message });
  };
  const pod = readSource(asBuffer(source), reportAt);
  const lineAt = lineFinder(pod);
  const blocks = parseDocument(splitParagraphs(pod, reportAt), reportAt, lineAt);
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
    problems.push({ line: lineAt(undecodable), message: POD_MESSAGES.undecodable(pod.encoding) });
  return { page, problems };
}

/** SOURCE_DATE_EPOCH if that is a valid time, and otherwise the source's modification time. */
export function pageDate(mtimeMs: number, env: Environment): Date {
  const epoch = env.SOURCE_DATE_EPOCH ?? '';
  return new Date(/^\d{1,12}$/.test(epoch) ? Number(epoch) * 1000 : mtimeMs);
}
