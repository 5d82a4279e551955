import type { Command } from 'commander';
import { invocationOf, refuseNames, type SyncFlags, withLockFlags } from '../application.ts';
import { runSync } from '../syncing.ts';

export function define(command: Command): void {
  command
    .argument('[words...]')
    .usage('[KEY=VALUE]... [options]')
    .option('--check', 'write nothing, and fail if the lockfile has missing or unused releases');
  withLockFlags(command)
    .addHelpText('after', '\nExample:\n  modmake lock --check')
    .action((words: string[], flags: SyncFlags & { check?: boolean }) => {
      refuseNames(words, 'lock');
      const checking = flags.check && { check: true, frozen: true, dryRun: true };
      return runSync(invocationOf(words, flags), flags, { lockOnly: true, ...checking });
    });
}
