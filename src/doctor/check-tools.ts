// The checks of the compiler, perl's headers and make.
import { join } from 'node:path';
import type { BuildContext } from '../builders/context.ts';
import { buildFor } from '../builders/makefile-pl/build.ts';
import type { MakefileConfiguration } from '../builders/makefile-pl/configuration.ts';
import { findMake } from '../builders/makefile-pl/make.ts';
import { runCaptured } from '../builders/programs.ts';
import { adviceForMissingPerlHeaders, adviceForMissingProgram } from '../support/advice.ts';
import { findProgram, runProcess } from '../support/process.ts';
import { type DoctorCheck, failedWith, passed, warned } from './check.ts';
import { configureProbe } from './probes.ts';

/** The program's path and, if it has a `--version`, the first line of that. */
async function describeProgram({ env }: BuildContext, name: string): Promise<string> {
  const path = findProgram(name, env);
  if (!path) return name;
  const { status, stdout } = await runProcess([path, '--version'], { env });
  const [version] = stdout.toString().split('\n');
  return status === 0 && version ? `${path}: ${version}` : path;
}

async function checkCompiler(context: BuildContext, scratch: string): Promise<DoctorCheck> {
  try {
    const probe = await configureProbe(context, scratch, 'c');
    await buildFor(context, probe);
    const [compiler = 'cc'] = probe.steps.flatMap(({ action }) => (action.kind === 'compile' ? action.argv : []));
    return passed('compiler', await describeProgram(context, compiler));
  } catch (error) {
    return failedWith('compiler', error, 'check CC, LD, CFLAGS and LDFLAGS, or install the compiler again');
  }
}

async function checkHeaders(context: BuildContext, scratch: string): Promise<DoctorCheck> {
  try {
    const probe = await configureProbe(context, scratch, 'xs');
    await buildFor(context, probe);
    const argv = [...probe.perlCommand, `-I${probe.blib.arch}`, `-I${probe.blib.lib}`, '-MProbe', '-e1'];
    await runCaptured(context, { argv, cwd: probe.folder, description: 'load an XS module' });
    return passed('headers', 'an XS module builds and loads');
  } catch (error) {
    return failedWith('headers', error, adviceForMissingPerlHeaders());
  }
}

/** Compiles plain C first, to tell a problem with the compiler from a problem with perl's headers. */
export async function checkXsTools(context: BuildContext, scratch: string): Promise<DoctorCheck[]> {
  const compiler = await checkCompiler(context, scratch);
  if (compiler.status === 'ok') return [compiler, await checkHeaders(context, scratch)];
  return [compiler, warned('headers', 'not tried', 'fix the compiler, and run `modmake doctor` again')];
}

export async function checkMake(
  context: BuildContext,
  scratch: string,
  configuration: MakefileConfiguration,
): Promise<DoctorCheck> {
  const { fs, env } = context;
  const { name, argv: [program] = [] } = findMake(configuration.make, env);
  const warning = (what: string) =>
    warned('make', `${what}; only distributions with custom make rules need it`, adviceForMissingProgram('make'));
  if (!program) return warning(`${name} was not found`);
  fs.writeFile(join(scratch, 'Makefile'), 'all ::\n\t@echo made\n');
  const { stdout } = await runProcess([program], { cwd: scratch, env });
  if (!/^made$/m.test(stdout.toString())) return warning(`${program} cannot run a Makefile`);
  return passed('make', await describeProgram(context, program));
}
