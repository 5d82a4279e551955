// The result of configuring, as it is kept in .modmake/configuration.json.
import { readState, writeState } from '../../build/state-file.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import { fingerprintInput, type InputFingerprint } from '../../makemaker/configure-inputs.ts';
import type { MakefilePlan } from '../../makemaker/plan/makefile-plan.ts';
import type { PerlTarget } from '../../perl/interpreter.ts';
import type { BlibFolders } from '../builder.ts';
import type { RememberedSettings } from '../remembered-settings.ts';

export interface MakefileConfiguration extends MakefilePlan {
  folder: string;
  /** The fingerprint of every input but the distribution's files. When it changes, Makefile.PL runs again. */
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
  isBundled: boolean;
  launcher?: string | undefined;
  /** The start of the Makefile's compile commands, if known. */
  compiler?: readonly string[];
  blib: BlibFolders;
  /** Modules and version ranges, by phase. */
  prerequisites: Record<'runtime' | 'build' | 'test', Record<string, string>>;
  dependencies: InputFingerprint[];
}

interface SavedConfiguration {
  request: RememberedSettings;
  /** Absent when perl started modmake: the Makefile may have been edited since. */
  configuration?: MakefileConfiguration;
  /** The warnings of a Makefile.mjs, which the parent modmake prints. */
  warnings?: string[];
}

export function loadSavedConfiguration(fs: FileSystem, folder: string): SavedConfiguration | undefined {
  const isValid = ({ request, configuration }: Partial<SavedConfiguration>) =>
    Array.isArray(request?.configured) && (!configuration || Array.isArray(configuration.steps));
  const saved = readState<SavedConfiguration>(fs, folder, 'configuration', isValid);
  // An older modmake saved no `blib`. Discard its configuration, but keep the settings.
  return saved?.configuration && !saved.configuration.blib ? { request: saved.request } : saved;
}

export function saveConfiguration(fs: FileSystem, folder: string, saved: SavedConfiguration): void {
  writeState(fs, folder, 'configuration', saved);
}

/** Updates the saved inputs, so that files created by a build or a test do not cause a reconfigure. */
export async function acceptNewFiles(fs: FileSystem, configuration: MakefileConfiguration): Promise<void> {
  const before = configuration.dependencies;
  const refreshed = before.map((known) =>
    known.kind === 'listing' || !known.stamp ? fingerprintInput(fs, { kind: known.kind, path: known.path }) : known,
  );
  configuration.dependencies = await Promise.all(refreshed);
  if (configuration.dependencies.every(({ value }, index) => value === before[index]?.value)) return;
  const saved = loadSavedConfiguration(fs, configuration.folder);
  if (saved?.configuration) saveConfiguration(fs, configuration.folder, { ...saved, configuration });
}

export function hasCompileSteps({ steps }: MakefileConfiguration): boolean {
  return steps.some(({ action }) => action.kind === 'compile');
}
