import { resolve } from 'node:path';
import type { Command } from 'commander';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { updateManifest } from '../../release/manifest.ts';
import { printProgress, printResult } from '../output.ts';

export function define(command: Command): void {
  command
    .argument('[dir]', "the distribution's folder", '.')
    .addHelpText('after', '\nMANIFEST.SKIP names the files to leave out.\n\nExample:\n  modmake manifest')
    .action((folder: string) => {
      const { added, removed } = updateManifest(new NodeFileSystem(), resolve(folder));
      for (const name of added) printResult(`Added to MANIFEST: ${name}\n`);
      for (const name of removed) printResult(`Removed from MANIFEST: ${name}\n`);
      if (added.length + removed.length === 0) printProgress('MANIFEST is up to date\n');
    });
}
