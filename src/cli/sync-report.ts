// Prints what a sync changed, one line for each release.
import { relative } from 'node:path';
import type { Application } from '../application/application.ts';
import type { Request, SyncChange, SyncResult } from '../application/request.ts';
import { printJson, printResult } from './output.ts';
import { counted, type Progress } from './progress.ts';

const SIGNS = { add: '+', upgrade: '~', downgrade: '~', replace: '~', repair: '!', remove: '-' } as const;
const DONE = {
  add: 'added',
  upgrade: 'upgraded',
  downgrade: 'downgraded',
  replace: 'replaced',
  repair: 'repaired',
  remove: 'removed',
} as const;

export function shownPath(path: string): string {
  const near = relative('.', path);
  return near.startsWith('..') ? path : near || '.';
}

export function changeLine({ action, release, previous, reason }: SyncChange): string {
  const detail = previous ? `${action === 'replace' ? 'in place of' : `${action} from`} ${previous}` : reason;
  return `  ${SIGNS[action]} ${release}${detail ? ` (${detail})` : ''}`;
}

function tally(changes: readonly SyncChange[]): string {
  const counts = Object.entries(DONE).flatMap(([action, done]) => {
    const count = changes.filter((change) => change.action === action).length;
    return count > 0 ? `${count} ${done}` : [];
  });
  return counts.length > 0 ? ` (${counts.join(', ')})` : '';
}

function closingWords(
  { releases, changes, lockChanges, written }: SyncResult,
  { local }: Application,
  request: Request,
) {
  const all = counted(releases.length, 'distribution');
  if (request.lockOnly) {
    if (written.length === 0 || (request.edit && lockChanges.length === 0))
      return `The lockfile is up to date: checked ${all}`;
    return `${request.dryRun ? 'Would lock' : 'Locked'} ${all}${tally(lockChanges)}`;
  }
  if (changes.length === 0) return `${shownPath(local)} is up to date: checked ${all}`;
  return `${request.dryRun ? 'Would sync' : 'Synced'} ${shownPath(local)} to ${all}${tally(changes)}`;
}

export function reportSync(
  result: SyncResult,
  application: Application,
  request: Request,
  progress: Progress,
  asJson = false,
) {
  const { changes, lockChanges, written, extraneous } = result;
  const lines = (request.lockOnly ? lockChanges : changes).map(changeLine);
  const isShown = ({ release }: SyncChange) => changes.some((change) => change.release === release);
  if (!request.lockOnly)
    lines.push(
      ...lockChanges.filter((each) => !isShown(each)).map((each) => `${changeLine(each)}, in the lockfile only`),
    );
  progress.clear();
  if (asJson) printJson(result);
  else if (request.dryRun) printResult(lines.map((line) => `${line}\n`).join(''));
  else for (const line of lines) progress.line(line);
  if (written.length > 0)
    progress.line(`${request.dryRun ? 'Would write' : 'Wrote'} ${written.map(shownPath).join(', ')}`);
  if (extraneous) {
    const others = `${counted(extraneous.length, 'distribution')} that this application does not need`;
    progress.line(`note: ${shownPath(application.local)} keeps ${others}: ${extraneous.join(', ')}`);
    progress.line(
      'note: other programs may use this library folder; --exact removes everything that this application does not need',
    );
  }
  progress.summary(closingWords(result, application, request));
}
