import type { Command } from 'commander';
import { withConfigured } from '../../builders/folder.ts';
import { type BuildFlags, nameAndVersion, oneFolder, runBuilding, sortWords, withBuildFlags } from '../building.ts';
import { counted } from '../progress.ts';

export function define(command: Command): void {
  withBuildFlags(command)
    .usage('[DIR] [KEY=VALUE]... [options]')
    .addHelpText('after', '\nExample:\n  modmake build Foo-Bar OPTIMIZE=-g --explain')
    .action((words: string[], flags: BuildFlags) => {
      const { paths, settings } = sortWords(words);
      return runBuilding(flags, settings, (outer, progress) =>
        withConfigured(outer, oneFolder(paths), async (context, configured) => {
          const performed = await configured.build(context);
          const name = nameAndVersion(configured);
          const how =
            performed === undefined ? `by ${configured.plan.stages.build.backend}` : counted(performed, 'step');
          progress.summary(performed === 0 ? `Found ${name} up to date` : `Built ${name} (${how})`);
        }),
      );
    });
}
