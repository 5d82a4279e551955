// Translates the command line, PERL_MB_OPT and PERL_MM_OPT into the options of the Build.PL specification.
import { join, resolve } from 'node:path';
import { expandTilde } from '../../makemaker/attributes/command-line.ts';
import { readPerlMmOpt } from '../../makemaker/attributes/destination-arguments.ts';
import { UsageError } from '../../support/errors.ts';
import { joinOptionWords, splitOptionWords } from '../../support/shell.ts';
import type { BuildContext } from '../context.ts';

export interface BuildPlSettings {
  /** The options that take one value, such as `install_base`. Folders are absolute. */
  options: Record<string, string>;
  /** `--install_path`: a folder for each type of file that has been given one. */
  paths: Record<string, string>;
  /** `--config`: changes to `%Config`. */
  config: Record<string, string>;
  /** The rest of PERL_MB_OPT. */
  otherOptions: string[];
  /** The arguments that modmake does not recognise. They are passed to Build.PL. */
  scriptArguments: string[];
  /** Environment variables for the compiler, such as CC and CFLAGS. */
  env: Record<string, string>;
  removeShadows: boolean;
}

const FOLDER_OPTIONS = ['install_base', 'prefix', 'destdir'];
const SINGLE_OPTIONS = [...FOLDER_OPTIONS, 'installdirs', 'create_packlist'];
const CONFIG_SETTINGS = ['CC', 'LD', 'OPTIMIZE', 'CCFLAGS', 'CCCDLFLAGS', 'LDFLAGS', 'LDDLFLAGS', 'MAN1EXT', 'MAN3EXT'];
const DESTINATION_SETTING = /^(INSTALL\w+|PREFIX|LIB)=/i;
const FOLDER_SETTING = /^INSTALL(SITE|VENDOR|)(PRIVLIB|ARCHLIB|LIB|ARCH|BIN|SCRIPT|MAN1DIR|MAN3DIR)$/;
const TYPES: Record<string, string> = { PRIVLIB: 'lib', ARCHLIB: 'arch', MAN1DIR: 'bindoc', MAN3DIR: 'libdoc' };
const PAGE_FOLDERS: Record<string, string> = { bindoc: 'man1dir', libdoc: 'man3dir' };

function splitPair(text: string): [string, string | undefined] {
  const at = text.indexOf('=');
  return at < 0 ? [text, undefined] : [text.slice(0, at), text.slice(at + 1)];
}

const isOn = (value: string) => value !== '' && value !== '0';

function setOption({ options }: BuildPlSettings, name: string, value: string): void {
  options[name] = name === 'installdirs' ? value.toLowerCase().replace(/^perl$/, 'core') : value;
}

/** Applies the Build.PL options that modmake handles, and returns the other arguments. */
function applyOptions(settings: BuildPlSettings, given: readonly string[]): string[] {
  const [args, others] = [[...given], [] as string[]];
  for (let arg = args.shift(); arg !== undefined; arg = args.shift()) {
    const [spelled, attached] = splitPair(arg);
    const name = attached !== undefined || arg.startsWith('--') ? spelled.replace(/^--/, '').replaceAll('-', '_') : '';
    if (name === 'uninst') {
      settings.removeShadows = isOn(attached ?? (/^\d+$/.test(args[0] ?? '') ? (args.shift() ?? '') : '1'));
    } else if (SINGLE_OPTIONS.includes(name)) setOption(settings, name, attached ?? args.shift() ?? '');
    else if (name === 'install_path' || name === 'config') {
      const [key, value = ''] = splitPair(attached ?? args.shift() ?? '');
      (name === 'config' ? settings.config : settings.paths)[key] = value;
    } else others.push(arg);
  }
  return others;
}

function turnPagesOff({ paths, config }: BuildPlSettings, type: string): void {
  delete paths[type];
  for (const scheme of ['', 'site', 'vendor']) config[`install${scheme}${PAGE_FOLDERS[type]}`] = '';
}

/** Applies one MakeMaker KEY=VALUE setting. Returns false if Build.PL has no equivalent. */
function applySetting(
  settings: BuildPlSettings,
  name: string,
  value: string,
  context: BuildContext,
  archname: string,
): boolean {
  const { options, paths, env } = settings;
  const option = name.toLowerCase();
  if (SINGLE_OPTIONS.includes(option)) {
    if (option === 'install_base') delete options.prefix;
    // Clear install_base explicitly, because one from .modulebuildrc would override the prefix.
    if (option === 'prefix') options.install_base = '';
    setOption(settings, option, value);
  } else if (name === 'LIB') Object.assign(paths, { lib: value, arch: join(value, archname) });
  else if (name === 'UNINST') settings.removeShadows = isOn(value);
  else if (name === 'NO_PACKLIST') options.create_packlist = isOn(value) ? '0' : '1';
  else if (name === 'PUREPERL_ONLY') settings.otherOptions.push(`--pureperl-only=${Number(isOn(value))}`);
  else if (name === 'LIBS') settings.otherOptions.push(`--extra_linker_flags=${value}`);
  // --extra_compiler_flags would replace the author's own.
  else if (name === 'INC' || name === 'DEFINE')
    env.CFLAGS = `${env.CFLAGS ?? context.env.CFLAGS ?? ''} ${value}`.trim();
  else if (CONFIG_SETTINGS.includes(name)) {
    settings.config[option] = value;
    // In ExtUtils::CBuilder, these two variables override the configuration.
    if (name === 'CC' || name === 'LD') env[name] = value;
  } else return FOLDER_SETTING.test(name);
  return true;
}

/** Applies INSTALLSITELIB or a similar setting, if it belongs to the scheme that INSTALLDIRS selects. */
function applyFolderSetting(settings: BuildPlSettings, name: string, value: string): void {
  const [, scheme, role = ''] = FOLDER_SETTING.exec(name) ?? [];
  if (scheme === undefined) return;
  const type = TYPES[role] ?? role.toLowerCase();
  const isChosen = (scheme.toLowerCase() || 'core') === (settings.options.installdirs ?? 'site');
  if (type in PAGE_FOLDERS && /^(none)?$/.test(value)) {
    if (isChosen || scheme === '') turnPagesOff(settings, type);
  } else if (isChosen) settings.paths[type] = value;
}

function readPerlMbOpt({ env }: BuildContext): string[] {
  const args = splitOptionWords(env.PERL_MB_OPT ?? '');
  if (!args) throw new UsageError('PERL_MB_OPT has a quote that is not closed', `it is: ${env.PERL_MB_OPT}`);
  return args;
}

/** Takes the destination from PERL_MM_OPT if PERL_MB_OPT has none, so that all builders install to the same place. */
function destinationFromPerlMmOpt({ options, paths }: BuildPlSettings, { env }: BuildContext): string[] {
  const hasDestination = options.install_base || options.prefix || options.installdirs || paths.lib;
  return readPerlMmOpt(env).filter((arg) =>
    /^DESTDIR=/i.test(arg) ? !options.destdir : !hasDestination && DESTINATION_SETTING.test(arg),
  );
}

/** `args` are the command line's arguments. They override PERL_MB_OPT and PERL_MM_OPT. */
export function buildSettings(
  context: BuildContext,
  folder: string,
  args: readonly string[],
  archname: string,
): BuildPlSettings {
  const settings: BuildPlSettings = {
    options: {},
    paths: {},
    config: {},
    otherOptions: [],
    scriptArguments: [],
    env: {},
    removeShadows: false,
  };
  settings.otherOptions = applyOptions(settings, readPerlMbOpt(context));
  const borrowed = destinationFromPerlMmOpt(settings, context);
  const pairs: [string, string][] = [];
  const take = (arg: string) => {
    const [name, value] = splitPair(arg);
    if (value === undefined) return false;
    pairs.push([name.toUpperCase(), value]);
    return applySetting(settings, name.toUpperCase(), value, context, archname);
  };
  for (const arg of borrowed) take(arg);
  const followsOption = (index: number) => /^--(config|install[-_]path)$/.test(args[index - 1] ?? '');
  settings.scriptArguments = applyOptions(
    settings,
    args.filter((arg, index) => followsOption(index) || !take(arg)),
  );
  for (const [name, value] of pairs) applyFolderSetting(settings, name, value);
  if (context.options.manPages === false) for (const type of Object.keys(PAGE_FOLDERS)) turnPagesOff(settings, type);

  const absolute = (path: string) => path && resolve(folder, expandTilde(context, path));
  for (const name of FOLDER_OPTIONS)
    if (settings.options[name]) settings.options[name] = absolute(settings.options[name]);
  for (const [type, path] of Object.entries(settings.paths)) settings.paths[type] = absolute(path);
  return settings;
}

/** Passes the settings in PERL_MB_OPT, which Module::Build reads on every run and prefers to its saved values. */
export function environmentFor({ options, paths, config, otherOptions, env }: BuildPlSettings): Record<string, string> {
  const pairsAfter = (option: string, table: Record<string, string>) =>
    Object.entries(table).flatMap(([key, value]) => [option, `${key}=${value}`]);
  const args = [
    ...otherOptions,
    ...Object.entries(options).flatMap(([name, value]) => [`--${name}`, value]),
    ...pairsAfter('--install_path', paths),
    ...pairsAfter('--config', config),
  ];
  return { ...env, PERL_MB_OPT: joinOptionWords(args) };
}
