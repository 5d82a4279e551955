import type { Command } from 'commander';
import { testRelease } from '../../builders/makefile-pl/make-release.ts';
import { defineFolderCommand, nameAndVersion } from '../run-build.ts';

export function define(command: Command): void {
  defineFolderCommand(command, 'modmake disttest', async (context, configured) => {
    await testRelease(context, configured.folder);
    return `Tested the release of ${nameAndVersion(configured)}`;
  });
}
