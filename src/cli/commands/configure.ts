import type { Command } from 'commander';
import { withConfigured } from '../../builders/folder.ts';
import {
  type BuildFlags,
  nameAndVersion,
  runBuildCommand,
  singleFolder,
  splitArguments,
  withConfigureFlags,
} from '../run-build.ts';

export function define(command: Command): void {
  withConfigureFlags(command)
    .usage('[DIR] [KEY=VALUE]... [options] [-- FLAG...]')
    .addHelpText(
      'after',
      '\nLater commands remember the settings.\n\nExample:\n  modmake configure INSTALL_BASE=~/perl5',
    )
    .action((args: string[], flags: BuildFlags) => {
      const { paths, settings } = splitArguments(args);
      return runBuildCommand(flags, settings, async (context, progress) => {
        const configured = await withConfigured(context, singleFolder(paths), async (_, result) => result, true);
        progress.summary(`Wrote the ${configured.wrote} for ${nameAndVersion(configured)}`);
      });
    });
}
