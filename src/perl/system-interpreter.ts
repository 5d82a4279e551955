import { ModmakeError } from '../support/errors.ts';
import { Inbox } from '../support/inbox.ts';
import { perlLibrary } from '../support/package.ts';
import { type ProcessResult, startProcess } from '../support/process.ts';
import { type BridgeHost, serveBridge } from './bridge.ts';
import type { Interpreter, PerlRunOptions, PerlTarget } from './interpreter.ts';
import { targetFromReport } from './perl-config.ts';

const DESCRIBE = 'Modmake::Bridge::call(target => Modmake::Target::describe())';

/** A perl installed on this machine. */
export class SystemInterpreter implements Interpreter {
  readonly kind = 'system';
  readonly command: readonly string[];
  readonly executable: string;
  readonly #path: string;
  #target: Promise<PerlTarget> | undefined;

  constructor(path: string, executable = path) {
    this.executable = executable;
    this.#path = path;
    this.command = [path];
  }

  target(): Promise<PerlTarget> {
    this.#target ??= this.#describe();
    return this.#target;
  }

  async #describe(): Promise<PerlTarget> {
    let target: PerlTarget | undefined;
    const host: BridgeHost = async (_name, [report = null]) => {
      target = targetFromReport(report);
      return null;
    };
    const args = [`-I${perlLibrary}`, '-MModmake::Bridge', '-MModmake::Target', '-e', DESCRIBE];
    const { stderr } = await this.run(args, { host });
    if (target) return target;
    throw new ModmakeError('bad-perl', `${this.#path} is not a working perl\n${stderr}`.trimEnd(), {
      hint: 'choose another perl with --perl PATH, or use --perl bundled',
    });
  }

  async run(args: readonly string[], { host, ...options }: PerlRunOptions = {}): Promise<ProcessResult> {
    const env = { ...(options.env ?? process.env), MODMAKE_BRIDGE: host && '3,3' };
    const messages = new Inbox<Buffer>();
    const { answer, result } = startProcess([this.#path, ...args], { ...options, env }, host && messages.push);
    const served = host && serveBridge(messages, answer, host);
    return (await Promise.all([result.finally(messages.close), served]))[0];
  }
}
