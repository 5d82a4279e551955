import type { Command } from 'commander';
import { testRelease } from '../../builders/makefile-pl/release.ts';
import { defineFolderCommand, nameAndVersion } from '../building.ts';

export function define(command: Command): void {
  defineFolderCommand(command, 'modmake disttest', async (context, configured) => {
    await testRelease(context, configured.folder);
    return `Tested the release of ${nameAndVersion(configured)}`;
  });
}
