import type { Distribution } from '../distribution.ts';
import { installMacro, SCHEMES, type SchemeName } from '../init/locations.ts';
import { installScheme, PACKLIST_SUBPATH } from '../install-scheme.ts';
import { NOOP_RECIPE, rule } from '../make/quoting.ts';

function continued(...lines: string[]): string {
  return lines.join(' \\\n\t\t');
}

function schemeRules(dist: Distribution, scheme: SchemeName): string {
  const { trees, packlist, perllocal, umask } = installScheme(dist, scheme);
  const start = umask ? `$(NOECHO) umask ${umask};` : '$(NOECHO)';
  const record = packlist ? [`read "${packlist.read}"`, `write "$(DEST${packlist.writeInto})${PACKLIST_SUBPATH}"`] : [];
  const entry = perllocal?.fields.map(([name, value]) => `"${name}" "${value}"`) ?? [];
  const file = `"$(${perllocal?.into})/perllocal.pod"`;
  // Under a plain `make install`, the perllocal entry is written in the same transaction as the files, and doc_install
  // does nothing. A `withoutOverrides` copy must make the same choice, or the recipe would look changed by the author.
  const overridden = dist.overridesLeftOut ?? dist.author.overridden;
  const isJoined =
    perllocal && !['install', 'tools_other'].some((name) => overridden.has(name)) && !dist.hash('macro').DOC_INSTALL;
  const joined = isJoined
    ? [`perllocal ${file} goals "$(MODMAKE_GOALS)"`, ...entry.map((field) => field.replace('"', '"field:'))]
    : [];
  const unlessDone = isJoined ? 'test "$(MODMAKE_GOALS)" = install || ' : '';
  const log = continued(
    `${start} ${unlessDone}$(DOC_INSTALL) --destdir="$(DESTDIR)" --append=${file} --`,
    '"Module" "$(NAME)"',
    ...entry,
  );
  return [
    rule(`install_${scheme} :: pure_${scheme}_install doc_${scheme}_install`, NOOP_RECIPE),
    rule(
      `pure_${scheme}_install :: all`,
      continued(
        `${start} $(MOD_INSTALL)`,
        ...record,
        ...joined,
        ...trees.map(({ from, to }) => `"${from}" "$(DEST${to})"`),
      ),
    ),
    rule(`doc_${scheme}_install :: all`, perllocal ? log : NOOP_RECIPE),
    rule(
      `uninstall_from_${scheme}dirs ::`,
      `$(NOECHO) $(UNINSTALL) "$(${installMacro(scheme, 'arch')})${PACKLIST_SUBPATH}"`,
    ),
  ].join('');
}

export function install(dist: Distribution): string {
  return [
    // GNU make and BSD make each define one of these.
    'MODMAKE_GOALS = $(MAKECMDGOALS)$(.TARGETS)\n',
    rule('install :: pure_install doc_install', NOOP_RECIPE),
    rule('pure_install :: pure_$(INSTALLDIRS)_install', NOOP_RECIPE),
    rule('doc_install :: doc_$(INSTALLDIRS)_install', NOOP_RECIPE),
    rule('pure__install : pure_site_install', NOOP_RECIPE),
    rule('doc__install : doc_site_install', NOOP_RECIPE),
    rule('uninstall :: uninstall_from_$(INSTALLDIRS)dirs', NOOP_RECIPE),
    ...SCHEMES.map((scheme) => schemeRules(dist, scheme)),
  ].join('');
}
