// Runs the actions of a direct build (one that does not use make).
import { join, relative, resolve } from 'node:path';
import { parseDepfile } from '../../build/depfile.ts';
import type { StepDiscoveries } from '../../build/history.ts';
import { STATE_FOLDER } from '../../build/state-file.ts';
import { isFile } from '../../fs/files.ts';
import type { BuildAction, BuildStep } from '../../makemaker/plan/actions.ts';
import type { PerlTarget } from '../../perl/interpreter.ts';
import { ADVICE_FOR_MISSING_OUTPUT, adviceForMissingProgram } from '../../support/advice.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { findProgram } from '../../support/process.ts';
import { displayCommand, splitShellWords } from '../../support/shell.ts';
import type { BlibFolders } from '../builder.ts';
import { ccacheEnvironment } from '../ccache.ts';
import { type BuildContext, childEnvironment } from '../context.ts';
import type { CompileCommand } from '../precompiled/compile.ts';
import { compilerEnvironment, runCaptured } from '../programs.ts';
import { type ActionSite, prepareOutput, readSource } from './action-site.ts';
import { copyModule } from './copy.ts';
import { renderPageOnAnyThread } from './page-renderers.ts';

type ActionOf<Kind> = Extract<BuildAction, { kind: Kind }>;

const STARTS_PROCESSES = new Set<BuildAction['kind']>(['compile', 'link', 'bootstrap', 'run']);

/** Headers that are not tracked: the system's, and perl's. Perl's change together, so patchlevel.h stands for all. */
const UNTRACKED_HEADER = /^\/usr\/(?:include|lib\/gcc)\/|^\/.*\/CORE\/(?!patchlevel\.h$)[^/]+$/;

/** What the actions of one build share. */
interface BuildTree {
  folder: string;
  steps: readonly BuildStep[];
  blib: BlibFolders;
  target: PerlTarget;
  perlCommand: readonly string[];
  launcher?: string | undefined;
}

export class ActionRunner {
  readonly #context: BuildContext;
  readonly #tree: BuildTree;
  readonly #compiles: boolean;
  /** The tree is disposable and no author's code runs in it, so only the files to install have to be right. */
  readonly #onlyFilesMatter: boolean;
  #failure: unknown;

  constructor(context: BuildContext, tree: BuildTree) {
    this.#context = context;
    this.#tree = tree;
    const runsAuthorsCode = ({ action }: BuildStep) =>
      action.kind === 'run' || (action.kind === 'copy' && action.filter);
    this.#onlyFilesMatter = context.isDisposable === true && !tree.steps.some(runsAuthorsCode);
    this.#compiles = tree.steps.some(({ action }) => action.kind === 'compile');
  }

  async perform(step: BuildStep, reason: string): Promise<StepDiscoveries> {
    const { action, description } = step;
    const context = this.#context;
    const folder = join(this.#tree.folder, action.cwd);
    const env = action.kind === 'compile' ? compilerEnvironment(context) : {};
    const isLog = STARTS_PROCESSES.has(action.kind);
    const site: ActionSite = {
      fs: context.fs,
      folder,
      env: action.kind === 'translate' ? childEnvironment(context) : context.env,
      run: (argv, input, more) =>
        runCaptured(context, { argv, cwd: folder, description, input, env: { ...env, ...more }, isLog }),
    };
    const slow = STARTS_PROCESSES.has(action.kind) || (action.kind === 'copy' && action.filter !== undefined);
    const work = async (): Promise<StepDiscoveries> => {
      // Another step may have failed while this one waited for a job slot.
      if (this.#failure) throw this.#failure;
      context.signal?.throwIfAborted();
      context.report({ kind: 'step', description, reason, slow: slow || action.kind === 'translate' });
      try {
        const { inputs = [], outputs = [], always = false } = (await this.#runAction(site, step)) ?? {};
        const fromTop = (path: string) => (path.startsWith('/') ? path : join(action.cwd, path));
        return { inputs: inputs.map(fromTop), outputs: outputs.map(fromTop), always };
      } catch (error) {
        this.#failure ??= error;
        throw error;
      }
    };
    // Start the largest source first, so that its compile is not left running alone at the end.
    const weight =
      action.kind === 'compile' ? context.fs.stat(resolve(this.#tree.folder, step.inputs[0] ?? ''))?.size : 0;
    return slow ? context.pool.run(work, weight) : work();
  }

  async #runAction(site: ActionSite, { action, outputs }: BuildStep): Promise<StepDiscoveries | undefined> {
    const { fs } = site;
    const { perlCommand, target, blib } = this.#tree;
    const show = (text: string) => this.#context.report({ kind: 'output', text });
    switch (action.kind) {
      case 'folders':
        // Safe to skip, because every other step creates the folder that it writes to.
        return this.#onlyFilesMatter ? undefined : makeFolders(site, action);
      case 'copy': {
        const splitting = { perl: perlCommand, folder: `${relative(site.folder, blib.lib)}/auto` };
        return { outputs: await copyModule(site, action, splitting, this.#onlyFilesMatter) };
      }
      case 'script': {
        const { fixShebang } = await import('../../makemaker/shebang.ts');
        const script = fixShebang(fs, readSource(site, action.from), action.interpreter, site.env);
        fs.writeFile(prepareOutput(site, action.to), script, action.mode);
        return undefined;
      }
      case 'render':
        // Let a pending compile start first, so that it runs while the page is rendered.
        if (this.#compiles) await new Promise(setImmediate);
        await renderPageOnAnyThread(site, action, this.#context.pool.size);
        return undefined;
      case 'translate':
        return (await import('./translate.ts')).translate(site, action, target, show);
      case 'compile':
        return this.#compile(site, action, resolve(this.#tree.folder, outputs[0] ?? ''));
      case 'link': {
        const library = prepareOutput(site, action.to);
        for (const argv of action.commands) await site.run(argv);
        requireOutput(site, library, 'linker', action.commands.at(-1) ?? []);
        fs.setMode(library, action.mode);
        return undefined;
      }
      case 'bootstrap':
        return writeBootstrap(site, action);
      case 'symbols':
        (await import('./symbols.ts')).writeSymbols(site, action.os, action.specification);
        return undefined;
      case 'write':
        fs.writeFile(prepareOutput(site, action.to), action.text);
        return undefined;
      case 'run': {
        const printed = await site.run(action.argv);
        if (printed.length > 0) show(fromBytes(printed));
        return undefined;
      }
    }
  }

  async #tryPrecompiledHeader(site: ActionSite, compile: CompileCommand): Promise<boolean> {
    const { headerCache } = this.#context;
    if (headerCache === undefined) return false;
    return (await import('../precompiled/compile.ts')).compileWithPrecompiledHeader(site, compile, headerCache);
  }

  async #compile(site: ActionSite, { argv, depfile }: ActionOf<'compile'>, object: string): Promise<StepDiscoveries> {
    const [compiler = ''] = argv;
    // Check here: with a launcher, a missing compiler would only show as the launcher's own error.
    const found = findProgram(compiler.includes('/') ? resolve(site.folder, compiler) : compiler, site.env);
    if (!found) {
      throw new ModmakeError('cannot-start', `cannot find the C compiler ${compiler}`, {
        hint: adviceForMissingProgram(compiler),
      });
    }
    const { launcherFor } = await import('../../makemaker/launcher.ts');
    site.fs.makeDirectory(join(site.folder, STATE_FOLDER));
    const launcher = launcherFor(compiler, this.#tree.launcher, site.env);
    // Remove the old object, so that it is not mistaken for the output of this compile.
    if (isFile(site.fs, object)) site.fs.removeFile(object);
    // A compiler cache cannot cache a compile that uses a precompiled header.
    const isDone =
      launcher.length === 0 && depfile && (await this.#tryPrecompiledHeader(site, { argv, compiler: found, depfile }));
    const command = [...launcher, ...argv];
    const words = splitShellWords(displayCommand(command));
    const programs = words.slice(0, words.indexOf('-c'));
    if (!isDone) await site.run(command, undefined, ccacheEnvironment(this.#context, site.folder, programs));
    requireOutput(site, object, 'compiler', command);
    const listing = depfile && resolve(site.folder, depfile);
    if (!listing || !isFile(site.fs, listing)) return {};
    // The depfile is not deleted, because the build cache reads it too.
    const inputs = parseDepfile(fromBytes(site.fs.readFile(listing))).filter((path) => !UNTRACKED_HEADER.test(path));
    return { inputs };
  }
}

function requireOutput({ fs, folder }: ActionSite, path: string, tool: string, argv: readonly string[]): void {
  if (isFile(fs, path)) return;
  const message = `the ${tool} exited with status 0, but did not write ${relative(folder, path)}`;
  throw new ModmakeError('step-failed', `${message}\n$ ${displayCommand(argv)}`, { hint: ADVICE_FOR_MISSING_OUTPUT });
}

function makeFolders({ fs, folder }: ActionSite, { folders, mode }: ActionOf<'folders'>): StepDiscoveries {
  for (const path of folders.map((name) => resolve(folder, name))) {
    fs.makeDirectory(path, mode);
    // Subdirectories share some of these folders, so leave the modification time of an existing .exists unchanged.
    if (!fs.stat(join(path, '.exists'))) fs.writeFile(join(path, '.exists'), '');
  }
  return { outputs: folders.map((name) => join(name, '.exists')) };
}

/** An empty bootstrap file is not copied to blib, so it is not installed. */
async function writeBootstrap(
  site: ActionSite,
  { argv, from, to, mode }: ActionOf<'bootstrap'>,
): Promise<StepDiscoveries> {
  const path = prepareOutput(site, from);
  await site.run(argv);
  if (!isFile(site.fs, path)) site.fs.writeFile(path, '');
  const content = site.fs.readFile(path);
  if (content.length === 0) return {};
  site.fs.writeFile(prepareOutput(site, to), content, mode);
  return { outputs: [to] };
}
