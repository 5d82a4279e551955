// What the user asked configuring for, and what else its result rests on.
import { resolve } from 'node:path';
import { stampOf } from '../build/stamps.ts';
import type { ToolSettings } from '../makemaker/distribution.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { launcherPath, modmakeVersion } from '../support/package.ts';
import type { BuildOptions, Context } from './context.ts';

/** A later command that does not say otherwise asks for the same. */
export interface Request extends Pick<BuildOptions, 'perl' | 'targetConfig' | 'xsubpp' | 'launcher' | 'hideSymbols'> {
  /** Given to `modmake configure` or `perl Makefile.PL`. */
  configured: readonly string[];
  /** Given to a later command, which replaces those of the one before it. */
  added: readonly string[];
}

const STEERING_VARIABLES = ['PERL_MM_OPT', 'CFLAGS', 'CPPFLAGS', 'LDFLAGS', 'SOURCE_DATE_EPOCH', 'MODMAKE_LAUNCHER'];

/** The earlier request, with what these options add to it. */
export function laterRequest(options: BuildOptions, earlier?: Request): Request {
  const choosesPerl = options.perl !== undefined || options.targetConfig !== undefined;
  return {
    configured: earlier?.configured ?? [],
    added: options.arguments?.length ? options.arguments : (earlier?.added ?? []),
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

export function settingsOf({ xsubpp, launcher, hideSymbols }: Request): ToolSettings {
  return { ...(xsubpp === 'system' && { xsubpp }), ...(launcher && { launcher }), ...(hideSymbols && { hideSymbols }) };
}

/** Everything but the distribution's files that goes into configuring. */
export function circumstancesOf({ fs, env }: Context, folder: string, request: Request, perl: Interpreter): string {
  const programs = [perl.command[0] ?? '', request.targetConfig ?? launcherPath];
  return JSON.stringify([
    modmakeVersion,
    folder,
    perl.kind,
    programs.map((path) => [path, stampOf(fs, path)]),
    argumentsOf(request),
    settingsOf(request),
    STEERING_VARIABLES.map((name) => env[name]),
  ]);
}
