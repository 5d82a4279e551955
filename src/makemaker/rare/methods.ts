// Documented methods that few authors use. The code of each is loaded when it is first called.
import { asList } from '../../perl/values.ts';
import type { Distribution, Method } from '../distribution.ts';
import { exportListFormat } from '../products.ts';

function later(load: () => Promise<Method>): Method {
  return async (dist, args) => (await load())(dist, args);
}

const metafile = () => import('./metafile.ts');
const inquiries = () => import('./inquiries.ts');
const exportLists = () => import('./export-lists.ts');

async function writeDoc(dist: Distribution, [kind = '', name = '', ...facts]: string[]): Promise<void> {
  const { formatEntry } = await import('../../install/perllocal.ts');
  dist.author.print(formatEntry(`${kind} C<${name}>`, facts, dist.env));
}

export const RARE_METHODS: Record<string, Method> = {
  arch_check: later(async () => (await inquiries()).archCheck),
  dbgoutflag: () => '',
  find_perl: later(async () => (await inquiries()).findPerl),
  metafile_data: later(async () => (await metafile()).metafileData),
  metafile_file: later(async () => (await metafile()).metafileFile),
  metafile_target: later(async () => (await metafile()).spelledOutMetafile),
  specify_shell: () => '',
  writedoc: (dist, args) => writeDoc(dist, asList(args)),
  xs_dlsyms_arg: () => '',
  xs_dlsyms_ext: (dist) => exportListFormat(dist).ending,
  xs_dlsyms_extra: () => '',
  xs_dlsyms_iterator: later(async () => (await exportLists()).makeEachExportList),
  xs_make_dlsyms: later(async () => (await exportLists()).makeExportList),
  xs_static_lib_is_xs: later(async () => (await inquiries()).isXsArchive),
};
