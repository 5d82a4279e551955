import type { Command } from 'commander';
import { resultIfInSync } from '../../application/sync.ts';
import { invocationOf, refuseNames, requestFrom, type SyncFlags, withSyncFlags } from '../application.ts';
import { Progress } from '../progress.ts';
import { reportSync } from '../sync-report.ts';

const HELP = `
It adds, upgrades, downgrades, repairs and removes, in one transaction.
What the cpanfile needs and the lock lacks is locked first.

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
    .option('--frozen', 'change no lock file, and fail if the lock does not satisfy the cpanfile');
  withSyncFlags(command).addHelpText('after', HELP).action(sync);
}
