import type { Command } from 'commander';
import { buildFor, prepare } from '../../builders/makefile-pl/build.ts';
import { type BuildFlags, nameAndVersion, oneFolder, runBuilding, sortWords, withBuildFlags } from '../building.ts';
import { counted } from '../progress.ts';

export function define(command: Command): void {
  withBuildFlags(command)
    .usage('[DIR] [KEY=VALUE]... [options]')
    .addHelpText('after', '\nExample:\n  modmake build Foo-Bar OPTIMIZE=-g --explain')
    .action((words: string[], flags: BuildFlags) => {
      const { paths, settings } = sortWords(words);
      return runBuilding(flags, settings, async (context, progress) => {
        const configuration = await prepare(context, oneFolder(paths));
        const performed = await buildFor(context, configuration);
        const name = nameAndVersion(configuration);
        if (performed === 0) progress.summary(`Found ${name} up to date`);
        else progress.summary(`Built ${name} (${performed === undefined ? 'by make' : counted(performed, 'step')})`);
      });
    });
}
