// The programs that recipes run.

import { isTrue } from '../../perl/values.ts';
import { launcherPath, perlLibrary } from '../../support/package.ts';
import { formatCommand } from '../../support/shell.ts';
import type { ReleaseToolName, ToolName } from '../attributes/attribute-names.ts';
import type { Distribution } from '../distribution.ts';
import { literalText } from '../make/quoting.ts';

export const TOOL_MACROS: Readonly<Record<ToolName, string>> = {
  SHELL: '/bin/sh',
  CHMOD: 'chmod',
  CP: 'cp',
  MV: 'mv',
  // GNU make starts no process for this.
  NOOP: ':',
  NOECHO: '@',
  RM_F: 'rm -f',
  RM_RF: 'rm -rf',
  TEST_F: 'test -f',
  TEST_S: 'test -s',
  TOUCH: 'touch',
  UMASK_NULL: 'umask 0',
  DEV_NULL: '> /dev/null 2>&1',
  MKPATH: 'mkdir -p',
  EQUALIZE_TIMESTAMP: 'touch -r',
  FALSE: 'false',
  TRUE: 'true',
  ECHO: 'echo',
  // Not every sh supports `echo -n`.
  ECHO_N: `sh -c 'printf %s "$$*"' sh`,
  UNINST: '0',
  VERBINST: '0',
  MOD_INSTALL: '$(MODMAKE) step install $(INSTALL_FACTS) --',
  DOC_INSTALL: '$(MODMAKE) step perllocal',
  UNINSTALL: '$(MODMAKE) step uninstall $(INSTALL_FACTS)',
  WARN_IF_OLD_PACKLIST: '$(ABSPERLRUN) "-I$(MODMAKE_LIB)" -MExtUtils::Command::MM -e warn_if_old_packlist --',
  MACROSTART: '',
  MACROEND: '',
  USEMAKEFILE: '-f',
  FIXIN: '$(MODMAKE) step fixin $(FIXIN_FACTS) --',
  CP_NONEMPTY: '$(MODMAKE) step copy-nonempty',
};

export const DIST_MACROS: Readonly<Record<ReleaseToolName, string>> = {
  TAR: 'tar',
  TARFLAGS: 'cvf',
  ZIP: 'zip',
  ZIPFLAGS: '-r',
  COMPRESS: 'gzip --best',
  SUFFIX: '.gz',
  SHAR: 'shar',
  PREOP: '$(NOECHO) $(NOOP)',
  POSTOP: '$(NOECHO) $(NOOP)',
  TO_UNIX: '$(NOECHO) $(NOOP)',
  CI: 'ci -u',
  RCS_LABEL: 'rcs -Nv$(VERSION_SYM): -q',
  DIST_CP: 'best',
  DIST_DEFAULT: 'tardist',
};

/** Runs modmake, or says that it has moved since the Makefile was written. `$0` is its launcher, `$1` is Node. */
const RUN_MODMAKE_SCRIPT =
  'test -f "$0" || { echo "modmake has left $0: run Makefile.PL again" >&2; exit 127; }; ' +
  'export MODMAKE_NODE="$1"; shift; exec "$0" "$@"';

/** macOS's tar would add a `._` file for each file's extended attributes. */
export function releaseTools({ config }: Distribution): typeof DIST_MACROS {
  if (config.osname !== 'darwin') return DIST_MACROS;
  return { ...DIST_MACROS, TAR: 'COPY_EXTENDED_ATTRIBUTES_DISABLE=1 COPYFILE_DISABLE=1 tar' };
}

export function initTools(dist: Distribution): void {
  // An empty NOECHO is kept: authors set it to make every command print.
  const noEcho = dist.values.NOECHO ?? '@';
  dist.setDefaults(TOOL_MACROS);
  dist.set({
    NOECHO: noEcho,
    MODMAKE: literalText(formatCommand(['/bin/sh', '-c', RUN_MODMAKE_SCRIPT, launcherPath, process.execPath])),
    MODMAKE_LIB: perlLibrary,
    MAKEMAKER: `${perlLibrary}/ExtUtils/MakeMaker.pm`,
  });
  dist.setDefaults({ FIRST_MAKEFILE: dist.text('MAKEFILE') || 'Makefile' });
  const makefile = dist.text('FIRST_MAKEFILE');
  dist.setDefaults({ MAKEFILE: makefile, MAKEFILE_OLD: `${makefile}.old`, MAKE_APERL_FILE: `${makefile}.aperl` });
}

/** The running perl, unless the author overrides `find_perl`. */
async function chosenPerl(dist: Distribution): Promise<string> {
  const { path } = dist.target;
  if (dist.flag('PERL') || !dist.author.overridden.has('find_perl')) return path;
  const folders = [...(dist.env.PATH ?? '').split(':'), dist.config.binexp ?? ''].filter(Boolean);
  const found = await dist.call('find_perl', '5', [path, 'perl'], folders, '0');
  return isTrue(found) ? found : path;
}

export async function initPerl(dist: Distribution): Promise<void> {
  const command = dist.settings.perlCommand ?? [await chosenPerl(dist)];
  const quoted = command.map((word) => `"${word.replace(/["$`\\]/g, '\\$&')}"`).join(' ');
  dist.setDefaults({ PERL: literalText(quoted) });
  dist.setDefaults({ FULLPERL: dist.text('PERL'), ABSPERL: '$(PERL)' });
  for (const perl of ['PERL', 'FULLPERL', 'ABSPERL']) {
    dist.setDefaults({
      [`${perl}RUN`]: `$(${perl})`,
      [`${perl}RUNINST`]: `$(${perl}RUN) "-I$(INST_ARCHLIB)" "-I$(INST_LIB)"`,
    });
  }
}

export function initPermissions(dist: Distribution): void {
  dist.setDefaults({ PERM_DIR: '755', PERM_RW: '644', PERM_RWX: '755' });
}
