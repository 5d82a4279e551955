import type { Command } from 'commander';
import { resultIfInSync } from '../../application/sync.ts';
import {
  parseInvocation,
  rejectNames,
  type SyncFlags,
  syncOptionsFrom,
  withSyncFlags,
} from '../flags/application-flags.ts';
import { Progress } from '../report/progress.ts';
import { reportSync } from '../report/sync-report.ts';

const HELP = `
Adds, upgrades, downgrades, repairs and removes distributions, in one transaction.
Requirements of the cpanfile that are missing from the lockfile are locked first.

Example:
  modmake sync --frozen --without develop`;

async function sync(args: string[], flags: SyncFlags): Promise<void> {
  rejectNames(args, 'sync');
  const invocation = parseInvocation(args, flags);
  const { appContext } = invocation;
  const request = syncOptionsFrom(flags);
  const result = await resultIfInSync(appContext, request);
  if (result) reportSync(result, appContext.application, request, new Progress(flags), flags.json);
  else await (await import('../run-sync.ts')).runSync(invocation, flags);
}

export function define(command: Command): void {
  command
    .argument('[args...]')
    .usage('[KEY=VALUE]... [options]')
    .option('--frozen', 'do not change the lockfile, and fail if it does not satisfy the cpanfile');
  withSyncFlags(command).addHelpText('after', HELP).action(sync);
}
