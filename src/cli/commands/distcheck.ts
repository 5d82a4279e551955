import type { Command } from 'commander';
import { reportManifestProblems } from '../report/manifest-report.ts';
import { printProgress } from '../report/output.ts';

export function define(command: Command): void {
  command
    .argument('[dir]', "the distribution's folder", '.')
    .addHelpText('after', '\nExits with 1 if they differ.\n\nExample:\n  modmake distcheck')
    .action((folder: string) => {
      const advice = reportManifestProblems(folder);
      if (advice.length === 0) return printProgress('MANIFEST matches the files\n');
      for (const hint of advice) printProgress(`hint: ${hint}\n`);
      process.exitCode = 1;
    });
}
