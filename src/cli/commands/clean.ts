import type { Command } from 'commander';
import { clean } from '../../builders/makefile-pl/clean.ts';
import { defineFolderCommand } from '../building.ts';

export function define(command: Command): void {
  defineFolderCommand(command, 'modmake clean Foo-Bar', async (context, configuration) => {
    await clean(context, configuration, 'clean');
    return `Cleaned ${configuration.module}`;
  });
}
