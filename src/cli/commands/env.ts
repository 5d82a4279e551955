import type { Command } from 'commander';
import { perlLibrary } from '../../support/package.ts';
import { quoteForShell } from '../../support/shell.ts';
import { printResult } from '../output.ts';

export function define(command: Command): void {
  command
    .addHelpText('after', '\nExample:\n  eval "$(modmake env)" && perl Makefile.PL && make && make install')
    .action(() => {
      printResult(`export PERL5LIB=${quoteForShell(perlLibrary)}"\${PERL5LIB:+:$PERL5LIB}"\n`);
      printResult(`export MODMAKE_NODE=${quoteForShell(process.execPath)}\n`);
    });
}
