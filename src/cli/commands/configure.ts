import type { Command } from 'commander';
import { prepare } from '../../builders/makefile-pl/build.ts';
import { type BuildFlags, nameAndVersion, oneFolder, runBuilding, sortWords, withConfigureFlags } from '../building.ts';

export function define(command: Command): void {
  withConfigureFlags(command)
    .usage('[DIR] [KEY=VALUE]... [options] [-- FLAG...]')
    .addHelpText(
      'after',
      '\nLater commands remember the settings.\n\nExample:\n  modmake configure INSTALL_BASE=~/perl5',
    )
    .action((words: string[], flags: BuildFlags) => {
      const { paths, settings } = sortWords(words);
      return runBuilding(flags, settings, async (context, progress) => {
        const configuration = await prepare(context, oneFolder(paths), { afresh: true });
        progress.summary(`Wrote the ${configuration.makefile} for ${nameAndVersion(configuration)}`);
      });
    });
}
