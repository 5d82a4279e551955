import { Argument, type Command, InvalidArgumentError } from 'commander';
import { pruneCache } from '../../cache/prune-cache.ts';
import { cacheRoot } from '../../support/cache-folder.ts';
import { ModmakeError } from '../../support/errors.ts';
import { printData, printProgress } from '../report/output.ts';
import { pluralize } from '../report/progress.ts';

const HELP = `
Actions:
  dir      print the cache's folder: MODMAKE_CACHE, or modmake under XDG_CACHE_HOME
  prune    remove entries that have not been used recently
  clean    remove everything that modmake has stored there

Example:
  modmake cache prune --days 7`;

function parseDayCount(text: string): number {
  if (!/^\d{1,5}$/.test(text)) throw new InvalidArgumentError('Give a number of days.');
  return Number(text);
}

export function define(command: Command): void {
  command
    .usage('dir|prune|clean [options]')
    .addArgument(new Argument('<action>').choices(['dir', 'prune', 'clean']))
    .option('--days <count>', 'for prune: keep entries that were used within this many days', parseDayCount, 30)
    .addHelpText('after', HELP)
    .action((action: string, { days }: { days: number }) => {
      const root = cacheRoot(process.env);
      if (root === undefined) {
        throw new ModmakeError('no-cache', 'there is no cache, because this user has no home folder', {
          hint: 'set MODMAKE_CACHE to a folder, or set HOME',
        });
      }
      if (action === 'dir') return printData(`${root}\n`);
      const { files, bytes } = pruneCache(root, action === 'prune' ? days : undefined);
      printProgress(`Removed ${pluralize(files, 'file')} (${(bytes / 1e6).toFixed(1)} MB) from ${root}\n`);
    });
}
