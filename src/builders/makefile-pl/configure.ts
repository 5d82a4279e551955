// Runs Makefile.PL, unless the saved configuration is still valid.
import { join, relative } from 'node:path';
import { hasHistory } from '../../build/history.ts';
import { stampOf } from '../../build/stamps.ts';
import { isFile, readText, removeTree } from '../../fs/files.ts';
import { findChangedInput } from '../../makemaker/configure-inputs.ts';
import type { Distribution } from '../../makemaker/distribution.ts';
import type { BridgeHost } from '../../perl/bridge.ts';
import type { Interpreter } from '../../perl/interpreter.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { perlLibrary } from '../../support/package.ts';
import type { ProcessResult } from '../../support/process.ts';
import { type BuildContext, childEnvironment } from '../context.ts';
import { configureScriptOptions } from '../programs.ts';
import {
  argumentsOf,
  configureFingerprint,
  initialSettings,
  mergeSettings,
  perlFor,
  type RememberedSettings,
  toolSettingsOf,
  warnIfDestinationDropped,
} from '../remembered-settings.ts';
import { loadSavedConfiguration, type MakefileConfiguration, saveConfiguration } from './configuration.ts';

/** A C file generated from a deleted XS file would be taken for a source. It may have edits, so it is only renamed. */
function renameOrphanedC({ fs }: BuildContext, folder: string, { steps }: MakefileConfiguration): void {
  for (const { action } of steps) {
    if (action.kind !== 'translate') continue;
    const [xs, c] = [join(folder, action.cwd, action.from), join(folder, action.cwd, action.to)];
    if (!fs.lstat(xs) && isFile(fs, c)) fs.rename(c, `${c}.old`);
  }
}

function clearPreviousBuild(context: BuildContext, folder: string, earlier: MakefileConfiguration | undefined): void {
  const { fs } = context;
  if (earlier) renameOrphanedC(context, folder, earlier);
  if (!fs.lstat(join(folder, 'blib'))) return;
  // make keeps no record of its outputs, so removing blib is the only way to clear out files that were dropped.
  const makeHasRun = earlier?.needsMake.all || fs.lstat(join(folder, 'pm_to_blib'));
  if (!makeHasRun && hasHistory(fs, folder)) return;
  for (const name of ['blib', 'pm_to_blib']) removeTree(fs, join(folder, name));
}

/** `make install` would have used the old Makefile's destination, so the user may still expect it. */
function warnIfMakefileDestinationDropped(context: BuildContext, folder: string, args: readonly string[]): void {
  const { fs } = context;
  const makefile = join(folder, 'Makefile');
  if (!isFile(fs, makefile)) return;
  const [line = ''] = /^#.*MakeMaker ARGV: .*/m.exec(readText(fs, makefile)) ?? [];
  const earlier = [...line.matchAll(/\bq\[(.*?)\](?=,? q\[|\)|$)/g)].map(([, word = '']) => word);
  warnIfDestinationDropped(context, earlier, args, 'the old Makefile');
}

const SCRIPTS = ['Makefile.PL', 'Makefile.mjs'];

function noScriptError({ fs }: BuildContext, folder: string): ModmakeError {
  const hint = isFile(fs, join(folder, 'Build.PL'))
    ? 'modmake can build a Build.PL distribution but not release it: use `./Build dist`, or your authoring tool'
    : isFile(fs, join(folder, 'cpanfile'))
      ? 'to install what its cpanfile requires into local/, run `modmake sync`'
      : "give a distribution's top folder or its archive, or create one with `modmake new`";
  return new ModmakeError('no-makefile-pl', 'there is no Makefile.PL', { file: folder, hint });
}

/** Makefile.PL or Build.PL died, or ended without writing its Makefile or `Build` script. */
export class ConfigureError extends ModmakeError {
  /** What it printed, unless that went straight to the terminal. */
  readonly output: string;

  constructor(message: string, output: string, hint?: string) {
    super('configure-failed', `${message}${output && `:\n${output}`}`, { hint });
    this.output = output;
  }
}

async function checkScriptResult(
  context: BuildContext,
  perl: Interpreter,
  result: ProcessResult,
  wroteMakefile: boolean,
): Promise<void> {
  const printed = fromBytes(Buffer.concat([result.stdout, result.stderr]));
  const unseen = context.interactive ? '' : printed;
  if (result.status === 0 && wroteMakefile) {
    if (unseen) context.report({ kind: 'output', text: unseen, hasWarnings: result.stderr.length > 0 });
    return;
  }
  const hint =
    perl.kind === 'bundled'
      ? (await import('../../perl/bundled/explain-failure.ts')).explainBundledFailure(printed)
      : undefined;
  const what = result.status === 0 ? 'ended without writing a Makefile' : `failed with status ${result.status}`;
  throw new ConfigureError(`Makefile.PL ${what}`, unseen, hint);
}

/** Loads the modules that later stages need, while perl is still starting. */
function preloadModules({ options }: BuildContext): Promise<unknown> {
  process.getBuiltinModule('node:crypto');
  return Promise.all([
    import('./configuration-from-run.ts'),
    options.installs && import('../../install/install.ts'),
    options.installs && options.manPages !== false && import('../actions/render.ts'),
  ]);
}

async function runMakefilePL(
  context: BuildContext,
  folder: string,
  request: RememberedSettings,
  perl: Interpreter,
): Promise<MakefileConfiguration> {
  const { fs } = context;
  const makefile = join(folder, 'Makefile');
  const makefileBefore = stampOf(fs, makefile);
  const written: Distribution[] = [];
  const unchecked = !context.checksPrerequisites && { deferPrerequisites: true, skipKitCheck: context.isDisposable };
  const settings = { ...toolSettingsOf(request), quiet: true, ...unchecked };
  // Load the host only after perl has been started, so that both start up in parallel.
  let loading: ReturnType<typeof loadHost> | undefined;
  const loadHost = async () =>
    (await import('../../makemaker/makemaker-host.ts')).createMakeMakerHost({
      perl,
      fs,
      settings,
      configs: context.configs,
      onWritten: (dist) => written.push(dist),
    });
  const args = [`-I${perlLibrary}`, 'Makefile.PL', ...argumentsOf(request)];
  // Put `.` in @INC, as CPAN clients do: many Makefile.PL scripts load their helpers from the current folder.
  const env = { PERL_USE_UNSAFE_INC: '1', ...childEnvironment(context) };
  const host: BridgeHost = async (...call) => (await (loading ?? loadHost()))(...call);
  const result = await context.configurePool.run(() => {
    const running = perl.run(args, { cwd: folder, host, ...configureScriptOptions(context, 'Makefile.PL', env) });
    loading = loadHost();
    loading.then(() => preloadModules(context)).catch(() => {});
    return running;
  });
  const here = fs.realPath(folder);
  const inThisFolder = written.filter((dist) => dist.folder === here);
  const dist = inThisFolder.findLast((candidate) => candidate.text('MAKEFILE') === 'Makefile') ?? inThisFolder.at(-1);
  const wroteOwn = isFile(fs, makefile) && stampOf(fs, makefile) !== makefileBefore;
  await checkScriptResult(context, perl, result, dist !== undefined || wroteOwn);

  const { configurationOf, foreignConfiguration } = await import('./configuration-from-run.ts');
  const fingerprint = configureFingerprint(context, folder, request, perl);
  const isForeign = !dist || (wroteOwn && dist.text('MAKEFILE') !== 'Makefile');
  return isForeign
    ? foreignConfiguration(fs, folder, perl, fingerprint)
    : configurationOf(dist, perl, fingerprint, context.isDisposable);
}

async function whyConfigure(context: BuildContext, known: MakefileConfiguration | undefined, fingerprint: string) {
  if (!known) return 'it has not been configured yet';
  if (known.circumstances !== fingerprint) return 'the arguments, the environment, the folder or the perl changed';
  const changed = await findChangedInput(context.fs, known.dependencies);
  return changed && `${relative(known.folder, changed.path) || 'the top folder'} changed`;
}

/** The folder's saved configuration. Configures again if `force` is set or an input has changed. */
export async function configure(
  context: BuildContext,
  givenFolder: string,
  force = false,
): Promise<MakefileConfiguration> {
  const { fs, options } = context;
  const folder = fs.realPath(givenFolder);
  const saved = loadSavedConfiguration(fs, folder);
  const known = force ? undefined : saved?.configuration;
  const script = SCRIPTS.find((name) => isFile(fs, join(folder, name)));
  // If a program called writeMakefile directly, there is no script to run again.
  if (!script && known?.folder === folder) return known;
  if (!script) throw noScriptError(context, folder);

  const request = force ? initialSettings(options) : mergeSettings(options, saved?.request);
  const perl = await perlFor(context, request, folder);
  const reason = await whyConfigure(context, known, configureFingerprint(context, folder, request, perl));
  if (known && !reason) return known;

  context.report({ kind: 'stage', text: `configure with ${script}`, reason });
  warnIfMakefileDestinationDropped(context, folder, argumentsOf(request));
  clearPreviousBuild(context, folder, saved?.configuration);
  const configuration =
    script === 'Makefile.PL'
      ? await runMakefilePL(context, folder, request, perl)
      : await (await import('./makefile-mjs.ts')).runMakefileMjs(context, folder, request);
  // Save even in a disposable folder if make installs, because an author's rule may call modmake there.
  if (!context.isDisposable || configuration.needsMake.install)
    saveConfiguration(fs, folder, { request, configuration });
  return configuration;
}
