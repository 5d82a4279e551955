// Turns the result of running Makefile.PL into a MakefileConfiguration.
import { basename, join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isFile } from '../../fs/files.ts';
import { observe } from '../../makemaker/dependencies.ts';
import type { Dependency, Distribution } from '../../makemaker/distribution.ts';
import { lastingInc } from '../../makemaker/install-scheme.ts';
import { GOALS, planFor } from '../../makemaker/plan/plan.ts';
import { compilerWords } from '../../makemaker/sections/compiling.ts';
import { readPrerequisites } from '../../meta/files.ts';
import { requiredModules } from '../../meta/meta.ts';
import type { Interpreter, PerlTarget } from '../../perl/interpreter.ts';
import { asText } from '../../perl/values.ts';
import type { Configuration } from './configuration.ts';

function allDependencies(dist: Distribution): Dependency[] {
  const makefile = { kind: 'content', path: dist.path(dist.text('MAKEFILE')) } as const;
  return [...dist.dependencies, makefile, ...dist.children.flatMap(allDependencies)];
}

function neededFacts({ path, config, inc }: PerlTarget): PerlTarget {
  const { version, archname, gnulibc_version, dlext, privlibexp, installsitelib } = config;
  return { path, inc, config: { version, archname, gnulibc_version, dlext, privlibexp, installsitelib } };
}

function prerequisitesOf(fs: FileSystem, folder: string, dist?: Distribution): Configuration['prerequisites'] {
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
  circumstances: string,
  isDisposable = false,
): Promise<Configuration> {
  const { fs, folder } = dist;
  const plan = await planFor(dist);
  const distinct = new Map(
    (isDisposable ? [] : allDependencies(dist)).map((dependency) => [dependency.kind + dependency.path, dependency]),
  );
  return {
    ...plan,
    folder,
    circumstances,
    module: dist.text('NAME'),
    distribution: dist.text('DISTNAME'),
    version: dist.text('VERSION'),
    makefile: dist.text('MAKEFILE'),
    make: asText(dist.values.MAKE),
    target: neededFacts({ ...dist.target, inc: lastingInc(dist) }),
    perlCommand: perl.command,
    isBundled: perl.kind === 'bundled',
    launcher: dist.settings.launcher,
    compiler: compilerWords(dist),
    blib: { arch: dist.path(dist.text('INST_ARCHLIB')), lib: dist.path(dist.text('INST_LIB')) },
    prerequisites: prerequisitesOf(fs, folder, dist),
    dependencies: await Promise.all([...distinct.values()].map((dependency) => observe(fs, dependency))),
  };
}

/** For a Makefile.PL that wrote a Makefile without calling WriteMakefile in its own process. */
export async function foreignConfiguration(
  fs: FileSystem,
  folder: string,
  perl: Interpreter,
  circumstances: string,
): Promise<Configuration> {
  const reason = 'Makefile.PL wrote the Makefile without WriteMakefile';
  const name = basename(folder);
  const files = ['Makefile.PL', 'Makefile'].map((file) => observe(fs, { kind: 'content', path: join(folder, file) }));
  return {
    needsMake: Object.fromEntries(GOALS.map((goal) => [goal, reason])),
    installRules: { reason, keepUsualRecipe: false },
    steps: [],
    tests: [],
    cleaning: [],
    folder,
    circumstances,
    module: name,
    distribution: name,
    version: '',
    makefile: 'Makefile',
    make: 'make',
    target: neededFacts(await perl.target()),
    perlCommand: perl.command,
    isBundled: perl.kind === 'bundled',
    blib: { arch: join(folder, 'blib/arch'), lib: join(folder, 'blib/lib') },
    prerequisites: prerequisitesOf(fs, folder),
    dependencies: await Promise.all(files),
  };
}
