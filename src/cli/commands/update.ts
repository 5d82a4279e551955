import type { Command } from 'commander';
import { invocationOf, type SyncFlags, withEditFlags } from '../application.ts';
import { runSync } from '../syncing.ts';

const HELP = `
NAME is a module or a distribution. Other releases change only if its new release requires that.
With no NAME, all releases are updated.

Example:
  modmake update Path::Tiny`;

export function define(command: Command): void {
  withEditFlags(command.argument('[words...]').usage('[NAME]... [options]'))
    .addHelpText('after', HELP)
    .action((words: string[], flags: SyncFlags) => {
      const invocation = invocationOf(words, flags);
      return runSync(invocation, flags, { update: invocation.names });
    });
}
