// Runs Makefile.PL, unless the saved configuration is still valid.
import { join, relative } from 'node:path';
import { stampOf } from '../../build/stamps.ts';
import { isFile } from '../../fs/files.ts';
import { firstChanged } from '../../makemaker/dependencies.ts';
import type { Distribution } from '../../makemaker/distribution.ts';
import type { BridgeHost } from '../../perl/bridge.ts';
import type { Interpreter } from '../../perl/interpreter.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { perlLibrary } from '../../support/package.ts';
import type { ProcessResult } from '../../support/process.ts';
import { type Context, childEnvironment } from '../context.ts';
import { askingScriptOptions } from '../programs.ts';
import {
  argumentsOf,
  circumstancesOf,
  freshRequest,
  laterRequest,
  perlFor,
  type Request,
  settingsOf,
} from '../remembered-settings.ts';
import { type Configuration, loadSaved, save } from './configuration.ts';
import { clearEarlierBuild, warnOfForgottenPlace } from './earlier-build.ts';

const SCRIPTS = ['Makefile.PL', 'Makefile.mjs'];

function noScript({ fs }: Context, folder: string): ModmakeError {
  const hint = isFile(fs, join(folder, 'Build.PL'))
    ? 'modmake can build a Build.PL distribution but not release it: use `./Build dist`, or your authoring tool'
    : isFile(fs, join(folder, 'cpanfile'))
      ? 'to install what its cpanfile requires into local/, run `modmake sync`'
      : "give a distribution's top folder or its archive, or create one with `modmake new`";
  return new ModmakeError('no-makefile-pl', 'there is no Makefile.PL', { file: folder, hint });
}

/** Makefile.PL or Build.PL died, or ended without writing its Makefile or `Build` script. */
export class ConfigureFailed extends ModmakeError {
  /** What it printed, unless that went straight to the terminal. */
  readonly output: string;

  constructor(message: string, output: string, hint?: string) {
    super('configure-failed', `${message}${output && `:\n${output}`}`, { hint });
    this.output = output;
  }
}

async function checkOutcome(
  context: Context,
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
      ? (await import('../../perl/bundled/explain.ts')).explainBundledFailure(printed)
      : undefined;
  const what = result.status === 0 ? 'ended without writing a Makefile' : `failed with status ${result.status}`;
  throw new ConfigureFailed(`Makefile.PL ${what}`, unseen, hint);
}

/** Loads the modules that later stages need, while perl is still starting. */
function loadAhead({ options }: Context): Promise<unknown> {
  process.getBuiltinModule('node:crypto');
  return Promise.all([
    import('./configuration-from-run.ts'),
    options.installs && import('../../install/install.ts'),
    options.installs && options.manPages !== false && import('../actions/render.ts'),
  ]);
}

async function runMakefilePL(
  context: Context,
  folder: string,
  request: Request,
  perl: Interpreter,
): Promise<Configuration> {
  const { fs } = context;
  const makefile = join(folder, 'Makefile');
  const makefileBefore = stampOf(fs, makefile);
  const written: Distribution[] = [];
  const unchecked = !context.checksPrerequisites && { deferPrerequisites: true, skipKitCheck: context.isDisposable };
  const settings = { ...settingsOf(request), quiet: true, ...unchecked };
  // Load the host only after perl has been started, so that both start up in parallel.
  let loading: ReturnType<typeof loadHost> | undefined;
  const loadHost = async () =>
    (await import('../../makemaker/host.ts')).createMakeMakerHost({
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
  const result = await context.configuring.run(() => {
    const running = perl.run(args, { cwd: folder, host, ...askingScriptOptions(context, 'Makefile.PL', env) });
    loading = loadHost();
    loading.then(() => loadAhead(context)).catch(() => {});
    return running;
  });
  const here = fs.realPath(folder);
  const inThisFolder = written.filter((dist) => dist.folder === here);
  const dist = inThisFolder.findLast((candidate) => candidate.text('MAKEFILE') === 'Makefile') ?? inThisFolder.at(-1);
  const wroteOwn = isFile(fs, makefile) && stampOf(fs, makefile) !== makefileBefore;
  await checkOutcome(context, perl, result, dist !== undefined || wroteOwn);

  const { configurationOf, foreignConfiguration } = await import('./configuration-from-run.ts');
  const circumstances = circumstancesOf(context, folder, request, perl);
  const isForeign = !dist || (wroteOwn && dist.text('MAKEFILE') !== 'Makefile');
  return isForeign
    ? foreignConfiguration(fs, folder, perl, circumstances)
    : configurationOf(dist, perl, circumstances, context.isDisposable);
}

async function whyConfigure(context: Context, known: Configuration | undefined, circumstances: string) {
  if (!known) return 'it has not been configured yet';
  if (known.circumstances !== circumstances) return 'the arguments, the environment, the folder or the perl changed';
  const changed = await firstChanged(context.fs, known.dependencies);
  return changed && `${relative(known.folder, changed.path) || 'the top folder'} changed`;
}

/** The folder's saved configuration. Configures again if `force` is set or an input has changed. */
export async function configure(context: Context, givenFolder: string, afresh = false): Promise<Configuration> {
  const { fs, options } = context;
  const folder = fs.realPath(givenFolder);
  const saved = loadSaved(fs, folder);
  const known = afresh ? undefined : saved?.configuration;
  const script = SCRIPTS.find((name) => isFile(fs, join(folder, name)));
  // If a program called writeMakefile directly, there is no script to run again.
  if (!script && known?.folder === folder) return known;
  if (!script) throw noScript(context, folder);

  const request = afresh ? freshRequest(options) : laterRequest(options, saved?.request);
  const perl = await perlFor(context, request, folder);
  const reason = await whyConfigure(context, known, circumstancesOf(context, folder, request, perl));
  if (known && !reason) return known;

  context.report({ kind: 'stage', text: `configure with ${script}`, reason });
  warnOfForgottenPlace(context, folder, argumentsOf(request));
  clearEarlierBuild(context, folder, saved?.configuration);
  const configuration =
    script === 'Makefile.PL'
      ? await runMakefilePL(context, folder, request, perl)
      : await (await import('./makefile-mjs.ts')).runMakefileMjs(context, folder, request);
  // Save even in a disposable folder if make installs, because an author's rule may call modmake there.
  if (!context.isDisposable || configuration.needsMake.install) save(fs, folder, { request, configuration });
  return configuration;
}
