import { spawn } from 'node:child_process';
import { Duplex } from 'node:stream';
import { ModmakeError, systemErrorCode } from '../support/errors.ts';
import { perlLibrary } from '../support/package.ts';
import { cannotStart, exitStatus, type ProcessResult } from '../support/process.ts';
import { serveBridge } from './bridge.ts';
import { targetFromReport } from './config.ts';
import type { Interpreter, PerlRunOptions, PerlTarget } from './interpreter.ts';

const DESCRIBE = 'Modmake::Bridge::call(target => Modmake::Target::describe())';

/** A perl installed on this machine. */
export class SystemInterpreter implements Interpreter {
  readonly kind = 'system';
  readonly command: readonly string[];
  readonly #path: string;
  #target: Promise<PerlTarget> | undefined;

  constructor(path: string) {
    this.#path = path;
    this.command = [path];
  }

  target(): Promise<PerlTarget> {
    this.#target ??= this.#describe();
    return this.#target;
  }

  async #describe(): Promise<PerlTarget> {
    let target: PerlTarget | undefined;
    const { stderr } = await this.run([`-I${perlLibrary}`, '-MModmake::Bridge', '-MModmake::Target', '-e', DESCRIBE], {
      host: async (_name, [report = null]) => {
        target = targetFromReport(report);
        return null;
      },
    });
    if (target) return target;
    throw new ModmakeError('bad-perl', `${this.#path} is not a working perl\n${stderr}`.trimEnd(), {
      hint: 'name another with --perl PATH, or use --perl bundled',
    });
  }

  // Not through execa: perl starts first in every build, and loading execa takes longer than perl runs.
  async run(args: readonly string[], options: PerlRunOptions = {}): Promise<ProcessResult> {
    const { host, input, output = 'capture', signal } = options;
    const destination = ({ capture: 'pipe', inherit: 'inherit', stderr: 2 } as const)[output];
    const defaultInput = output === 'capture' ? 'ignore' : 'inherit';
    const child = spawn(this.#path, args, {
      cwd: options.cwd,
      env: { ...(options.env ?? process.env), MODMAKE_BRIDGE: host && '3,3' },
      stdio: [input === undefined ? defaultInput : 'pipe', destination, destination, host ? 'pipe' : 'ignore'],
      signal,
    });
    const stdout: Buffer[] = [];
    const stderr: Buffer[] = [];
    child.stdout?.on('data', (chunk: Buffer) => stdout.push(chunk));
    child.stderr?.on('data', (chunk: Buffer) => stderr.push(chunk));
    // A program may end without reading its input or its last answer; its status tells the rest.
    const ignore = () => {};
    child.stdin?.on('error', ignore).end(input);

    const channel = child.stdio[3];
    const isHangUp = (error: unknown) => ['ECONNRESET', 'EPIPE'].includes(systemErrorCode(error) ?? '');
    const served =
      host && channel instanceof Duplex
        ? serveBridge(channel.on('error', ignore), (line) => channel.write(line), host).catch((error: unknown) => {
            if (!isHangUp(error)) throw error;
          })
        : undefined;
    const closed = new Promise<number>((resolve, reject) => {
      child.on('error', (error) =>
        reject(signal?.aborted ? signal.reason : cannotStart(this.#path, systemErrorCode(error))),
      );
      child.on('close', (code, signalName) => resolve(exitStatus(code, signalName)));
    });
    const [status] = await Promise.all([closed, served]);
    return { status, stdout: Buffer.concat(stdout), stderr: Buffer.concat(stderr) };
  }
}
