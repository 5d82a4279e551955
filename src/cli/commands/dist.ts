import { relative } from 'node:path';
import type { Command } from 'commander';
import { makeRelease } from '../../builders/makefile-pl/make-release.ts';
import { printData } from '../report/output.ts';
import { defineFolderCommand, nameAndVersion } from '../run-build.ts';

export function define(command: Command): void {
  defineFolderCommand(command, 'SOURCE_DATE_EPOCH=1700000000 modmake dist', async (context, configured) => {
    const archive = await makeRelease(context, configured.folder);
    if (archive) printData(`${relative('.', archive)}\n`);
    return `Packed ${nameAndVersion(configured)}`;
  });
}
