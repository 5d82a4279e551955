// Turns the result of running Makefile.PL into a MakefileConfiguration.
import { basename, join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isFile } from '../../fs/files.ts';
import { fingerprintInput } from '../../makemaker/configure-inputs.ts';
import type { ConfigureInput, Distribution } from '../../makemaker/distribution.ts';
import { runtimeInc } from '../../makemaker/install-scheme.ts';
import { createMakefilePlan, MAKE_GOALS } from '../../makemaker/plan/makefile-plan.ts';
import { compilerCommand } from '../../makemaker/sections/compiling.ts';
import { requiredModules } from '../../meta/meta.ts';
import { readPrerequisites } from '../../meta/meta-files.ts';
import type { Interpreter, PerlTarget } from '../../perl/interpreter.ts';
import { asText } from '../../perl/values.ts';
import type { MakefileConfiguration } from './configuration.ts';

function allDependencies(dist: Distribution): ConfigureInput[] {
  const makefile = { kind: 'content', path: dist.path(dist.text('MAKEFILE')) } as const;
  return [...dist.configureInputs, makefile, ...dist.children.flatMap(allDependencies)];
}

function trimTarget({ path, config, inc }: PerlTarget): PerlTarget {
  const { version, archname, gnulibc_version, dlext, privlibexp, installsitelib } = config;
  return { path, inc, config: { version, archname, gnulibc_version, dlext, privlibexp, installsitelib } };
}

function prerequisitesOf(fs: FileSystem, folder: string, dist?: Distribution): MakefileConfiguration['prerequisites'] {
  const mymeta = join(folder, 'MYMETA.json');
  if (isFile(fs, mymeta) && !dist?.flag('NO_MYMETA')) {
    const meta = readPrerequisites(fs, mymeta);
    const phase = (name: string) => requiredModules(meta, [name]);
    return { runtime: phase('runtime'), build: phase('build'), test: phase('test') };
  }
  const declared = (name: 'PREREQ_PM' | `${'BUILD' | 'TEST'}_REQUIRES`) => Object.fromEntries(dist?.pairs(name) ?? []);
  return { runtime: declared('PREREQ_PM'), build: declared('BUILD_REQUIRES'), test: declared('TEST_REQUIRES') };
}

export async function configurationOf(
  dist: Distribution,
  perl: Interpreter,
  fingerprint: string,
  isDisposable = false,
): Promise<MakefileConfiguration> {
  const { fs, folder } = dist;
  const plan = await createMakefilePlan(dist);
  const distinct = new Map(
    (isDisposable ? [] : allDependencies(dist)).map((dependency) => [dependency.kind + dependency.path, dependency]),
  );
  return {
    ...plan,
    folder,
    circumstances: fingerprint,
    module: dist.text('NAME'),
    distribution: dist.text('DISTNAME'),
    version: dist.text('VERSION'),
    makefile: dist.text('MAKEFILE'),
    make: asText(dist.values.MAKE),
    target: trimTarget({ ...dist.target, inc: runtimeInc(dist) }),
    perlCommand: perl.command,
    isBundled: perl.kind === 'bundled',
    launcher: dist.settings.launcher,
    compiler: compilerCommand(dist),
    blib: { arch: dist.path(dist.text('INST_ARCHLIB')), lib: dist.path(dist.text('INST_LIB')) },
    prerequisites: prerequisitesOf(fs, folder, dist),
    dependencies: await Promise.all([...distinct.values()].map((dependency) => fingerprintInput(fs, dependency))),
  };
}

/** For a Makefile.PL that wrote a Makefile without calling WriteMakefile in its own process. */
export async function foreignConfiguration(
  fs: FileSystem,
  folder: string,
  perl: Interpreter,
  fingerprint: string,
): Promise<MakefileConfiguration> {
  const reason = 'Makefile.PL wrote the Makefile without WriteMakefile';
  const name = basename(folder);
  const files = ['Makefile.PL', 'Makefile'].map((file) =>
    fingerprintInput(fs, { kind: 'content', path: join(folder, file) }),
  );
  return {
    needsMake: Object.fromEntries(MAKE_GOALS.map((goal) => [goal, reason])),
    installRules: { reason, keepUsualRecipe: false },
    steps: [],
    tests: [],
    cleaning: [],
    folder,
    circumstances: fingerprint,
    module: name,
    distribution: name,
    version: '',
    makefile: 'Makefile',
    make: 'make',
    target: trimTarget(await perl.target()),
    perlCommand: perl.command,
    isBundled: perl.kind === 'bundled',
    blib: { arch: join(folder, 'blib/arch'), lib: join(folder, 'blib/lib') },
    prerequisites: prerequisitesOf(fs, folder),
    dependencies: await Promise.all(files),
  };
}
