import { ModmakeError, systemErrorCode } from '../support/errors.ts';
import { perlLibrary } from '../support/package.ts';
import { type ProcessResult, startProcess } from '../support/process.ts';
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

  async run(args: readonly string[], { host, ...options }: PerlRunOptions = {}): Promise<ProcessResult> {
    const env = { ...(options.env ?? process.env), MODMAKE_BRIDGE: host && '3,3' };
    const { channel, result } = startProcess([this.#path, ...args], { ...options, env }, host !== undefined);
    const ignoreHangUp = (error: unknown) => {
      if (!['ECONNRESET', 'EPIPE'].includes(systemErrorCode(error) ?? '')) throw error;
    };
    const served = host && channel && serveBridge(channel, (line) => channel.write(line), host).catch(ignoreHangUp);
    return (await Promise.all([result, served]))[0];
  }
}
