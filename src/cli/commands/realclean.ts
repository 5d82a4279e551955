import type { Command } from 'commander';
import { defineFolderCommand } from '../run-build.ts';

export function define(command: Command): void {
  defineFolderCommand(command, 'modmake realclean Foo-Bar', async (context, configured) => {
    await configured.clean(context, 'realclean');
    return `Cleaned ${configured.module}`;
  });
}
