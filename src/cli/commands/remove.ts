import type { Command } from 'commander';
import { withRemovals } from '../../application/edits.ts';
import { ModmakeError, UsageError } from '../../support/errors.ts';
import { type Invocation, invocationOf, type SyncFlags, withEditFlags } from '../application.ts';
import { runSync } from '../syncing.ts';

const HELP = `
Dependencies that nothing else needs are removed too. Outside an application, use \`modmake uninstall\`.

Example:
  modmake remove Try::Tiny`;

function inApplication(words: string[], flags: SyncFlags): Invocation {
  try {
    return invocationOf(words, flags);
  } catch (error) {
    if (!(error instanceof ModmakeError) || error.code !== 'no-cpanfile') throw error;
    throw new UsageError(error.message, 'to remove an installed module, use `modmake uninstall`');
  }
}

function remove(words: string[], flags: SyncFlags): Promise<void> {
  const invocation = inApplication(words, flags);
  const { setting, names } = invocation;
  if (names.length === 0) throw new UsageError('no module given', 'write `modmake remove Some::Module`');
  return runSync(invocation, flags, { edit: (text) => withRemovals(setting, text, names) });
}

export function define(command: Command): void {
  withEditFlags(command.argument('[words...]').usage('NAME... [options]')).addHelpText('after', HELP).action(remove);
}
