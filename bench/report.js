// Markdown tables, ready for docs/performance.md.
import { availableParallelism, cpus } from 'node:os';
import { perlConfig } from './perl-library.js';
import { MAX_SLOWDOWN } from './scaling.js';

export const duration = (seconds) => (seconds < 1 ? `${Math.round(seconds * 1000)} ms` : `${seconds.toFixed(2)} s`);
const memory = (megabytes) => (megabytes === null ? 'n/a' : `${Math.round(megabytes)} MB`);
const ratio = ({ ratio: median, range }) => `${median.toFixed(2)}× (${range.map((end) => end.toFixed(1)).join('–')})`;

function table(headings, rows) {
  if (rows.length === 0) return '';
  return `\n${[headings, headings.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |\n`).join('')}`;
}

function comparisonCells(row) {
  const times = row.seconds.map(duration);
  const peaks = row.megabytes.map(memory).join(' / ');
  return [
    row.work,
    row.against,
    ...times,
    ratio(row),
    `${row.reach}×`,
    row.aim ? `${row.aim}×` : '',
    peaks,
    row.verdict,
  ];
}

function scalingCells(check) {
  const times = check.seconds.map(duration).reverse();
  const sizes = check.sizes.toReversed().join(' → ');
  return [
    check.work,
    sizes,
    times.join(' → '),
    ratio(check),
    `${MAX_SLOWDOWN}×`,
    memory(check.megabytes[0]),
    check.verdict,
  ];
}

export function describeMachine() {
  const processor = `${availableParallelism()} cores (${cpus()[0]?.model.trim()})`;
  return `${processor}, ${process.platform}, Node ${process.versions.node}, perl ${perlConfig('version')}`;
}

export function formatReport({ machine, rounds, rows, scaling }) {
  const speed = [
    'Work',
    'Against',
    'Theirs',
    'modmake',
    'Ratio (range)',
    'Reach',
    'Aim',
    'Peak memory, theirs / modmake',
    'Met',
  ];
  const growth = ['Ten times the', 'Size', 'Time', 'Ratio (range)', 'Limit', 'Peak memory', 'Met'];
  const tables = table(speed, rows.map(comparisonCells)) + table(growth, scaling.map(scalingCells));
  return `${machine}. Medians of ${rounds} round${rounds === 1 ? '' : 's'}.\n${tables}`;
}
