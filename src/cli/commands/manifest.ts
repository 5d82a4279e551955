import { resolve } from 'node:path';
import type { Command } from 'commander';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { findMissingManifestFiles, omissionWarnings, updateManifest } from '../../release/manifest.ts';
import { ADVICE_FOR_MISSING } from '../report/manifest-report.ts';
import { printProgress, printResult, printWarning } from '../report/output.ts';

export function define(command: Command): void {
  command
    .argument('[dir]', "the distribution's folder", '.')
    .addHelpText('after', '\nMANIFEST.SKIP names the files to leave out.\n\nExample:\n  modmake manifest')
    .action((folder: string) => {
      const fs = new NodeFileSystem();
      const { added, removed } = updateManifest(fs, resolve(folder));
      for (const name of added) printResult(`Added to MANIFEST: ${name}\n`);
      for (const name of removed) printResult(`Removed from MANIFEST: ${name}\n`);
      const missing = findMissingManifestFiles(fs, resolve(folder)) ?? [];
      const warnings = [
        ...missing.map((name) => `MANIFEST lists ${name}, which does not exist; ${ADVICE_FOR_MISSING}`),
        ...omissionWarnings(fs, resolve(folder)),
      ];
      for (const warning of warnings) printWarning(warning);
      if (added.length + removed.length + warnings.length === 0) printProgress('MANIFEST is up to date\n');
    });
}
