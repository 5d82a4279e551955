// Every method that Perl can call or override, by MakeMaker's name for it.
import { asList, asText } from '../perl/values.ts';
import { parseArguments } from './attributes/command-line.ts';
import { configureSubdirectories, runHints, warnOfMissingFiles } from './configure-distribution.ts';
import type { MakeMakerMethod } from './distribution.ts';
import { HELPERS, stringMethod } from './helpers.ts';
import * as identity from './init/identity.ts';
import * as linkingSetup from './init/link-setup.ts';
import * as locations from './init/locations.ts';
import * as pages from './init/pages.ts';
import * as sources from './init/scan-sources.ts';
import * as tools from './init/tool-macros.ts';
import { NOOP_RECIPE, rule } from './make/quoting.ts';
import { flush } from './makefile.ts';
import { mymeta, writeMymeta } from './metadata.ts';
import { INTERFACE_VERSION } from './prerequisite-checks.ts';
import { RARE_METHODS } from './rare/rare-methods.ts';
import { harnessCommand, testScriptCommand } from './recipes.ts';
import * as compiling from './sections/compiling.ts';
import * as constants from './sections/constants.ts';
import * as copying from './sections/copying.ts';
import { install } from './sections/installing.ts';
import * as linking from './sections/linking.ts';
import * as structure from './sections/main-targets.ts';
import * as releasing from './sections/releasing.ts';
import { staticPerl } from './sections/static-perl.ts';
import * as testing from './sections/testing.ts';

const PERL_MALLOC_DEF =
  '-DPERL_EXTMALLOC_DEF -Dmalloc=Perl_malloc -Dfree=Perl_mfree -Drealloc=Perl_realloc -Dcalloc=Perl_calloc';

const empty: MakeMakerMethod = () => '';

const SETUP: Record<string, MakeMakerMethod> = {
  check_hints: runHints,
  guess_name: identity.guessName,
  has_link_code: (dist) => (linkingSetup.hasLinkCode(dist) ? '1' : '0'),
  init_ABSTRACT: identity.initAbstract,
  init_DEST: locations.initDestination,
  init_DIRFILESEP: (dist) => dist.set({ DIRFILESEP: '/', DFSEP: '$(DIRFILESEP)' }),
  init_INST: locations.initBlib,
  init_INSTALL: locations.initInstall,
  init_INSTALL_from_INSTALL_BASE: locations.initFromInstallBase,
  init_INSTALL_from_PREFIX: locations.initFromPrefix,
  init_MAKE: (dist) => dist.setDefaults({ MAKE: dist.env.MAKE || dist.config.make || 'make' }),
  init_MAN1PODS: pages.findScriptPages,
  init_MAN3PODS: pages.findModulePages,
  init_MANPODS: pages.initPages,
  init_PERL: tools.initPerl,
  init_PERM: tools.initPermissions,
  init_PM: sources.scanLibraryFolders,
  init_VERSION: identity.initVersion,
  init_dirscan: sources.scanTopFolder,
  init_dist: (dist) => dist.setDefaults(tools.releaseTools(dist)),
  init_lib2arch: locations.initArchitectureFolders,
  init_linker: linkingSetup.initLinker,
  init_main: identity.initMain,
  init_others: linkingSetup.initOthers,
  init_platform: (dist) =>
    dist.set({
      MM_VERSION: INTERFACE_VERSION,
      MM_Unix_VERSION: INTERFACE_VERSION,
      MM_REVISION: '77800',
      PERL_MALLOC_DEF,
    }),
  init_tools: tools.initTools,
  init_xs: linkingSetup.initXs,
  libscan: (dist, [path]) => sources.libscan(dist, asText(path)),
  needs_linking: async (dist) => ((await linkingSetup.needsLinking(dist)) ? '1' : '0'),
  parse_abstract: (dist, [file]) => identity.readAbstract(dist, asText(file)) ?? null,
  parse_args: (dist, words) => parseArguments(dist, asList(words)),
  parse_version: (dist, [file]) => identity.parseVersion(dist, asText(file)),
  prefixify: locations.prefixify,
  skipcheck: (dist, [section]) => (dist.skips(asText(section)) ? 'skipped' : ''),
  check_manifest: warnOfMissingFiles,
  eval_in_subdirs: configureSubdirectories,
  eval_in_x: (dist, [folder]) => dist.author.runSubdirectory(asText(folder)),
  flush,
  mymeta,
  write_mymeta: (dist, [meta]) => writeMymeta(dist, meta),
};

const SECTIONS: Record<string, MakeMakerMethod> = {
  post_initialize: empty,
  const_config: constants.constConfig,
  constants: constants.constants,
  dep_constants: constants.dependencyConstants,
  platform_constants: constants.platformConstants,
  tool_autosplit: constants.toolAutosplit,
  tool_xsubpp: compiling.whenLinking(compiling.toolXsubpp),
  tool_xsubpp_emit: compiling.xsubppMacros,
  tools_other: constants.toolsOther,
  makemakerdflt_target: () => rule('makemakerdflt : all', NOOP_RECIPE),
  dist: constants.distMacros,
  macro: constants.macro,
  depend: constants.depend,
  cflags: compiling.whenLinking(compiling.cflags),
  const_loadlibs: compiling.whenLinking(compiling.constLoadlibs),
  const_cccmd: compiling.whenLinking(compiling.constCccmd),
  post_constants: empty,
  pasthru: constants.pasthru,
  special_targets: structure.specialTargets,
  c_o: compiling.whenLinking(compiling.compileRules),
  xs_c: compiling.whenLinking(compiling.xsToC),
  xs_cpp: compiling.whenLinking(compiling.xsToCpp),
  xs_o: compiling.whenLinking(compiling.xsToObject),
  top_targets: structure.topTargets,
  all_target: () => rule('all :: pure_all manifypods', NOOP_RECIPE),
  blibdirs_target: copying.blibdirs,
  dir_target: copying.folderTargets,
  linkext: linking.linkext,
  dlsyms: linking.dlsyms,
  dynamic_bs: linking.dynamicBootstrap,
  dynamic: linking.dynamic,
  dynamic_lib: linking.dynamicLibrary,
  xs_dynamic_lib_macros: linking.dynamicLibraryMacros,
  xs_make_dynamic_lib: linking.dynamicLibraryRule,
  static: linking.staticTarget,
  static_lib: linking.staticLibrary,
  static_lib_closures: linking.archiveEnding,
  static_lib_fixtures: linking.archiveBeginning,
  static_lib_pure_cmd: linking.archiveRecipe,
  xs_make_static_lib: linking.staticLibraryRule,
  manifypods: copying.manifypods,
  POD2MAN_macro: copying.pod2manMacros,
  manifypods_target: copying.manifypodsTarget,
  processPL: copying.processPL,
  installbin: copying.installbin,
  subdirs: structure.subdirs,
  subdir_x: structure.subdirectoryRule,
  clean_subdirs_target: structure.cleanSubdirs,
  clean: structure.clean,
  extra_clean_files: () => [],
  realclean_subdirs_target: structure.realcleanSubdirs,
  realclean: structure.realclean,
  signature_target: () => rule('signature :', 'cpansign -s'),
  dist_basics: releasing.distBasics,
  dist_core: releasing.distCore,
  ...releasing.ARCHIVE_TARGETS,
  distdir: releasing.distdir,
  dist_test: releasing.distTest,
  dist_ci: releasing.distCi,
  distmeta_target: releasing.distMeta,
  distsignature_target: releasing.distSignature,
  install,
  force: () => rule('FORCE :', NOOP_RECIPE),
  perldepend: compiling.whenLinking(compiling.perlDepend),
  makefile: structure.remakeRule,
  staticmake: (dist) => dist.call('makeaperl'),
  makeaperl: staticPerl,
  test: testing.test,
  find_tests: testing.findTests,
  find_tests_recursive: (dist) => dist.call('find_tests_recursive_in', 't'),
  find_tests_recursive_in: (dist, [folder]) => testing.findTestsBelow(dist, asText(folder)),
  test_via_harness: stringMethod((perl = '', tests = '') => `\t${harnessCommand(perl, tests)}\n`),
  test_via_script: stringMethod((perl = '', script = '') => `\t${testScriptCommand(perl, script)}\n`),
  ppd: releasing.ppd,
  pm_to_blib: copying.pmToBlib,
  selfdocument: structure.fallbackTargets,
  postamble: empty,
};

export const METHODS: Readonly<Record<string, MakeMakerMethod>> = {
  ...SETUP,
  ...SECTIONS,
  ...HELPERS,
  ...RARE_METHODS,
};
