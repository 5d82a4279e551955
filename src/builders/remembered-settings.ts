// What the user asked configuring for, and what else its result rests on.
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

/** A later command that does not say otherwise asks for the same. */
export interface Request extends Pick<BuildOptions, 'perl' | 'targetConfig' | 'xsubpp' | 'launcher' | 'hideSymbols'> {
  /** Given to `modmake configure` or `perl Makefile.PL`. */
  configured: readonly string[];
  /** Given to a later command, which replaces those of the one before it, except for a destination. */
  added: readonly string[];
}

const STEERING_VARIABLES = ['PERL_MM_OPT', 'CFLAGS', 'CPPFLAGS', 'LDFLAGS', 'SOURCE_DATE_EPOCH', 'MODMAKE_LAUNCHER'];

const keyOf = (word: string) => word.slice(0, word.indexOf('=')).toUpperCase();

/** Each of these names a place, which the other words of a destination only refine. */
const PLACE_KEYS = ['INSTALL_BASE', 'PREFIX', 'LIB', 'INSTALLDIRS'];

/** A destination lasts until another is named. Staging is ended by an install that is given settings without DESTDIR. */
function laterWords({ arguments: given = [], installs }: Context['options'], earlier: readonly string[]): string[] {
  if (given.length === 0) return [...earlier];
  const givenKeys = given.filter(isDestination).map(keyOf);
  const namesPlace = givenKeys.some((key) => PLACE_KEYS.includes(key));
  const lasts = (key: string) => !givenKeys.includes(key) && !(key === 'DESTDIR' ? installs : namesPlace);
  return [...earlier.filter((word) => isDestination(word) && lasts(keyOf(word))), ...given];
}

/** The earlier request, with what these options add to it. */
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

/** A later PREFIX replaces an earlier INSTALL_BASE, and the other way round. */
export function argumentsOf({ configured, added }: Request): string[] {
  const choosesPlace = (word: string) => /^(PREFIX|INSTALL_BASE)=/i.test(word);
  return [...configured.filter((word) => !(choosesPlace(word) && added.some(choosesPlace))), ...added];
}

/** Names the words of an earlier destination that nothing takes the place of. `holder` is what had them. */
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
  report({ kind: 'warning', message: `${holder} had ${lost.join(' ')}; give that again if you want it` });
}

/** The run's perl, unless the folder remembers another. */
export function sharedPerl({ runsPerl, options }: Context, request: Request): Context['runsPerl'] {
  const asked = laterRequest(options);
  return asked.perl === request.perl && asked.targetConfig === request.targetConfig ? runsPerl : undefined;
}

/** A version manager chooses by the folder. That of a copy means nothing, and a run of many has one perl. */
export async function perlFor(context: Context, request: Request, folder: string): Promise<Interpreter> {
  const isUsersOwn = !context.runsPerl && !context.options.buildDir && !scratchFolderAround(folder);
  const shared = sharedPerl(context, request)?.interpreter;
  return shared ?? chooseInterpreter(request.perl, request.targetConfig, isUsersOwn ? folder : undefined);
}

export function settingsOf({ xsubpp, launcher, hideSymbols }: Request): ToolSettings {
  return { ...(xsubpp === 'system' && { xsubpp }), ...(launcher && { launcher }), ...(hideSymbols && { hideSymbols }) };
}

/** Everything but the distribution's files that goes into configuring. */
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
