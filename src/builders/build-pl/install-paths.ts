// Where each type of file goes, by the rules that all Build.PL builders share.
import { isAbsolute, join, resolve } from 'node:path';
import { packlistPath } from '../../installed/layout.ts';
import type { PerlConfig } from '../../perl/interpreter.ts';
import { withChanges } from '../../perl/perl-config.ts';
import type { BuildPlProject } from './project.ts';

export const FILE_TYPES = ['lib', 'arch', 'script', 'bindoc', 'libdoc'] as const;

type BuildPlFileType = (typeof FILE_TYPES)[number];

const KEY_ENDINGS = { lib: 'lib', arch: 'arch', script: 'script', bindoc: 'man1dir', libdoc: 'man3dir' };
const CORE_KEYS: Partial<Record<BuildPlFileType, string>> = { lib: 'installprivlib', arch: 'installarchlib' };
const COMMON_SUBFOLDERS = { script: 'bin', bindoc: 'man/man1', libdoc: 'man/man3' };

const configs = new WeakMap<BuildPlProject['settings'], PerlConfig>();

/** `%Config`, with the user's changes. */
export function configOf({ target, settings }: BuildPlProject): PerlConfig {
  const config = configs.get(settings) ?? withChanges(target.config, settings.config);
  configs.set(settings, config);
  return config;
}

/** The folder that `%Config` names. */
function configuredFolder(config: PerlConfig, scheme: string, type: BuildPlFileType): string {
  const key =
    scheme === 'core' ? (CORE_KEYS[type] ?? `install${KEY_ENDINGS[type]}`) : `install${scheme}${KEY_ENDINGS[type]}`;
  return config[key] ?? '';
}

function pathUnderBase(config: PerlConfig, type: BuildPlFileType): string {
  return { ...COMMON_SUBFOLDERS, lib: 'lib/perl5', arch: `lib/perl5/${config.archname}` }[type];
}

/** The configured folder relative to perl's own prefix. If it is not under that prefix, the default layout applies. */
function pathUnderPrefix(config: PerlConfig, scheme: string, type: BuildPlFileType): string {
  const folder = configuredFolder(config, scheme, type);
  const vendorPrefix = config.usevendorprefix ? config.vendorprefixexp : '';
  const prefix = { core: config.installprefixexp, site: config.siteprefixexp, vendor: vendorPrefix }[scheme] ?? '';
  if (folder && !isAbsolute(folder)) return folder;
  const endsWord = /\w$/.test(prefix) !== /^\w/.test(folder.slice(prefix.length));
  if (folder.startsWith(prefix) && endsWord) return folder.slice(prefix.length);
  const lib = join(config.installstyle || 'lib/perl5', scheme === 'site' ? 'site_perl' : '');
  return { ...COMMON_SUBFOLDERS, lib, arch: join(lib, config.version ?? '', config.archname ?? '') }[type];
}

/** The folder that this type of file is installed in, or undefined if the type is not installed. */
export function installPathOf(project: BuildPlProject, type: BuildPlFileType): string | undefined {
  const { options, paths } = project.settings;
  const config = configOf(project);
  if (paths[type]) return paths[type];
  const scheme = options.installdirs ?? 'site';
  const configured = configuredFolder(config, scheme, type);
  // If perl has no folder for manual pages, none are installed, even with an install base or a prefix.
  if (!configured && type.endsWith('doc')) return undefined;
  if (options.install_base) return join(options.install_base, pathUnderBase(config, type));
  if (options.prefix) return resolve(join(options.prefix, pathUnderPrefix(config, scheme, type)));
  return configured || undefined;
}

export function packlistOf(project: BuildPlProject, module: string): string | undefined {
  const arch = project.settings.options.create_packlist !== '0' && installPathOf(project, 'arch');
  return arch ? packlistPath(arch, module) : undefined;
}
