import type { Command } from 'commander';
import { parseInvocation, rejectNames, type SyncFlags, withLockFlags } from '../flags/application-flags.ts';
import { runSync } from '../run-sync.ts';

export function define(command: Command): void {
  command
    .argument('[args...]')
    .usage('[KEY=VALUE]... [options]')
    .option('--check', 'write nothing, and fail if the lockfile has missing or unused releases');
  withLockFlags(command)
    .addHelpText('after', '\nExample:\n  modmake lock --check')
    .action((args: string[], flags: SyncFlags & { check?: boolean }) => {
      rejectNames(args, 'lock');
      const checking = flags.check && { check: true, frozen: true, dryRun: true };
      return runSync(parseInvocation(args, flags), flags, { lockOnly: true, ...checking });
    });
}
