// The settings that a build folder remembers between commands, and the fingerprint of a configuration's inputs.
import { resolve } from 'node:path';
import { stampOf } from '../build/stamps.ts';
import { isDestination } from '../makemaker/attributes/destination-arguments.ts';
import type { ToolSettings } from '../makemaker/distribution.ts';
import { chooseInterpreter } from '../perl/choose-interpreter.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { perlIdentity } from '../perl/real-perl.ts';
import { launcherPath, modmakeVersion } from '../support/package.ts';
import { enclosingScratchFolder } from '../support/scratch.ts';
import { splitOptionWords } from '../support/shell.ts';
import type { BuildContext, BuildOptions } from './context.ts';

/** Saved in the build folder. A later command uses these settings unless it overrides them. */
export interface RememberedSettings
  extends Pick<BuildOptions, 'perl' | 'targetConfig' | 'xsubpp' | 'launcher' | 'hideSymbols'> {
  /** Given to `modmake configure` or `perl Makefile.PL`. */
  configured: readonly string[];
  /** Given to a later command. They replace the previous command's arguments, except for the destination. */
  added: readonly string[];
}

const CONFIGURE_VARIABLES = ['PERL_MM_OPT', 'CFLAGS', 'CPPFLAGS', 'LDFLAGS', 'SOURCE_DATE_EPOCH', 'MODMAKE_LAUNCHER'];

const keyOf = (arg: string) => arg.slice(0, arg.indexOf('=')).toUpperCase();

/** The keys that choose an install location. The other destination keys only adjust it. */
const LOCATION_KEYS = ['INSTALL_BASE', 'PREFIX', 'LIB', 'INSTALLDIRS'];

/** A destination is kept until another is given. An install with arguments drops an earlier DESTDIR. */
function mergeArguments(
  { arguments: given = [], installs }: BuildContext['options'],
  earlier: readonly string[],
): string[] {
  if (given.length === 0) return [...earlier];
  const givenKeys = given.filter(isDestination).map(keyOf);
  const hasLocation = givenKeys.some((key) => LOCATION_KEYS.includes(key));
  const isKept = (key: string) => !givenKeys.includes(key) && !(key === 'DESTDIR' ? installs : hasLocation);
  return [...earlier.filter((arg) => isDestination(arg) && isKept(keyOf(arg))), ...given];
}

/** The earlier settings, updated with these options. */
export function mergeSettings(options: BuildContext['options'], earlier?: RememberedSettings): RememberedSettings {
  const choosesPerl = options.perl !== undefined || options.targetConfig !== undefined;
  return {
    configured: earlier?.configured ?? [],
    added: mergeArguments(options, earlier?.added ?? []),
    // A path must mean the same to a later command that is run from another folder.
    perl: choosesPerl ? (options.perl?.includes('/') ? resolve(options.perl) : options.perl) : earlier?.perl,
    targetConfig: choosesPerl ? options.targetConfig && resolve(options.targetConfig) : earlier?.targetConfig,
    xsubpp: options.xsubpp ?? earlier?.xsubpp,
    launcher: options.launcher ?? earlier?.launcher,
    hideSymbols: options.hideSymbols ?? earlier?.hideSymbols,
  };
}

export function initialSettings(options: BuildOptions): RememberedSettings {
  return { ...mergeSettings(options), configured: options.arguments ?? [], added: [] };
}

/** A later PREFIX replaces an earlier INSTALL_BASE, and vice versa. */
export function argumentsOf({ configured, added }: RememberedSettings): string[] {
  const isLocation = (arg: string) => /^(PREFIX|INSTALL_BASE)=/i.test(arg);
  return [...configured.filter((arg) => !(isLocation(arg) && added.some(isLocation))), ...added];
}

/** Warns about earlier destination arguments that are now dropped and not replaced. `origin` says where they were. */
export function warnIfDestinationDropped(
  { env, report }: BuildContext,
  earlier: readonly string[],
  args: readonly string[],
  origin: string,
): void {
  const keys = [...(splitOptionWords(env.PERL_MM_OPT ?? '') ?? []), ...args].filter(isDestination).map(keyOf);
  const hasBase = keys.includes('INSTALL_BASE') || keys.includes('PREFIX');
  const isReplaced = (key: string) => keys.includes(key) || (hasBase && key !== 'DESTDIR');
  const lost = earlier.filter((arg) => isDestination(arg) && !/=(none)?$/.test(arg) && !isReplaced(keyOf(arg)));
  if (lost.length === 0) return;
  report({
    kind: 'warning',
    message: `${origin} had ${lost.join(' ')}; this command does not use that setting, so give it again if you still want it`,
  });
}

/** The perl chosen for the whole run, unless the folder remembers a different one. */
export function sharedPerlFor(
  { sharedPerl, options }: BuildContext,
  request: RememberedSettings,
): BuildContext['sharedPerl'] {
  const asked = mergeSettings(options);
  return asked.perl === request.perl && asked.targetConfig === request.targetConfig ? sharedPerl : undefined;
}

/** A version manager picks the perl by folder. That applies only when a single folder is built in place. */
export async function perlFor(
  context: BuildContext,
  request: RememberedSettings,
  folder: string,
): Promise<Interpreter> {
  const isUsersOwn = !context.sharedPerl && !context.options.buildDir && !enclosingScratchFolder(folder);
  const shared = sharedPerlFor(context, request)?.interpreter;
  return shared ?? chooseInterpreter(request.perl, request.targetConfig, isUsersOwn ? folder : undefined);
}

export function toolSettingsOf({ xsubpp, launcher, hideSymbols }: RememberedSettings): ToolSettings {
  return { ...(xsubpp === 'system' && { xsubpp }), ...(launcher && { launcher }), ...(hideSymbols && { hideSymbols }) };
}

/** Covers every input of configuring, except the distribution's files. */
export function configureFingerprint(
  { fs, env }: BuildContext,
  folder: string,
  request: RememberedSettings,
  perl: Interpreter,
): string {
  const programs = [perl.command[0] ?? '', request.targetConfig ?? launcherPath];
  return JSON.stringify([
    modmakeVersion,
    folder,
    perlIdentity(perl),
    programs.map((path) => [path, stampOf(fs, path)]),
    argumentsOf(request),
    toolSettingsOf(request),
    CONFIGURE_VARIABLES.map((name) => env[name]),
  ]);
}
