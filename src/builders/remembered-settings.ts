// The settings that a build folder remembers between commands, and the fingerprint of a configuration's inputs.
import { resolve } from 'node:path';
import { stampOf } from '../build/stamps.ts';
import { isDestination } from '../makemaker/attributes/destination-words.ts';
import type { ToolSettings } from '../makemaker/distribution.ts';
import { chooseInterpreter } from '../perl/choose-interpreter.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { perlIdentity } from '../perl/real-perl.ts';
import { launcherPath, modmakeVersion } from '../support/package.ts';
import { scratchFolderAround } from '../support/scratch.ts';
import { splitOptionWords } from '../support/shell.ts';
import type { BuildOptions, Context } from './context.ts';

/** Saved in the build folder. A later command uses these settings unless it overrides them. */
export interface Request extends Pick<BuildOptions, 'perl' | 'targetConfig' | 'xsubpp' | 'launcher' | 'hideSymbols'> {
  /** Given to `modmake configure` or `perl Makefile.PL`. */
  configured: readonly string[];
  /** Given to a later command. They replace the previous command's arguments, except for the destination. */
  added: readonly string[];
}

const STEERING_VARIABLES = ['PERL_MM_OPT', 'CFLAGS', 'CPPFLAGS', 'LDFLAGS', 'SOURCE_DATE_EPOCH', 'MODMAKE_LAUNCHER'];

const keyOf = (word: string) => word.slice(0, word.indexOf('=')).toUpperCase();

/** The keys that choose an install location. The other destination keys only adjust it. */
const PLACE_KEYS = ['INSTALL_BASE', 'PREFIX', 'LIB', 'INSTALLDIRS'];

/** A destination is kept until another is given. An install with arguments drops an earlier DESTDIR. */
function laterWords({ arguments: given = [], installs }: Context['options'], earlier: readonly string[]): string[] {
  if (given.length === 0) return [...earlier];
  const givenKeys = given.filter(isDestination).map(keyOf);
  const namesPlace = givenKeys.some((key) => PLACE_KEYS.includes(key));
  const lasts = (key: string) => !givenKeys.includes(key) && !(key === 'DESTDIR' ? installs : namesPlace);
  return [...earlier.filter((word) => isDestination(word) && lasts(keyOf(word))), ...given];
}

/** The earlier settings, updated with these options. */
export function laterRequest(options: Context['options'], earlier?: Request): Request {
  const choosesPerl = options.perl !== undefined || options.targetConfig !== undefined;
  return {
    configured: earlier?.configured ?? [],
    added: laterWords(options, earlier?.added ?? []),
    // A path must mean the same to a later command that is run from another folder.
    perl: choosesPerl ? (options.perl?.includes('/') ? resolve(options.perl) : options.perl) : earlier?.perl,
    targetConfig: choosesPerl ? options.targetConfig && resolve(options.targetConfig) : earlier?.targetConfig,
    xsubpp: options.xsubpp ?? earlier?.xsubpp,
    launcher: options.launcher ?? earlier?.launcher,
    hideSymbols: options.hideSymbols ?? earlier?.hideSymbols,
  };
}

export function freshRequest(options: BuildOptions): Request {
  return { ...laterRequest(options), configured: options.arguments ?? [], added: [] };
}

/** A later PREFIX replaces an earlier INSTALL_BASE, and vice versa. */
export function argumentsOf({ configured, added }: Request): string[] {
  const choosesPlace = (word: string) => /^(PREFIX|INSTALL_BASE)=/i.test(word);
  return [...configured.filter((word) => !(choosesPlace(word) && added.some(choosesPlace))), ...added];
}

/** Warns about earlier destination arguments that are now dropped and not replaced. `origin` says where they were. */
export function warnOfForgottenDestination(
  { env, report }: Context,
  earlier: readonly string[],
  words: readonly string[],
  holder: string,
): void {
  const keys = [...(splitOptionWords(env.PERL_MM_OPT ?? '') ?? []), ...words].filter(isDestination).map(keyOf);
  const hasBase = keys.includes('INSTALL_BASE') || keys.includes('PREFIX');
  const isReplaced = (key: string) => keys.includes(key) || (hasBase && key !== 'DESTDIR');
  const lost = earlier.filter((word) => isDestination(word) && !/=(none)?$/.test(word) && !isReplaced(keyOf(word)));
  if (lost.length === 0) return;
  report({ kind: 'warning', message: `${holder} had ${lost.join(' ')}; pass it again if you still want it` });
}

/** The perl chosen for the whole run, unless the folder remembers a different one. */
export function sharedPerl({ runsPerl, options }: Context, request: Request): Context['runsPerl'] {
  const asked = laterRequest(options);
  return asked.perl === request.perl && asked.targetConfig === request.targetConfig ? runsPerl : undefined;
}

/** A version manager picks the perl by folder. That applies only when a single folder is built in place. */
export async function perlFor(context: Context, request: Request, folder: string): Promise<Interpreter> {
  const isUsersOwn = !context.runsPerl && !context.options.buildDir && !scratchFolderAround(folder);
  const shared = sharedPerl(context, request)?.interpreter;
  return shared ?? chooseInterpreter(request.perl, request.targetConfig, isUsersOwn ? folder : undefined);
}

export function settingsOf({ xsubpp, launcher, hideSymbols }: Request): ToolSettings {
  return { ...(xsubpp === 'system' && { xsubpp }), ...(launcher && { launcher }), ...(hideSymbols && { hideSymbols }) };
}

/** Covers every input of configuring, except the distribution's files. */
export function circumstancesOf({ fs, env }: Context, folder: string, request: Request, perl: Interpreter): string {
  const programs = [perl.command[0] ?? '', request.targetConfig ?? launcherPath];
  return JSON.stringify([
    modmakeVersion,
    folder,
    perlIdentity(perl),
    programs.map((path) => [path, stampOf(fs, path)]),
    argumentsOf(request),
    settingsOf(request),
    STEERING_VARIABLES.map((name) => env[name]),
  ]);
}
