import type { BuildContext } from '../builders/context.ts';
import type { MakefileConfiguration } from '../builders/makefile-pl/configuration.ts';
import { fallbackTemporaryFolders, withUsableTmpdir } from '../builders/temporary-folder.ts';
import { chooseInterpreter } from '../perl/choose-interpreter.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { withScratchFolder } from '../support/scratch.ts';
import { type DoctorCheck, failedWith, passed, warned } from './check.ts';
import { checkTarget } from './check-target.ts';
import { checkMake, checkXsTools } from './check-tools.ts';
import { configureProbe } from './probes.ts';

const TRY_MODULES =
  'print eval { require Module::Build; Module::Build->VERSION }; require Test::Harness; require Test::More';

async function checkPerl({ env }: BuildContext, perl: Interpreter): Promise<DoctorCheck> {
  const { path, config } = await perl.target();
  if (perl.kind === 'bundled') {
    const advice = 'for XS, install perl, its headers and a C compiler';
    return warned('perl', `the bundled perl ${config.version}, which builds pure-Perl distributions only`, advice);
  }
  const { status, stdout } = await perl.run(['-e', TRY_MODULES], { env });
  const builder = stdout.length > 0 ? `Module::Build ${stdout}` : 'no Module::Build, which many Build.PL files need';
  const detail = `${path}: ${config.version}, ${config.archname}, ${builder}`;
  if (status === 0) return passed('perl', detail);
  const advice = "install all of perl's core modules (the package perl on Debian and Fedora)";
  return warned('perl', `${detail}; it cannot load Test::Harness and Test::More to run tests`, advice);
}

async function runChecks(context: BuildContext, scratch: string): Promise<DoctorCheck[]> {
  let perl: Interpreter;
  let perlCheck: DoctorCheck;
  try {
    perl = await chooseInterpreter(context.options.perl);
    perlCheck = await checkPerl(context, perl);
  } catch (error) {
    return [failedWith('perl', error, 'choose another perl with --perl PATH')];
  }

  let probe: MakefileConfiguration;
  try {
    probe = await configureProbe(context, scratch, 'pure');
  } catch (error) {
    return [perlCheck, failedWith('install', error, 'check the KEY=VALUE settings and PERL_MM_OPT')];
  }
  return [
    perlCheck,
    ...(perl.kind === 'system' ? await checkXsTools(context, scratch) : []),
    await checkMake(context, scratch, probe),
    ...(await checkTarget(context.fs, probe)),
  ];
}

/** Checks everything that building and installing need, with the context's perl and settings. Installs nothing. */
export async function runDoctor(context: BuildContext): Promise<DoctorCheck[]> {
  return withUsableTmpdir(context, (usable) =>
    withScratchFolder(fallbackTemporaryFolders(usable), (scratch) => runChecks(usable, scratch)),
  );
}
