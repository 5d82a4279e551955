import type { Command } from 'commander';
import { perlLibrary } from '../../support/package.ts';
import { quoteForShell } from '../../support/shell.ts';
import { printData } from '../report/output.ts';

export function define(command: Command): void {
  command
    .addHelpText('after', '\nExample:\n  eval "$(modmake env)" && perl Makefile.PL && make && make install')
    .action(() => {
      printData(`export PERL5LIB=${quoteForShell(perlLibrary)}"\${PERL5LIB:+:$PERL5LIB}"\n`);
      printData(`export MODMAKE_NODE=${quoteForShell(process.execPath)}\n`);
    });
}
