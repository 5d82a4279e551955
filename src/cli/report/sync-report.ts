// Prints what a sync changed, one line for each release.
import { relative } from 'node:path';
import type { Application } from '../../application/application.ts';
import type { SyncChange, SyncRequest, SyncResult } from '../../application/sync-types.ts';
import { printJson, printResult } from './output.ts';
import { type Progress, pluralize } from './progress.ts';

const SIGNS = { add: '+', upgrade: '~', downgrade: '~', replace: '~', repair: '!', remove: '-' } as const;
const PAST_TENSE = {
  add: 'added',
  upgrade: 'upgraded',
  downgrade: 'downgraded',
  replace: 'replaced',
  repair: 'repaired',
  remove: 'removed',
} as const;

export function displayPath(path: string): string {
  const near = relative('.', path);
  return near.startsWith('..') ? path : near || '.';
}

export function formatChange({ action, release, previous, reason }: SyncChange): string {
  const detail = previous ? `${action === 'replace' ? 'in place of' : `${action} from`} ${previous}` : reason;
  return `  ${SIGNS[action]} ${release}${detail ? ` (${detail})` : ''}`;
}

function formatCounts(changes: readonly SyncChange[]): string {
  const counts = Object.entries(PAST_TENSE).flatMap(([action, done]) => {
    const count = changes.filter((change) => change.action === action).length;
    return count > 0 ? `${count} ${done}` : [];
  });
  return counts.length > 0 ? ` (${counts.join(', ')})` : '';
}

function formatSummary(
  { releases, changes, lockChanges, written }: SyncResult,
  { local }: Application,
  request: SyncRequest,
) {
  const all = pluralize(releases.length, 'distribution');
  if (request.lockOnly) {
    if (written.length === 0 || (request.edit && lockChanges.length === 0))
      return `The lockfile is up to date: checked ${all}`;
    return `${request.dryRun ? 'Would lock' : 'Locked'} ${all}${formatCounts(lockChanges)}`;
  }
  if (changes.length === 0) return `${displayPath(local)} is up to date: checked ${all}`;
  return `${request.dryRun ? 'Would sync' : 'Synced'} ${displayPath(local)} to ${all}${formatCounts(changes)}`;
}

export function reportSync(
  result: SyncResult,
  application: Application,
  request: SyncRequest,
  progress: Progress,
  asJson = false,
) {
  const { changes, lockChanges, written, extraneous } = result;
  const lines = (request.lockOnly ? lockChanges : changes).map(formatChange);
  const isShown = ({ release }: SyncChange) => changes.some((change) => change.release === release);
  if (!request.lockOnly)
    lines.push(
      ...lockChanges.filter((each) => !isShown(each)).map((each) => `${formatChange(each)}, in the lockfile only`),
    );
  progress.clear();
  if (asJson) printJson(result);
  else if (request.dryRun) printResult(lines.map((line) => `${line}\n`).join(''));
  else for (const line of lines) progress.line(line);
  if (written.length > 0)
    progress.line(`${request.dryRun ? 'Would write' : 'Wrote'} ${written.map(displayPath).join(', ')}`);
  if (extraneous) {
    const others = `${pluralize(extraneous.length, 'distribution')} that this application does not need`;
    progress.line(`note: ${displayPath(application.local)} keeps ${others}: ${extraneous.join(', ')}`);
    progress.line(
      'note: other programs may use this library folder; --exact removes everything that this application does not need',
    );
  }
  progress.summary(formatSummary(result, application, request));
}
