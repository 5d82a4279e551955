import type { Command } from 'commander';
import { BundledInterpreter } from '../../perl/bundled/bundled-interpreter.ts';
import { explainBundledFailure } from '../../perl/bundled/explain-failure.ts';
import { chooseInterpreter } from '../../perl/choose-interpreter.ts';
import { createShimHost } from '../../perl-shims/shim-host.ts';
import { UsageError } from '../../support/errors.ts';
import { isTerminal, printProgress } from '../report/output.ts';

interface PerlFlags {
  help?: boolean;
  perl?: string;
  targetConfig?: string;
}

const HELP = `
modmake's options come first. The rest is perl's own command line: -I DIR, -M MODULE, -e CODE, -n, -p and so on.

Example:
  modmake perl -MExtUtils::Installed -le 'print for ExtUtils::Installed->modules'`;

async function runPerl(args: string[], options: PerlFlags): Promise<number> {
  if (args.length === 0 && isTerminal(0)) throw new UsageError('no program given', 'give a script, or -e CODE');
  // Unless a perl is named, the target perl is queried only when the program asks what is installed.
  const isNamed = options.perl !== undefined || options.targetConfig !== undefined;
  const chosen = await chooseInterpreter(options.perl, options.targetConfig);
  const perl = chosen.kind === 'bundled' ? chosen : new BundledInterpreter(isNamed ? await chosen.target() : undefined);
  const host = createShimHost(perl, () => chosen.target());
  const { status, stderr } = await perl.run(args, { output: 'inherit', host });
  const hint = status !== 0 && explainBundledFailure(stderr.toString());
  if (hint) printProgress(`  hint: ${hint}\n`);
  return status;
}

export function define(command: Command): void {
  command
    .usage('[options] [-I DIR] [-M MODULE] (-e CODE | SCRIPT) [ARG]...')
    .argument('[ARG...]')
    .option('--perl <PATH>', 'act as this perl: list its modules, and show its %Config')
    .option('--target-config <FILE>', 'act as the perl that `modmake config --json` described in FILE')
    // Commander's built-in help option would also catch a --help that is meant for the script.
    .helpOption(false)
    .option('-h, --help', 'display help for command')
    .allowUnknownOption()
    .passThroughOptions()
    .addHelpText('after', HELP)
    .action(async (args: string[], options: PerlFlags) => {
      if (options.help) command.help();
      process.exitCode = await runPerl(args, options);
    });
}
