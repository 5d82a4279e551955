import type { Distribution } from '../distribution.ts';
import { installMacro, SCHEMES, type Scheme } from '../init/locations.ts';
import { installScheme, PACKLIST_BELOW } from '../install-scheme.ts';
import { NOTHING, rule } from '../make/quoting.ts';

function continued(...lines: string[]): string {
  return lines.join(' \\\n\t\t');
}

function schemeRules(dist: Distribution, scheme: Scheme): string {
  const { trees, packlist, perllocal, umask } = installScheme(dist, scheme);
  const start = umask ? `$(NOECHO) umask ${umask};` : '$(NOECHO)';
  const record = packlist ? [`read "${packlist.read}"`, `write "$(DEST${packlist.writeInto})${PACKLIST_BELOW}"`] : [];
  const log =
    perllocal &&
    continued(
      `${start} $(DOC_INSTALL) --destdir="$(DESTDIR)" --append="$(${perllocal.into})/perllocal.pod" --`,
      '"Module" "$(NAME)"',
      ...perllocal.fields.map(([name, value]) => `"${name}" "${value}"`),
    );
  return [
    rule(`install_${scheme} :: pure_${scheme}_install doc_${scheme}_install`, NOTHING),
    rule(
      `pure_${scheme}_install :: all`,
      continued(`${start} $(MOD_INSTALL)`, ...record, ...trees.map(({ from, to }) => `"${from}" "$(DEST${to})"`)),
    ),
    rule(`doc_${scheme}_install :: all`, log ?? NOTHING),
    rule(
      `uninstall_from_${scheme}dirs ::`,
      `$(NOECHO) $(UNINSTALL) "$(${installMacro(scheme, 'arch')})${PACKLIST_BELOW}"`,
    ),
  ].join('');
}

export function install(dist: Distribution): string {
  return [
    rule('install :: pure_install doc_install', NOTHING),
    rule('pure_install :: pure_$(INSTALLDIRS)_install', NOTHING),
    rule('doc_install :: doc_$(INSTALLDIRS)_install', NOTHING),
    rule('pure__install : pure_site_install', NOTHING),
    rule('doc__install : doc_site_install', NOTHING),
    rule('uninstall :: uninstall_from_$(INSTALLDIRS)dirs', NOTHING),
    ...SCHEMES.map((scheme) => schemeRules(dist, scheme)),
  ].join('');
}
