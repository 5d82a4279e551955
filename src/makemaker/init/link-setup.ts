// What is compiled and linked, and with which libraries.
import { isFile } from '../../fs/files.ts';
import { asText, isTrue, type PerlHash } from '../../perl/values.ts';
import type { Distribution } from '../distribution.ts';
import { extensionsOf, type XsExtension, xsStems } from '../products.ts';

export function hasLinkCode(dist: Distribution): boolean {
  dist.values.HAS_LINK_CODE ??= dist.flag('OBJECT') || dist.list('C').length > 0 || dist.flag('MYEXTLIB') ? '1' : '0';
  return dist.flag('HAS_LINK_CODE');
}

export async function needsLinking(dist: Distribution): Promise<boolean> {
  if (dist.values.NEEDS_LINKING === undefined) {
    const below = dist.children.some((child) => child.flag('NEEDS_LINKING'));
    dist.set({ NEEDS_LINKING: below || isTrue(await dist.call('has_link_code')) ? '1' : '0' });
  }
  return dist.flag('NEEDS_LINKING');
}

export async function initXs(dist: Distribution): Promise<void> {
  dist.set({ HAS_LINK_CODE: isTrue(await dist.call('has_link_code')) ? '1' : '0' });
  if (dist.flag('HAS_LINK_CODE') && !dist.flag('XSMULTI')) {
    dist.set({
      INST_STATIC: '$(INST_ARCHAUTODIR)/$(BASEEXT)$(LIB_EXT)',
      INST_DYNAMIC: '$(INST_ARCHAUTODIR)/$(DLBASE).$(DLEXT)',
      INST_BOOT: '$(INST_ARCHAUTODIR)/$(BASEEXT).bs',
    });
    return;
  }
  const each = (pick: (extension: XsExtension) => string) => extensionsOf(dist).map(pick).join(' ');
  dist.set({
    INST_STATIC: each((extension) => extension.static),
    INST_DYNAMIC: each((extension) => extension.dynamic),
    INST_BOOT: each((extension) => extension.bootstrap),
  });
  if (!dist.flag('XSMULTI')) return;
  const versions: PerlHash = {};
  for (const stem of xsStems(dist).filter((name) => isFile(dist.fs, dist.path(`${name}.pm`)))) {
    versions[stem] = await dist.call('parse_version', `${stem}.pm`);
  }
  dist.set({ XS_VERSIONS: versions });
}

export function initLinker(dist: Distribution): void {
  dist.setDefaults({ PERL_ARCHIVE: '', PERL_ARCHIVEDEP: '', PERL_ARCHIVE_AFTER: '', EXPORT_LIST: '' });
}

async function chooseLibraries(dist: Distribution): Promise<void> {
  const alternatives = dist.list('LIBS');
  dist.set({ LIBS: alternatives.length > 0 ? alternatives : [''], LD_RUN_PATH: '' });
  for (const alternative of alternatives.filter((text) => text.trim() !== '')) {
    const [extra, bootstrap, link, runPath] = (await dist.callForList('extliblist', alternative.trim())).map(asText);
    if (!extra && !bootstrap && !link) continue;
    dist.set({ EXTRALIBS: extra, BSLOADLIBS: bootstrap, LDLOADLIBS: link, LD_RUN_PATH: runPath ?? '' });
    // An alternative that has only flags is used only if no later alternative has a library.
    if (!/^(\s*["']?-(Wl,|[LR]|pthread|fopenmp)\S*)+\s*$/.test(alternative)) return;
  }
}

function defaultObjects(dist: Distribution): string {
  if (dist.flag('MAGICXS') || dist.flag('XSMULTI')) return '$(O_FILES)';
  return dist.list('C').length > 0 ? '$(BASEEXT)$(OBJ_EXT)' : '';
}

export async function initOthers(dist: Distribution): Promise<void> {
  await chooseLibraries(dist);
  const objects = dist.list('OBJECT').join(' ').trim() || defaultObjects(dist);
  const bootstrapCode = `${dist.text('BASEEXT')}_BS`;
  const canLoad = dist.config.usedl && !dist.skips('dynamic');
  dist.set({
    OBJECT: objects.replace(/\s*\\?\n\s*/g, ' ').replace(/\.obj\b/g, '$$(OBJ_EXT)'),
    BOOTDEP: isFile(dist.fs, dist.path(bootstrapCode)) ? bootstrapCode : '',
  });
  dist.setDefaults({ PERLMAINCC: '$(CC)', LDFROM: '$(OBJECT)', LINKTYPE: canLoad ? 'dynamic' : 'static' });
}
