// The methods with which an author's `dlsyms` makes the linker's list of exported symbols.
import { asHash, asText, type PerlHash, type PerlValue } from '../../perl/values.ts';
import type { Distribution } from '../distribution.ts';
import { exportListFormat, extensionsOf } from '../products.ts';
import { exportListRule } from '../sections/linking.ts';

const LISTS = { DL_FUNCS: {}, FUNCLIST: [], IMPORTS: {}, DL_VARS: [] };

/** `extra` is Perl source that continues an argument list: `, 'FILE' => 'Foo'`. */
async function extraArguments(dist: Distribution, extra: string): Promise<PerlHash> {
  if (extra === '') return {};
  const lines = await dist.author.evaluate(
    `my (undef, %extra) = (0 ${extra}); join "\\n", map "$_=$extra{$_}", keys %extra`,
  );
  return Object.fromEntries([...(lines ?? '').matchAll(/^(\w+)=(.*)$/gm)].map(([, key, value]) => [key, value]));
}

export async function makeExportList(dist: Distribution, args: PerlValue[]): Promise<string> {
  const [, file, prerequisite, NAME, DLBASE, DL_FUNCS, FUNCLIST, IMPORTS, DL_VARS, extra] = args;
  const given = { NAME, DLBASE, DL_FUNCS, FUNCLIST, IMPORTS, DL_VARS };
  const specification = { ...given, ...(await extraArguments(dist, asText(extra))) };
  return exportListRule({ os: exportListFormat(dist).os, file: asText(file), specification }, asText(prerequisite));
}

export async function makeEachExportList(dist: Distribution, [settings = {}]: PerlValue[]): Promise<string> {
  const [ending, extra] = [await dist.call('xs_dlsyms_ext'), await dist.call('xs_dlsyms_extra')];
  const isMulti = dist.flag('XSMULTI');
  const lists = Object.entries(LISTS).map(([name, none]) =>
    isMulti ? none : (asHash(settings)[name] ?? dist.values[name] ?? none),
  );
  const rules: string[] = [];
  for (const { stem, module } of extensionsOf(dist)) {
    const [prerequisite, base] = [isMulti ? `${stem}.xs` : dist.script, module.replace(/.*::/, '')];
    rules.push(await dist.call('xs_make_dlsyms', settings, stem + ending, prerequisite, module, base, ...lists, extra));
  }
  return rules.join('');
}
