import type { Command } from 'commander';
import { withConfigured } from '../../builders/folder.ts';
import { pluralize } from '../report/progress.ts';
import {
  type BuildFlags,
  nameAndVersion,
  runBuildCommand,
  singleFolder,
  splitArguments,
  withBuildFlags,
} from '../run-build.ts';

export function define(command: Command): void {
  withBuildFlags(command)
    .usage('[DIR] [KEY=VALUE]... [options]')
    .addHelpText('after', '\nExample:\n  modmake build Foo-Bar OPTIMIZE=-g --explain')
    .action((args: string[], flags: BuildFlags) => {
      const { paths, settings } = splitArguments(args);
      return runBuildCommand(flags, settings, (outer, progress) =>
        withConfigured(outer, singleFolder(paths), async (context, configured) => {
          const performed = await configured.build(context);
          const name = nameAndVersion(configured);
          const how =
            performed === undefined ? `by ${configured.plan.stages.build.backend}` : pluralize(performed, 'step');
          progress.summary(performed === 0 ? `Found ${name} up to date` : `Built ${name} (${how})`);
        }),
      );
    });
}
