// The distribution's name, version and abstract.
import { basename } from 'node:path';
import { isFile, readForParsing } from '../../fs/files.ts';
import { readModuleVersion } from '../../perl/module-version.ts';
import { ModmakeError } from '../../support/errors.ts';
import { parseAbstract } from '../abstract.ts';
import type { Distribution } from '../distribution.ts';

/** The `%Config` keys that every Makefile has as macros. */
const CONFIG_MACROS = `ar cc cccdlflags ccdlflags cpprun dlext dlsrc exe_ext full_ar ld lddlflags ldflags libc lib_ext
  obj_ext osname osvers ranlib sitelibexp sitearchexp so vendorarchexp vendorlibexp`.split(/\s+/);

export function guessName(dist: Distribution): string {
  const name = basename(dist.folder).replace(/[-_][\d.-]+$/, '');
  dist.author.warn(`Warning: Guessing NAME [${name}] from current directory name.\n`);
  return name;
}

export function initMain(dist: Distribution): void {
  const { config } = dist;
  const name = dist.text('NAME');
  const [, parentName = '', baseName = name] = /(?:([\w:]+)::)?(\w+)$/.exec(name) ?? [];
  dist.set({
    FULLEXT: name.replaceAll('::', '/'),
    PARENT_NAME: parentName,
    BASEEXT: baseName,
    NAME_SYM: name.replace(/\W+/g, '_'),
    CONFIG: [...new Set([...dist.list('CONFIG'), ...CONFIG_MACROS])],
  });
  dist.setDefaults({
    DLBASE: '$(BASEEXT)',
    PERL_LIB: config.privlibexp ?? '',
    PERL_ARCHLIB: config.archlibexp ?? '',
    AR_STATIC_ARGS: 'cr',
    LIBPERL_A: `libperl${config.lib_ext ?? '.a'}`,
    MAP_TARGET: 'perl',
    INSTALLDIRS: 'site',
    MAN1EXT: config.man1ext ?? '1',
    MAN3EXT: config.man3ext ?? '3',
    PERL_CORE: '0',
  });
  dist.set({ PERL_INC: `${dist.text('PERL_ARCHLIB')}/CORE` });
  dist.set({ PERL_INCDEP: dist.text('PERL_INC'), PERL_ARCHLIBDEP: dist.text('PERL_ARCHLIB') });
  for (const key of dist.list('CONFIG')) {
    if (key in config || CONFIG_MACROS.includes(key)) dist.setDefaults({ [key.toUpperCase()]: config[key] ?? '' });
    else dist.author.warn(`CONFIG key '${key}' does not exist in Config.pm\n`);
  }
}

function existingFile(dist: Distribution, file: string, purpose: string): string {
  if (isFile(dist.fs, dist.path(file))) return dist.path(file);
  throw new ModmakeError('missing-file', `Could not open '${file}' to read its ${purpose}: there is no such file`, {
    hint: `check the file's name in ${dist.script}`,
  });
}

export async function parseVersion(dist: Distribution, file: string): Promise<string> {
  const path = existingFile(dist, file, 'version');
  dist.dependOn('version', file);
  return (await readModuleVersion(dist.fs, path, (code) => dist.author.evaluate(code))) ?? 'undef';
}

export function readAbstract(dist: Distribution, file: string): string | undefined {
  return parseAbstract(dist.fs, existingFile(dist, file, 'abstract'), dist.text('DISTNAME'));
}

/** Flags a VERSION that is a version object: metadata writes it unchanged, but adds a `v` to the string 1.2.3. */
function detectVersionObject(dist: Distribution, file: string, version: string): void {
  if (!/^\d+\.\d+\./.test(version) || !isFile(dist.fs, dist.path(file))) return;
  const source = readForParsing(dist.fs, dist.path(file)).toString('latin1');
  if (/\bVERSION\s*=\s*['"]?(?:qv|version)\b/.test(source)) dist.set({ VERSION_IS_OBJECT: '1' });
}

export async function initVersion(dist: Distribution): Promise<void> {
  const file = dist.text('VERSION_FROM');
  const version = (file ? await dist.call('parse_version', file) : dist.text('VERSION')).trim();
  if (file && version === 'undef') dist.author.warn(`WARNING: Setting VERSION via file '${file}' failed\n`);
  if (file) detectVersionObject(dist, file, version);
  dist.set({
    VERSION: version,
    VERSION_FROM: file,
    VERSION_SYM: version.replace(/\W/g, '_'),
    VERSION_MACRO: 'VERSION',
    XS_VERSION_MACRO: 'XS_VERSION',
    DEFINE_VERSION: '-D$(VERSION_MACRO)=\\"$(VERSION)\\"',
    XS_DEFINE_VERSION: '-D$(XS_VERSION_MACRO)=\\"$(XS_VERSION)\\"',
  });
  dist.setDefaults({ XS_VERSION: version, DISTNAME: dist.text('NAME').replaceAll('::', '-') });
  dist.setDefaults({ DISTVNAME: `${dist.text('DISTNAME')}-${version}` });
}

export async function initAbstract(dist: Distribution): Promise<void> {
  const file = dist.text('ABSTRACT_FROM');
  if (file && dist.flag('ABSTRACT')) {
    dist.author.warn('Both ABSTRACT_FROM and ABSTRACT are set.  Ignoring ABSTRACT_FROM.\n');
  } else if (file) {
    const abstract = await dist.call('parse_abstract', file);
    if (abstract) dist.set({ ABSTRACT: abstract });
    else dist.author.warn(`WARNING: Setting ABSTRACT via file '${file}' failed\n`);
  }
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what is being removed
  const printable = dist.text('ABSTRACT').replace(/[\x00-\x1f\x7f]/g, '');
  if (printable === dist.text('ABSTRACT')) return;
  dist.author.warn('WARNING: ABSTRACT contains control character(s), they will be removed\n');
  dist.set({ ABSTRACT: printable });
}
