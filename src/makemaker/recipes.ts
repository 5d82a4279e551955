// The command lines that both back ends run, as make text. The Makefile prints them; the plan expands them.

import { posix } from 'node:path';
import { asText } from '../perl/values.ts';
import { words } from './attributes/attribute-names.ts';
import type { Distribution } from './distribution.ts';
import { pathArgument } from './make/quoting.ts';
import { type GeneratorScript, objectsIn, xsBuildSetting } from './products.ts';

export const COMPILER = `$(CC) -c $(PASTHRU_INC) $(INC) \\
\t$(CCFLAGS) $(OPTIMIZE) $(MODMAKE_CFLAGS) \\
\t$(PERLTYPE) $(MPOLLUTE) $(DEFINE_VERSION) \\
\t$(XS_DEFINE_VERSION)`;

export const COMPILER_TAIL = '$(CCCDLFLAGS) "-I$(PERL_INC)" $(PASTHRU_DEFINE) $(DEFINE)';

/** A compile command without its source and output. */
export const COMPILE = `$(CCCMD) ${COMPILER_TAIL}`;

export const TRANSLATOR_FLAGS = '$(XSPROTOARG) $(XSUBPPARGS) $(XSUBPP_EXTRA_ARGS)';

/** Under XSMULTI each XS file has its own module's version, and may have its own INC and DEFINE. */
export function compileForXsFile(dist: Distribution, stem: string): string {
  if (!dist.flag('XSMULTI')) return COMPILE;
  const version = asText(dist.hash('XS_VERSIONS')[stem]);
  const replacements: Record<string, string | undefined> = {
    INC: xsBuildSetting(dist, stem, 'INC'),
    DEFINE: xsBuildSetting(dist, stem, 'DEFINE'),
    DEFINE_VERSION: version ? `-DVERSION=\\"${version}\\"` : undefined,
    XS_DEFINE_VERSION: version ? `-DXS_VERSION=\\"${version}\\"` : undefined,
  };
  const spelledOut = COMPILE.replace('$(CCCMD)', () => COMPILER);
  return spelledOut.replace(/\$\((\w+)\)/g, (macro, name: string) => replacements[name] ?? macro);
}

/**
 * Stock writes the object of `src/a.c` to the top folder, which normally fails to link. If LDFROM expects the
 * object there, modmake must do the same.
 */
export function objectsLandInTopFolder(dist: Distribution): boolean {
  const linked = objectsIn(dist, dist.text('LDFROM'));
  const linksAll = linked.includes(`*${dist.text('OBJ_EXT')}`);
  const inSubfolders = objectsIn(dist, dist.text('OBJECT')).filter((object) => object.includes('/'));
  return inSubfolders.some((object) => linksAll || linked.includes(posix.basename(object)));
}

/**
 * Authors put `-o $@` among the flags to keep objects in subfolders. We then add no -o of our own: with two, gcc
 * cannot write its list of headers (-MD).
 */
export function flagsHaveOutputOption(dist: Distribution): boolean {
  const attributes = words('CC CCFLAGS CCCDLFLAGS OPTIMIZE DEFINE INC').map((name) => dist.text(name));
  const macros = dist.pairs('macro').filter(([name]) => /^(CC|OPTIMIZE|DEFINE|INC)/.test(name));
  return [...attributes, ...macros.map(([, value]) => value)].some((flags) => /(^|\s)-o\s*\$/.test(flags));
}

/** On these systems an extension must link the shared libperl, and on NetBSD also give its run path. */
function sharedPerlFlags({ config }: Distribution): string {
  if (config.useshrplib !== 'true' || !/^(netbsd|interix)$|android/.test(config.osname ?? '')) return '';
  const flag = /-Wl,-R/.test(config.lddlflags ?? '') ? '-Wl,-R' : /(^|\s)-R/.test(config.lddlflags ?? '') ? '-R' : '';
  if (!flag) return config.osname?.includes('android') ? ' "-L$(PERL_INC)" -lperl' : '';
  return ` "-L$(PERL_INC)" "${flag}$(INSTALLARCHLIB)/CORE" "${flag}$(PERL_ARCHLIB)/CORE" -lperl`;
}

export function linkCommand(dist: Distribution, objects: string, exportFlag: string): string {
  const runPath = dist.flag('LD_RUN_PATH') ? 'LD_RUN_PATH="$(LD_RUN_PATH)" ' : '';
  // macOS's linker does not read LD_RUN_PATH.
  const folders = dist.config.osname === 'darwin' ? dist.text('LD_RUN_PATH').split(':').filter(Boolean) : [];
  const runPathFlags = folders.map((folder) => pathArgument(`-Wl,-rpath,${folder}`)).join(' ');
  return `${runPath}$(LD) ${runPathFlags} $(LDDLFLAGS)  ${objects} $(OTHERLDFLAGS) -o $@ $(MYEXTLIB) \\
\t  $(MODMAKE_LDFLAGS) $(PERL_ARCHIVE) $(LDLOADLIBS)${sharedPerlFlags(dist)} $(PERL_ARCHIVE_AFTER) $(EXPORT_LIST) ${exportFlag} \\
\t  $(INST_DYNAMIC_FIX)`;
}

export function linkInputs(objects: string): string {
  return `${objects} $(MYEXTLIB) $(EXPORT_LIST) $(PERL_ARCHIVEDEP) $(PERL_ARCHIVE_AFTER) $(INST_DYNAMIC_DEP)`;
}

/** A static archive starts as a copy of MYEXTLIB, the library that the distribution builds itself. */
export function archiveStart(dist: Distribution): string[] {
  return dist.flag('MYEXTLIB') ? ['$(CP) $(MYEXTLIB) $@'] : [];
}

export function archiveCommands(dist: Distribution, objects: string): string[] {
  const archiver = dist.wasGiven('AR') && !dist.wasGiven('FULL_AR') ? '$(AR)' : '$(FULL_AR)';
  return [`${archiver} $(AR_STATIC_ARGS) $@ ${objects}`, '$(RANLIB) $@'];
}

export function bootstrapCommand(stem: string): string {
  return `$(PERLRUN) -MExtUtils::Mkbootstrap -e 'Mkbootstrap(@ARGV)' -- ${pathArgument(stem)} $(BSLOADLIBS)`;
}

export function generatorCommand({ script, targets, extraInputs, makesModule }: GeneratorScript): string {
  const paths = [script, ...targets, ...extraInputs].map(pathArgument);
  return `$(${makesModule ? 'PERLRUN' : 'PERLRUNINST'}) ${paths.join(' ')}`;
}

export function harnessCommand(perl: string, tests: string): string {
  const call = `undef *Test::Harness::Switches; test_harness($(TEST_VERBOSE), '$(INST_LIB)', '$(INST_ARCHLIB)')`;
  return `PERL_DL_NONLAZY=1 ${perl} "-I$(MODMAKE_LIB)" "-MExtUtils::Command::MM" "-MTest::Harness" "-e" "${call}" ${tests}`;
}

export function testScriptCommand(perl: string, script: string): string {
  return `PERL_DL_NONLAZY=1 ${perl} "-I$(INST_LIB)" "-I$(INST_ARCHLIB)" ${script}`;
}
