import type { Command } from 'commander';
import { resultIfInSync } from '../../application/sync.ts';
import { invocationOf, refuseNames, requestFrom, type SyncFlags, withSyncFlags } from '../application.ts';
import { Progress } from '../progress.ts';
import { reportSync } from '../sync-report.ts';

const HELP = `
Adds, upgrades, downgrades, repairs and removes distributions, in one transaction.
Requirements of the cpanfile that are missing from the lockfile are locked first.

Example:
  modmake sync --frozen --without develop`;

async function sync(words: string[], flags: SyncFlags): Promise<void> {
  refuseNames(words, 'sync');
  const invocation = invocationOf(words, flags);
  const { setting } = invocation;
  const request = requestFrom(flags);
  const result = await resultIfInSync(setting, request);
  if (result) reportSync(result, setting.application, request, new Progress(flags), flags.json);
  else await (await import('../syncing.ts')).runSync(invocation, flags);
}

export function define(command: Command): void {
  command
    .argument('[words...]')
    .usage('[KEY=VALUE]... [options]')
    .option('--frozen', 'do not change the lockfile, and fail if it does not satisfy the cpanfile');
  withSyncFlags(command).addHelpText('after', HELP).action(sync);
}
