import type { Command } from 'commander';
import { parseInvocation, type SyncFlags, withEditFlags } from '../flags/application-flags.ts';
import { runSync } from '../run-sync.ts';

const HELP = `
NAME is a module or a distribution. Other releases change only if its new release requires that.
With no NAME, all releases are updated.

Example:
  modmake update Path::Tiny`;

export function define(command: Command): void {
  withEditFlags(command.argument('[args...]').usage('[NAME]... [options]'))
    .addHelpText('after', HELP)
    .action((args: string[], flags: SyncFlags) => {
      const invocation = parseInvocation(args, flags);
      return runSync(invocation, flags, { update: invocation.names });
    });
}
