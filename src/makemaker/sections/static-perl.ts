// The section that links a new perl with the static extensions in it: this one, and those that are installed.
import type { Distribution } from '../distribution.ts';
import { jsonArgument, literalText, macroLines, NOOP_RECIPE, rule } from '../make/quoting.ts';

/** What `modmake step static-perl` needs, besides the folders to search. */
export interface StaticPerlOptions {
  include?: string[];
  exclude: string[];
  /** Candidate paths of libperl, best first. */
  libperl: string[];
}

/** The new perl as the tests run it. */
export const STATIC_PERL = '"$$PWD/$(MAP_TARGET)" $(MAP_PERLINC)';

/** Files with these names belong to the user, unless a perl has been linked here. */
export const REMOVE_STATIC_PERL =
  '- $(NOECHO) test ! -f $(MAKE_APERL_FILE) || $(RM_F) $(MAP_TARGET) perlmain.c $(MAKE_APERL_FILE)';

function staticPerlOptions(dist: Distribution): StaticPerlOptions {
  const folders = [dist.text('PERL_INC'), ...(dist.config.libpth ?? '').split(' ').filter(Boolean)];
  const names = [dist.text('LIBPERL_A'), dist.config.libperl ?? ''];
  const libperl = folders.flatMap((folder) => names.map((name) => (name.includes('/') ? name : `${folder}/${name}`)));
  return {
    ...(dist.values.INCLUDE_EXT && { include: dist.list('INCLUDE_EXT') }),
    exclude: dist.list('EXCLUDE_EXT'),
    libperl: [...new Set(libperl)],
  };
}

/** The archives are found while make runs, when the author's overrides can no longer be called. */
const UNSUPPORTED_OVERRIDE_RECIPE =
  "$(NOECHO) $(ECHO) 'error: modmake cannot link a perl by an overridden xs_static_lib_is_xs; use EXCLUDE_EXT' >&2; $(FALSE)";

function linkRules(dist: Distribution): string {
  const loader = dist.config.usedl ? ' DynaLoader' : '';
  const searched = '"$(INST_ARCHLIB)" "$(INSTALLSITEARCH)" "$(SITEARCHEXP)" "$(PERL_ARCHLIB)"';
  const built = ['static', 'pm_to_blib', 'subdirs'].filter((target) => !dist.skips(target));
  return [
    // The step writes the archives that it finds into a Makefile, which then includes this one.
    rule(
      `$(MAP_TARGET) :: ${built.join(' ')}`,
      ...(dist.author.overridden.has('xs_static_lib_is_xs') ? [UNSUPPORTED_OVERRIDE_RECIPE] : []),
      `$(NOECHO) $(MODMAKE) step static-perl $(MAP_FACTS) $(MAKE_APERL_FILE) $(FIRST_MAKEFILE) ${searched}`,
      '$(MAKE) $(USEMAKEFILE) $(MAKE_APERL_FILE) map_link',
    ),
    rule(
      'map_link :',
      `$(NOECHO) $(PERLRUN) -MExtUtils::Miniperl -e 'writemain(@ARGV)' -- $(MAP_EXTENSIONS)${loader} > perlmain.c`,
      '$(PERLMAINCC) -c $(MAP_CCFLAGS) "-I$(PERL_INC)" perlmain.c',
      '$(MAP_LINKCMD) perlmain$(OBJ_EXT) $(MAP_OBJECTS) -o $(MAP_TARGET) $(MAP_STATIC) $(MAP_LIBPERL) $(MAP_EXTRALIBS) $(MAP_PRELIBS)',
      "$(NOECHO) $(ECHO) 'To install it: make inst_perl MAP_TARGET=$(MAP_TARGET)'",
    ),
    rule('map_clean :', REMOVE_STATIC_PERL, '- $(NOECHO) $(RM_F) perlmain$(OBJ_EXT)'),
  ].join('');
}

function installRules(): string {
  const installed = '"$(DESTINSTALLBIN)/$(MAP_TARGET)"';
  const log = '--destdir="$(DESTDIR)" --append="$(INSTALLARCHLIB)/perllocal.pod"';
  return [
    rule('inst_perl : pure_inst_perl doc_inst_perl', NOOP_RECIPE),
    // Copy to a temporary name and rename, because the perl being replaced may be running.
    rule(
      'pure_inst_perl : $(MAP_TARGET)',
      '$(NOECHO) $(MKPATH) "$(DESTINSTALLBIN)"',
      `$(CP) $(MAP_TARGET) ${installed}.new`,
      `$(NOECHO) $(MV) ${installed}.new ${installed}`,
    ),
    rule(
      'doc_inst_perl : pure_inst_perl',
      `-$(NOECHO) $(DOC_INSTALL) ${log} -- "Perl binary" "$(MAP_TARGET)" NAME "$(NAME)"`,
    ),
  ].join('');
}

export function staticPerl(dist: Distribution): string {
  const { config } = dist;
  const target = `MAP_TARGET = ${dist.text('MAP_TARGET')}\n`;
  const links = dist.flag('NEEDS_LINKING');
  if (dist.parent && !links) return target;
  const ownObjects = dist.flag('HAS_LINK_CODE') && !dist.flag('XSMULTI') ? '$(LDFROM)' : '';
  const macros = macroLines([
    ['MAP_PERLINC', '"-I$(INST_ARCHLIB)" "-I$(INST_LIB)" "-I$(PERL_ARCHLIB)"'],
    ['MAP_FACTS', jsonArgument(staticPerlOptions(dist))],
    ['MAP_CCFLAGS', `${literalText(config.ccflags ?? '')} $(OPTIMIZE) $(MODMAKE_CFLAGS)`],
    ['MAP_LINKCMD', '$(CC) $(LDFLAGS) $(CCDLFLAGS) $(OPTIMIZE) $(MODMAKE_LDFLAGS)'],
    ['MAP_OBJECTS', ownObjects],
    ['MAP_PRELIBS', literalText(`${config.perllibs ?? ''} ${config.cryptlib ?? ''}`)],
  ]);
  return target + macros + linkRules(dist) + (dist.parent ? '' : installRules());
}
