import type { Command } from 'commander';
import { testRelease } from '../../builders/makefile-pl/release.ts';
import { defineFolderCommand, nameAndVersion } from '../building.ts';

export function define(command: Command): void {
  defineFolderCommand(command, 'modmake disttest', async (context, configuration) => {
    await testRelease(context, configuration);
    return `Tested the release of ${nameAndVersion(configuration)}`;
  });
}
