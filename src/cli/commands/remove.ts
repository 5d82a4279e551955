import type { Command } from 'commander';
import { removeFromCpanfile } from '../../application/cpanfile/add-remove.ts';
import { ModmakeError, UsageError } from '../../support/errors.ts';
import {
  type ApplicationInvocation,
  parseInvocation,
  type SyncFlags,
  withEditFlags,
} from '../flags/application-flags.ts';
import { runSync } from '../run-sync.ts';

const HELP = `
Dependencies that nothing else needs are removed too. Outside an application, use \`modmake uninstall\`.

Example:
  modmake remove Try::Tiny`;

function parseRemoveInvocation(args: string[], flags: SyncFlags): ApplicationInvocation {
  try {
    return parseInvocation(args, flags);
  } catch (error) {
    if (!(error instanceof ModmakeError) || error.code !== 'no-cpanfile') throw error;
    throw new UsageError(error.message, 'to remove an installed module, use `modmake uninstall`');
  }
}

function remove(args: string[], flags: SyncFlags): Promise<void> {
  const invocation = parseRemoveInvocation(args, flags);
  const { appContext, names } = invocation;
  if (names.length === 0) throw new UsageError('no module given', 'write `modmake remove Some::Module`');
  return runSync(invocation, flags, { edit: (text) => removeFromCpanfile(appContext, text, names) });
}

export function define(command: Command): void {
  withEditFlags(command.argument('[args...]').usage('NAME... [options]')).addHelpText('after', HELP).action(remove);
}
