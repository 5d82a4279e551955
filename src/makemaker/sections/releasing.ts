// The sections that make and check a release.

import { asText } from '../../perl/values.ts';
import { type ReleaseToolName, words } from '../attributes/attribute-names.ts';
import type { Distribution } from '../distribution.ts';
import { releaseTools } from '../init/tool-macros.ts';
import { inFolder, jsonArgument, literalArgument, NOOP_RECIPE, rule } from '../make/quoting.ts';
import { metadataOf } from '../metadata.ts';

/** If so, the Makefile gets the author's rule, or that of `metafile_target`, which contains the text of META. */
export function editsMetafile({ author }: Distribution): boolean {
  return ['metafile', 'metafile_target', 'metafile_data'].some((method) => author.overridden.has(method));
}

/** Most Makefiles never make a release, so META is generated only when this rule runs. */
export function deferredMetafile(dist: Distribution): string {
  const write = dist.flag('NO_META')
    ? NOOP_RECIPE
    : '$(NOECHO) $(MODMAKE) step metafile $(DISTVNAME) $(MODMAKE_METADATA)';
  return `MODMAKE_METADATA = ${jsonArgument(metadataOf(dist))}\n${rule('metafile : create_distdir', write)}`;
}

export function distMeta(dist: Distribution): string {
  const recipe = editsMetafile(dist) ? '$(NOECHO) $(MODMAKE) step list-meta $(DISTVNAME)' : NOOP_RECIPE;
  return rule('distmeta : create_distdir metafile', recipe);
}

export function distBasics(): string {
  return [
    rule('distclean :: realclean distcheck', NOOP_RECIPE),
    rule('distcheck :', '$(NOECHO) $(MODMAKE) step distcheck'),
    rule('skipcheck :', '$(NOECHO) $(MODMAKE) step skipcheck'),
    rule('manifest :', '$(NOECHO) $(MODMAKE) manifest'),
    rule('veryclean : realclean', '$(RM_F) *~ */*~ *.orig */*.orig *.bak */*.bak *.old */*.old'),
  ].join('');
}

function distSetting(dist: Distribution, name: ReleaseToolName): string {
  return asText(dist.hash('dist')[name]) || asText(dist.hash('macro')[name]) || dist.text(name);
}

/** modmake packs the release itself, reproducibly, unless the author has chosen the archiver or the compressor. */
export function usesBuiltInArchiver(dist: Distribution): boolean {
  const usualArchiver = words('TAR TARFLAGS').every((name) => distSetting(dist, name) === releaseTools(dist)[name]);
  return usualArchiver && /^gzip\b/.test(distSetting(dist, 'COMPRESS'));
}

function packRule(file: string, commands: string[]): string {
  return rule(`${file} : distdir`, '$(PREOP)', ...commands, '$(RM_RF) $(DISTVNAME)', '$(POSTOP)');
}

function tarfileTarget(dist: Distribution): string {
  const commands = usesBuiltInArchiver(dist)
    ? ['$(NOECHO) $(MODMAKE) step pack $(DISTVNAME)']
    : ['$(TAR) $(TARFLAGS) $(DISTVNAME).tar $(DISTVNAME)', '$(COMPRESS) $(DISTVNAME).tar'];
  return packRule('$(DISTVNAME).tar$(SUFFIX)', ['$(TO_UNIX)', ...commands]);
}

export const ARCHIVE_TARGETS = {
  dist_target: () => rule('dist : $(DIST_DEFAULT) $(FIRST_MAKEFILE)', NOOP_RECIPE),
  tardist_target: () => rule('tardist : $(DISTVNAME).tar$(SUFFIX)', NOOP_RECIPE),
  uutardist_target: () =>
    rule(
      'uutardist : $(DISTVNAME).tar$(SUFFIX)',
      'uuencode $(DISTVNAME).tar$(SUFFIX) $(DISTVNAME).tar$(SUFFIX) > $(DISTVNAME).tar$(SUFFIX)_uu',
    ),
  tarfile_target: tarfileTarget,
  zipdist_target: () => rule('zipdist : $(DISTVNAME).zip', NOOP_RECIPE),
  zipfile_target: () => packRule('$(DISTVNAME).zip', ['$(ZIP) $(ZIPFLAGS) $(DISTVNAME).zip $(DISTVNAME)']),
  shdist_target: () => packRule('shdist', ['$(SHAR) $(DISTVNAME) > $(DISTVNAME).shar']),
};

export async function distCore(dist: Distribution): Promise<string> {
  const rules: string[] = [];
  for (const method of Object.keys(ARCHIVE_TARGETS)) rules.push(await dist.call(method));
  return rules.join('');
}

export function distdir(dist: Distribution): string {
  const parts = ['create_distdir', dist.flag('NO_META') ? '' : 'distmeta', dist.flag('SIGN') ? 'distsignature' : ''];
  return (
    rule('create_distdir :', '$(NOECHO) $(MODMAKE) step distdir $(DISTVNAME)') +
    rule(`distdir : ${parts.filter(Boolean).join(' ')}`, NOOP_RECIPE)
  );
}

export function distTest(dist: Distribution): string {
  const args = dist.scriptArguments.map(literalArgument).join(' ');
  const commands = [`$(MODMAKE) configure . ${args}`, '$(MAKE) $(PASTHRU)', '$(MAKE) test $(PASTHRU)'];
  return rule('disttest : distdir', ...commands.map((command) => inFolder('$(DISTVNAME)', command)));
}

export function distCi(): string {
  const files = `\`$(PERLRUN) -MExtUtils::Manifest=maniread -le 'print for sort keys %{maniread()}'\``;
  return rule('ci :', `$(CI) ${files}`, `$(RCS_LABEL) ${files}`);
}

export function distSignature(): string {
  return rule(
    'distsignature : distmeta',
    '$(NOECHO) grep -q ^SIGNATURE $(DISTVNAME)/MANIFEST || $(ECHO) SIGNATURE >> $(DISTVNAME)/MANIFEST',
    'cd $(DISTVNAME) && $(TOUCH) SIGNATURE && cpansign -s',
  );
}

export function ppd(dist: Distribution): string {
  const { config } = dist;
  const hasMacro = !editsMetafile(dist) && !dist.skips('metafile');
  const metadata = hasMacro ? '$(MODMAKE_METADATA)' : jsonArgument(metadataOf(dist));
  const perlConfig = jsonArgument({
    archname: config.archname,
    api_revision: config.api_revision,
    api_version: config.api_version,
  });
  return rule('ppd :', `$(NOECHO) $(MODMAKE) step ppd ${metadata} ${perlConfig} > $(DISTNAME).ppd`);
}
