// Starting a process copies Node's whole page table, and then slows every page that Node touches. For a run of
// many Makefile.PLs that costs more than they do, so small perls that stay alive start them instead.
import { type Duplex, PassThrough } from 'node:stream';
import { toBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { perlLibrary } from '../support/package.ts';
import { type Environment, type ProcessResult, startProcess } from '../support/process.ts';
import { type BridgeHost, serveBridge } from './bridge.ts';

export interface StarterJob {
  argv: readonly string[];
  cwd: string;
  env: Environment;
  host: BridgeHost;
}

/** After a program's last message, its starter sends a zero byte, the status, and the output in hexadecimal. */
const ENDING = /^\0(\d+) ([0-9a-f]*)\n$/;

function jobFrame({ argv, cwd, env }: StarterJob): Buffer {
  const variables = Object.entries({ ...env, MODMAKE_BRIDGE: '3,3' }).filter(([, value]) => value !== undefined);
  const body = toBytes([cwd, argv.length, ...argv, ...variables.flat()].join('\0'));
  return Buffer.concat([Buffer.from(`${body.length}\n`), body]);
}

class Starter {
  readonly #channel: Duplex;
  readonly #ended: Promise<never>;

  constructor(perl: string, signal: AbortSignal | undefined) {
    const argv = [perl, `-I${perlLibrary}`, '-MModmake::Starter', '-e', 'Modmake::Starter::serve'];
    const { channel, result } = startProcess(argv, { env: {}, signal }, true);
    this.#channel = channel as Duplex;
    this.#ended = result.then(({ stderr }) => {
      throw new ModmakeError('bad-perl', `${perl} ended unexpectedly\n${stderr}`.trimEnd());
    });
    this.#ended.catch(() => {});
  }

  /** Standard output and standard error come back together, as standard output. */
  async run(job: StarterJob): Promise<ProcessResult> {
    const messages = new PassThrough({ objectMode: true });
    let ending = '';
    const finished = new Promise<RegExpExecArray>((settle) => {
      this.#channel.on('data', (chunk: Buffer) => {
        const start = ending === '' ? chunk.indexOf(0) : 0;
        if (start < 0) messages.write(chunk);
        else ending += chunk.toString('latin1', start);
        const parts = ending.endsWith('\n') && ENDING.exec(ending);
        if (parts) settle(parts);
      });
    });
    this.#channel.write(jobFrame(job));
    const served = serveBridge(messages, (line) => ending === '' && this.#channel.write(line), job.host);
    try {
      const [, status, output = ''] = await Promise.race([finished, this.#ended]);
      return { status: Number(status), stdout: Buffer.from(output, 'hex'), stderr: Buffer.alloc(0) };
    } finally {
      this.#channel.removeAllListeners('data');
      messages.end();
      await served;
    }
  }

  close(): void {
    this.#channel.end();
  }
}

/** As many starters as have been needed at once. */
export class Starters {
  readonly #signal: AbortSignal | undefined;
  readonly #idle: Starter[] = [];

  constructor(signal: AbortSignal | undefined) {
    this.#signal = signal;
  }

  /** `job.argv` starts with a system perl. */
  async run(job: StarterJob): Promise<ProcessResult> {
    const starter = this.#idle.pop() ?? new Starter(job.argv[0] ?? 'perl', this.#signal);
    const result = await starter.run(job);
    // A program that failed may have left an answer unread in the channel.
    if (result.status === 0) this.#idle.push(starter);
    else starter.close();
    return result;
  }

  close(): void {
    for (const starter of this.#idle.splice(0)) starter.close();
  }
}
