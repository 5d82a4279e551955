import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { ModmakeError } from '../../support/errors.ts';
import { workerPath } from '../../support/package.ts';
import { compilePerl } from './wasm-module.ts';

const TIME_LIMIT_SECONDS = 2;
const MEMORY_LIMIT_MEGABYTES = 128;

/** The worker's answer to one piece of code. */
export type SandboxReply = { value: string | null } | { ended: 'exit' | 'memory' | 'crash' };

const STOP_REASONS = {
  exit: 'called exit',
  memory: `needed more than ${MEMORY_LIMIT_MEGABYTES} MiB of memory`,
  crash: 'crashed the interpreter',
  time: `ran for more than ${TIME_LIMIT_SECONDS} seconds`,
};

/**
 * Evaluates Perl that is not trusted. The interpreter is given no function that reaches the disk, the
 * environment or a stream, and its state is reset for each piece of code.
 */
export class Sandbox {
  #module: Promise<WebAssembly.Module> | undefined;
  #worker: Worker | undefined;

  /** One call at a time. Returns null if the code dies, and throws `sandbox-stopped` if the code does not return. */
  async evaluate(code: string): Promise<string | null> {
    this.#worker ??= await this.#start();
    const signal = AbortSignal.timeout(TIME_LIMIT_SECONDS * 1000);
    this.#worker.postMessage(code);
    const reply = await once(this.#worker, 'message', { signal }).then(
      ([message]) => message as SandboxReply,
      () => ({ ended: signal.aborted ? 'time' : 'crash' }) as const,
    );
    if ('value' in reply) return reply.value;
    await this.close();
    throw new ModmakeError('sandbox-stopped', STOP_REASONS[reply.ended]);
  }

  async close(): Promise<void> {
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async #start(): Promise<Worker> {
    this.#module ??= compilePerl(MEMORY_LIMIT_MEGABYTES << 20);
    const workerData = await this.#module;
    const worker = new Worker(workerPath('sandbox'), { workerData, env: {}, execArgv: [], stdout: true, stderr: true });
    await once(worker, 'message');
    return worker;
  }
}
