// Carries out the actions of a direct plan.
import { join, relative, resolve } from 'node:path';
import { parseDepfile } from '../../build/depfile.ts';
import type { Discoveries } from '../../build/history.ts';
import { STATE_FOLDER } from '../../build/state-file.ts';
import { isFile } from '../../fs/files.ts';
import type { Action, BuildStep } from '../../makemaker/plan/actions.ts';
import type { PerlTarget } from '../../perl/interpreter.ts';
import { ADVICE_FOR_MISSING_OUTPUT, adviceForMissingProgram } from '../../support/advice.ts';
import { fromBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { findProgram } from '../../support/process.ts';
import { shownCommand, splitShellWords } from '../../support/shell.ts';
import type { BlibFolders } from '../builder.ts';
import { ccacheEnvironment } from '../ccache.ts';
import { type Context, childEnvironment } from '../context.ts';
import type { Compile } from '../precompiled/compile.ts';
import { compilersEnvironment, runCaptured } from '../programs.ts';
import { type ActionSite, makeRoomFor, readSource } from './action-site.ts';
import { copyModule } from './copy.ts';
import { renderSomewhere } from './page-renderers.ts';

type ActionOf<Kind> = Extract<Action, { kind: Kind }>;

const STARTS_PROCESSES = new Set<Action['kind']>(['compile', 'link', 'bootstrap', 'run']);

/** The system's headers, and perl's seventy, which change only together: its patch level tells when. */
const UNWATCHED_HEADER = /^\/usr\/(?:include|lib\/gcc)\/|^\/.*\/CORE\/(?!patchlevel\.h$)[^/]+$/;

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
  readonly #context: Context;
  readonly #tree: BuildTree;
  readonly #compiles: boolean;
  /** No author's code will look at the tree, and nothing will after the install. */
  readonly #onlyFilesMatter: boolean;
  #failure: unknown;

  constructor(context: Context, tree: BuildTree) {
    this.#context = context;
    this.#tree = tree;
    const runsAuthorsCode = ({ action }: BuildStep) =>
      action.kind === 'run' || (action.kind === 'copy' && action.filter);
    this.#onlyFilesMatter = context.isDisposable === true && !tree.steps.some(runsAuthorsCode);
    this.#compiles = tree.steps.some(({ action }) => action.kind === 'compile');
  }

  async perform(step: BuildStep, reason: string): Promise<Discoveries> {
    const { action, description } = step;
    const context = this.#context;
    const folder = join(this.#tree.folder, action.cwd);
    const env = action.kind === 'compile' ? compilersEnvironment(context) : {};
    const isLog = STARTS_PROCESSES.has(action.kind);
    const site: ActionSite = {
      fs: context.fs,
      folder,
      env: action.kind === 'translate' ? childEnvironment(context) : context.env,
      run: (argv, input, more) =>
        runCaptured(context, { argv, cwd: folder, description, input, env: { ...env, ...more }, isLog }),
    };
    const slow = STARTS_PROCESSES.has(action.kind) || (action.kind === 'copy' && action.filter !== undefined);
    const work = async (): Promise<Discoveries> => {
      // This step may have waited for its turn while another failed.
      if (this.#failure) throw this.#failure;
      context.signal?.throwIfAborted();
      context.report({ kind: 'step', description, reason, slow: slow || action.kind === 'translate' });
      try {
        const { inputs = [], outputs = [], always = false } = (await this.#act(site, step)) ?? {};
        const fromTop = (path: string) => (path.startsWith('/') ? path : join(action.cwd, path));
        return { inputs: inputs.map(fromTop), outputs: outputs.map(fromTop), always };
      } catch (error) {
        this.#failure ??= error;
        throw error;
      }
    };
    // The largest source starts first, or the other jobs would end and wait for it.
    const weight =
      action.kind === 'compile' ? context.fs.stat(resolve(this.#tree.folder, step.inputs[0] ?? ''))?.size : 0;
    return slow ? context.pool.run(work, weight) : work();
  }

  async #act(site: ActionSite, { action, outputs }: BuildStep): Promise<Discoveries | undefined> {
    const { fs } = site;
    const { perlCommand, target, blib } = this.#tree;
    const show = (text: string) => this.#context.report({ kind: 'output', text });
    switch (action.kind) {
      case 'folders':
        // Each other step makes the folder that it writes to.
        return this.#onlyFilesMatter ? undefined : makeFolders(site, action);
      case 'copy': {
        const splitting = { perl: perlCommand, folder: `${relative(site.folder, blib.lib)}/auto` };
        return { outputs: await copyModule(site, action, splitting, this.#onlyFilesMatter) };
      }
      case 'script': {
        const { fixShebang } = await import('../../makemaker/shebang.ts');
        const script = fixShebang(fs, readSource(site, action.from), action.interpreter, site.env);
        fs.writeFile(makeRoomFor(site, action.to), script, action.mode);
        return undefined;
      }
      case 'render':
        // A compiler that is about to start goes first, and then the two work side by side.
        if (this.#compiles) await new Promise(setImmediate);
        await renderSomewhere(site, action, this.#context.pool.size);
        return undefined;
      case 'translate':
        return (await import('./translate.ts')).translate(site, action, target, show);
      case 'compile':
        return this.#compile(site, action, resolve(this.#tree.folder, outputs[0] ?? ''));
      case 'link': {
        const library = makeRoomFor(site, action.to);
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
        fs.writeFile(makeRoomFor(site, action.to), action.text);
        return undefined;
      case 'run': {
        const printed = await site.run(action.argv);
        if (printed.length > 0) show(fromBytes(printed));
        return undefined;
      }
    }
  }

  async #compileQuickly(site: ActionSite, compile: Compile): Promise<boolean> {
    const { headerCache } = this.#context;
    if (headerCache === undefined) return false;
    return (await import('../precompiled/compile.ts')).compileWithPrecompiledHeader(site, compile, headerCache);
  }

  async #compile(site: ActionSite, { argv, depfile }: ActionOf<'compile'>, object: string): Promise<Discoveries> {
    const [compiler = ''] = argv;
    // Through a launcher, a missing compiler would be reported in the launcher's words.
    const found = findProgram(compiler.includes('/') ? resolve(site.folder, compiler) : compiler, site.env);
    if (!found) {
      throw new ModmakeError('cannot-start', `cannot find the C compiler ${compiler}`, {
        hint: adviceForMissingProgram(compiler),
      });
    }
    const { launcherFor } = await import('../../makemaker/launcher.ts');
    site.fs.makeDirectory(join(site.folder, STATE_FOLDER));
    const launcher = launcherFor(compiler, this.#tree.launcher, site.env);
    // An earlier object must not pass for this compile's.
    if (isFile(site.fs, object)) site.fs.removeFile(object);
    // A compiler cache would not take a compile that uses a precompiled header.
    const isDone =
      launcher.length === 0 && depfile && (await this.#compileQuickly(site, { argv, compiler: found, depfile }));
    const command = [...launcher, ...argv];
    const words = splitShellWords(shownCommand(command));
    const programs = words.slice(0, words.indexOf('-c'));
    if (!isDone) await site.run(command, undefined, ccacheEnvironment(this.#context, site.folder, programs));
    requireOutput(site, object, 'compiler', command);
    const listing = depfile && resolve(site.folder, depfile);
    if (!listing || !isFile(site.fs, listing)) return {};
    // The list stays, for the build cache.
    const inputs = parseDepfile(fromBytes(site.fs.readFile(listing))).filter((path) => !UNWATCHED_HEADER.test(path));
    return { inputs };
  }
}

function requireOutput({ fs, folder }: ActionSite, path: string, tool: string, argv: readonly string[]): void {
  if (isFile(fs, path)) return;
  const message = `the ${tool} exited with status 0, but did not write ${relative(folder, path)}`;
  throw new ModmakeError('step-failed', `${message}\n$ ${shownCommand(argv)}`, { hint: ADVICE_FOR_MISSING_OUTPUT });
}

function makeFolders({ fs, folder }: ActionSite, { folders, mode }: ActionOf<'folders'>): Discoveries {
  for (const path of folders.map((name) => resolve(folder, name))) {
    fs.makeDirectory(path, mode);
    // Subdirectories share some of these, so one that is there keeps its date.
    if (!fs.stat(join(path, '.exists'))) fs.writeFile(join(path, '.exists'), '');
  }
  return { outputs: folders.map((name) => join(name, '.exists')) };
}

/** Only a bootstrap file with something in it is installed. */
async function writeBootstrap(site: ActionSite, { argv, from, to, mode }: ActionOf<'bootstrap'>): Promise<Discoveries> {
  const path = makeRoomFor(site, from);
  await site.run(argv);
  if (!isFile(site.fs, path)) site.fs.writeFile(path, '');
  const content = site.fs.readFile(path);
  if (content.length === 0) return {};
  site.fs.writeFile(makeRoomFor(site, to), content, mode);
  return { outputs: [to] };
}
