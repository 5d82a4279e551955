import type { Command } from 'commander';
import { chooseInterpreter } from '../../perl/choose-interpreter.ts';
import { modmakeVersion } from '../../support/package.ts';
import { parseXsubppArguments } from '../../xs/arguments.ts';
import { formatDiagnostic } from '../../xs/diagnostics.ts';
import { translateXs } from '../../xs/translate.ts';
import { XS_LANGUAGE_VERSION } from '../../xs/translate-options.ts';
import { printData, printProgress, printResult } from '../report/output.ts';

const HELP = `
xsubpp's flags (each switch has a "no" form, such as -nolinenumbers):
  -typemap FILE   read this typemap too; repeatable
  -output FILE    write the C here, not to standard output
  -prototypes     give XSUBs prototypes (default: no)
  -versioncheck   check the module's version when it is loaded (default: yes)
  -linenumbers    write #line directives (default: yes)
  -optimize       return numbers and strings in the caller's target (default: yes)
  -inout          recognise IN, OUT, IN_OUT, OUTLIST and IN_OUTLIST (default: yes)
  -argtypes       recognise types in signatures (default: yes)
  -hiertype       keep :: in C++ type names (default: no)
  -except         wrap each XSUB in exception macros (default: no)
  -s PREFIX       strip PREFIX from the names of the C functions that are called
  -csuffix END    the C file's ending in #line directives (default: .c)
  -C++            accepted; has no effect
  -v              print the version of xsubpp that modmake is compatible with

Example:
  modmake xs -typemap extra.map Foo.xs > Foo.c`;

async function run(args: string[], { perl: choice }: { perl?: string }): Promise<void> {
  if (args.includes('-v')) return printResult(`xsubpp version ${XS_LANGUAGE_VERSION} (modmake ${modmakeVersion})\n`);
  const options = parseXsubppArguments(args);
  if (choice !== undefined) options.perl = await chooseInterpreter(choice);
  const { code, warnings } = await translateXs(options);
  for (const warning of warnings) printProgress(`${formatDiagnostic(warning)}\n`);
  if (options.output === undefined) printData(code);
}

export function define(command: Command): void {
  command
    .usage('[--perl PATH] [FLAG]... FILE.xs')
    .argument('[args...]')
    .option('--perl <path>', 'the perl to translate for (default: the first on PATH)')
    .allowUnknownOption()
    .addHelpText('after', HELP)
    .action(run);
}
