import type { Command } from 'commander';
import { defineFolderCommand } from '../run-build.ts';

export function define(command: Command): void {
  defineFolderCommand(command, 'modmake clean Foo-Bar', async (context, configured) => {
    await configured.clean(context, 'clean');
    return `Cleaned ${configured.module}`;
  });
}
