// The result of configuring, as it is kept in .modmake/configuration.json.
import { readState, writeState } from '../build/state-file.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { firstChanged, type ObservedDependency, observe } from '../makemaker/dependencies.ts';
import type { Plan } from '../makemaker/plan/plan.ts';
import type { PerlTarget } from '../perl/interpreter.ts';
import type { Environment } from '../support/process.ts';

/** What the user asked for. A later command that does not say otherwise asks for the same. */
export interface Request {
  /** Given to `modmake configure` or `perl Makefile.PL`. */
  configured: readonly string[];
  /** Given to a later command, which replaces those of the one before it. */
  added: readonly string[];
  perl?: string | undefined;
  targetConfig?: string | undefined;
  xsubpp?: 'system' | 'modmake' | undefined;
  launcher?: string | undefined;
  hideSymbols?: boolean | undefined;
}

export interface Configuration extends Plan {
  folder: string;
  /** Everything but the files that went into configuring. When it changes, configuring runs again. */
  circumstances: string;
  module: string;
  distribution: string;
  version: string;
  makefile: string;
  make: string;
  /** Only the parts of `%Config` that later stages read. */
  target: PerlTarget;
  /** The command that runs the target perl. */
  perlCommand: readonly string[];
  launcher?: string | undefined;
  /** blib's library folders: the architecture's, then the plain one. */
  libraries: string[];
  /** Modules and version ranges, by phase. */
  prerequisites: Record<'runtime' | 'build' | 'test', Record<string, string>>;
  dependencies: ObservedDependency[];
}

export interface Saved {
  request: Request;
  /** Absent when perl started modmake: the Makefile may have been edited since. */
  configuration?: Configuration;
}

export function loadSaved(fs: FileSystem, folder: string): Saved | undefined {
  return readState<Saved>(fs, folder, 'configuration');
}

export function save(fs: FileSystem, folder: string, saved: Saved): void {
  writeState(fs, folder, 'configuration', saved);
}

const STEERING_VARIABLES = 'PERL_MM_OPT CFLAGS CPPFLAGS LDFLAGS SOURCE_DATE_EPOCH MODMAKE_LAUNCHER'.split(' ');

export function steeringVariables(env: Environment): (string | undefined)[] {
  return STEERING_VARIABLES.map((name) => env[name]);
}

export async function changedDependency(fs: FileSystem, configuration: Configuration): Promise<string | undefined> {
  return (await firstChanged(fs, configuration.dependencies))?.path;
}

/** Files that a build or a test has left among the sources are no reason to configure again. */
export async function acceptNewFiles(fs: FileSystem, configuration: Configuration): Promise<void> {
  const before = JSON.stringify(configuration.dependencies);
  const refreshed = configuration.dependencies.map((known) =>
    known.kind === 'listing' || !known.stamp ? observe(fs, { kind: known.kind, path: known.path }) : known,
  );
  configuration.dependencies = await Promise.all(refreshed);
  const withoutStamps = (json: string) => json.replace(/"stamp":"[^"]*"/g, '');
  if (withoutStamps(before) === withoutStamps(JSON.stringify(configuration.dependencies))) return;
  const saved = loadSaved(fs, configuration.folder);
  if (saved?.configuration) save(fs, configuration.folder, { ...saved, configuration });
}
