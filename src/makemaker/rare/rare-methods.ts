// Documented methods that few authors use. The code of each is loaded when it is first called.
import { asList } from '../../perl/values.ts';
import type { Distribution, MakeMakerMethod } from '../distribution.ts';
import { exportListFormat } from '../products.ts';

function lazyMethod(load: () => Promise<MakeMakerMethod>): MakeMakerMethod {
  return async (dist, args) => (await load())(dist, args);
}

const metafile = () => import('./metafile.ts');
const perlChecks = () => import('./perl-checks.ts');
const exportLists = () => import('./export-lists.ts');

async function writeDoc(dist: Distribution, [kind = '', name = '', ...fields]: string[]): Promise<void> {
  const { formatPerllocalEntry } = await import('../../install/records/perllocal.ts');
  dist.author.print(formatPerllocalEntry(`${kind} C<${name}>`, fields, dist.env));
}

export const RARE_METHODS: Record<string, MakeMakerMethod> = {
  arch_check: lazyMethod(async () => (await perlChecks()).archCheck),
  dbgoutflag: () => '',
  find_perl: lazyMethod(async () => (await perlChecks()).findPerl),
  metafile_data: lazyMethod(async () => (await metafile()).metafileData),
  metafile_file: lazyMethod(async () => (await metafile()).metafileFile),
  metafile_target: lazyMethod(async () => (await metafile()).inlineMetafileRule),
  specify_shell: () => '',
  writedoc: (dist, args) => writeDoc(dist, asList(args)),
  xs_dlsyms_arg: () => '',
  xs_dlsyms_ext: (dist) => exportListFormat(dist).ending,
  xs_dlsyms_extra: () => '',
  xs_dlsyms_iterator: lazyMethod(async () => (await exportLists()).makeEachExportList),
  xs_make_dlsyms: lazyMethod(async () => (await exportLists()).makeExportList),
  xs_static_lib_is_xs: lazyMethod(async () => (await perlChecks()).isXsArchive),
};
