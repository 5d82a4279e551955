import { statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { PassThrough } from 'node:stream';
import { MessageChannel, Worker } from 'node:worker_threads';
import { asBuffer, toBytes } from '../../support/bytes.ts';
import { ModmakeError } from '../../support/errors.ts';
import { OutputBuffer, runawayError } from '../../support/output-buffer.ts';
import { launcherPath, perlLibrary, workerPath } from '../../support/package.ts';
import { cannotStart, type ProcessResult } from '../../support/process.ts';
import { withoutServiceCredentials } from '../../support/service-credentials.ts';
import { serveBridge } from '../bridge.ts';
import type { Interpreter, PerlConfig, PerlRunOptions, PerlTarget } from '../interpreter.ts';
import { targetFromReport } from '../perl-config.ts';
import { BRIDGE_DEVICE, type ProgramJob, type ProgramMessage } from './program-job.ts';
import { BUILT_IN_PREFIX } from './wasm-layout.ts';
import { compilePerl } from './wasm-module.ts';

const PREFIX = '/usr/local';
const LIBRARY = `${PREFIX}/lib/site_perl/5.42.0`;

/** Each value, and the keys that get it. Core modules go to the site folders too: the built-in ones are read-only. */
const KEYS_BY_VALUE = {
  '/usr/bin/perl': 'perlpath',
  '#!/usr/bin/perl': 'startperl',
  '1': 'man1ext',
  '3': 'man3ext',
  [PREFIX]: 'prefix prefixexp installprefix installprefixexp siteprefix siteprefixexp',
  [LIBRARY]: 'sitelib sitelibexp installsitelib installprivlib',
  [`${LIBRARY}/wasm32-wasi`]: 'sitearch sitearchexp installsitearch installarchlib',
  [`${PREFIX}/bin`]: 'installbin installscript installsitebin installsitescript sitebinexp sitescriptexp',
  [`${PREFIX}/man/man1`]: 'man1direxp siteman1direxp installman1dir installsiteman1dir',
  [`${PREFIX}/man/man3`]: 'man3direxp siteman3direxp installman3dir installsiteman3dir',
};

/** Overrides for the build's `%Config`, whose folders and perl path do not exist, and which has no man page folders. */
export function bundledConfigOverrides(): PerlConfig {
  const pairs = Object.entries(KEYS_BY_VALUE).flatMap(([value, keys]) => keys.split(' ').map((key) => [key, value]));
  return Object.fromEntries(pairs);
}

const OUTPUTS = { capture: [undefined, undefined], inherit: [1, 2], stderr: [2, 2] } as const;
const STACK_MEGABYTES = 64;

/** Perl compiled to WebAssembly. It uses the real disk with the user's permissions, but cannot start processes. */
export class BundledInterpreter implements Interpreter {
  readonly kind = 'bundled';
  readonly command: readonly string[];
  readonly #emulatedTarget: PerlTarget | undefined;
  #module: Promise<WebAssembly.Module> | undefined;
  #target: Promise<PerlTarget> | undefined;

  /**
   * Given a target, programs see that perl's `%Config`, `$^X`, `$^O` and version. Programs started through
   * `command` see them only if `targetConfigFile` is given too.
   */
  constructor(emulatedTarget?: PerlTarget, targetConfigFile?: string) {
    const options = targetConfigFile === undefined ? [] : ['--target-config', resolve(targetConfigFile)];
    this.command = [process.execPath, launcherPath, 'perl', ...options];
    this.#emulatedTarget = emulatedTarget;
  }

  async target(): Promise<PerlTarget> {
    this.#target ??= this.#emulatedTarget ? Promise.resolve(this.#emulatedTarget) : this.#describe();
    return this.#target;
  }

  async #describe(): Promise<PerlTarget> {
    const reports: PerlTarget[] = [];
    const program = 'use Modmake::Bridge; use Modmake::Target; Modmake::Bridge::call(t => Modmake::Target::describe())';
    const { stderr } = await this.run(['-e', program], {
      host: async (_name, [report = null]) => String(reports.push(targetFromReport(report))),
    });
    const [target] = reports;
    if (!target) throw new ModmakeError('bad-perl', `the bundled perl did not start\n${stderr}`.trimEnd());
    return { ...target, inc: target.inc.filter((folder) => !folder.startsWith(BUILT_IN_PREFIX)) };
  }

  #settings(): string {
    const config = this.#emulatedTarget
      ? { ...this.#emulatedTarget.config, '^X': this.#emulatedTarget.path }
      : bundledConfigOverrides();
    return Object.entries(config)
      .map(([key, value = '']) => `${key}\0${value}\0`)
      .join('');
  }

  /** Even when standard error is not captured, the result has its last bytes, for explainBundledFailure. */
  async run(args: readonly string[], options: PerlRunOptions = {}): Promise<ProcessResult> {
    const { host, output = 'capture', signal } = options;
    const cwd = resolve(options.cwd ?? '.');
    if (!statSync(toBytes(cwd), { throwIfNoEntry: false })?.isDirectory()) {
      throw cannotStart('the bundled perl', `there is no folder ${cwd}`);
    }
    this.#module ??= compilePerl();
    const module = await this.#module;
    signal?.throwIfAborted();

    const input = options.input ?? (output === 'capture' && !options.sharesInput ? '' : undefined);
    const { port1: toPerl, port2: port } = new MessageChannel();
    const counter = new Int32Array(new SharedArrayBuffer(4));
    const job: ProgramJob = {
      module,
      args: [`-I${join(perlLibrary, 'bundled')}`, '-MModmake::Bundled', ...args],
      env: {
        ...withoutServiceCredentials(options.env ?? process.env),
        MODMAKE_ANSWER_WAIT: undefined,
        MODMAKE_BRIDGE: host && `${BRIDGE_DEVICE},${BRIDGE_DEVICE}`,
      },
      cwd,
      umask: process.umask(),
      input: typeof input === 'string' ? toBytes(input) : input,
      outputs: OUTPUTS[output],
      settings: this.#settings(),
      bridge: { port, counter },
    };

    function sendLine(line: string): void {
      toPerl.postMessage(line);
      Atomics.add(counter, 0, 1);
      Atomics.notify(counter, 0);
    }
    const fromPerl = new PassThrough({ objectMode: true });
    const stop = new AbortController();
    const finished = runJob(job, fromPerl, options, signal ? AbortSignal.any([signal, stop.signal]) : stop.signal);
    const served = host && serveBridge(fromPerl, sendLine, host).catch((error: unknown) => stop.abort(error));
    try {
      return await finished;
    } finally {
      fromPerl.end();
      toPerl.close();
      await served;
    }
  }
}

function runJob(
  job: ProgramJob,
  bridge: PassThrough,
  options: PerlRunOptions,
  signal: AbortSignal,
): Promise<ProcessResult> {
  const worker = new Worker(workerPath('program'), {
    workerData: job,
    transferList: [job.bridge.port],
    execArgv: [],
    resourceLimits: { stackSizeMb: STACK_MEGABYTES },
    // By default, Node would open this process's streams for the worker, and make them non-blocking.
    stdout: true,
    stderr: true,
  });
  const captured = { stdout: new OutputBuffer(options.isLog ? 'log' : 'data'), stderr: new OutputBuffer('log') };
  return new Promise((resolveResult, reject) => {
    const abort = () => {
      void worker.terminate();
      reject(signal.reason);
    };
    const keep = (kept: OutputBuffer, bytes: Uint8Array) => {
      const problem = kept.add(asBuffer(bytes));
      if (!problem) return;
      void worker.terminate();
      reject(runawayError(options.title ?? 'the bundled perl', problem, kept));
    };
    signal.addEventListener('abort', abort);
    worker.on('exit', () => signal.removeEventListener('abort', abort));
    worker.on('error', reject);
    worker.on('message', (report: ProgramMessage) => {
      if (report.kind === 'bridge') bridge.write(report.bytes);
      else if (report.kind !== 'exit') keep(captured[report.kind], report.bytes);
      else {
        const stderr = job.outputs[1] === undefined ? captured.stderr.bytes() : asBuffer(report.lastErrors);
        resolveResult({ status: report.status, stdout: captured.stdout.bytes(), stderr });
      }
    });
  });
}
