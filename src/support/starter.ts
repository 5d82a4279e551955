// A starter is a small, long-lived perl that starts programs for us, one at a time. It gives a program real pipes:
// Node would give it sockets, which cannot be opened as /dev/stderr. It also stops the program if modmake is killed.
// perl/Modmake/Starter.pm describes the protocol.
import type { ChildProcess } from 'node:child_process';
import type { Socket } from 'node:net';
import { toBytes } from './bytes.ts';
import { ModmakeError } from './errors.ts';
import { jobserverDescriptors } from './jobserver.ts';
import {
  cannotEnter,
  cannotStart,
  findProgram,
  ignoreHangUp,
  type Launch,
  type Running,
  SECONDS_BEFORE_FORCE,
} from './launch.ts';
import { perlLibrary } from './package.ts';
import { spawnDirectly } from './spawn.ts';

const HEADER_BYTES = 5;
/** An idle starter is closed soon, because it would not follow later changes to our umask and limits. */
const IDLE_MS = 2000;

const idle = new Set<Starter>();
const closing = new Set<Promise<void>>();
/** The perl that runs the starters. False if there is none, or if it does not work. */
let perl: string | false | undefined;

/** The starter has ended before it was ready, so the program has not run. */
class NeverReady extends Error {}

function jobFrame({ argv, cwd, env, stdin, stderr, onMessage }: Launch): Buffer {
  const variables = Object.entries(env).filter(([, value]) => value !== undefined);
  const streams = [
    typeof stdin === 'string' ? stdin : 'given',
    typeof stderr === 'function' ? 'own' : stderr === 2 ? 'shared' : stderr,
  ];
  const fields = toBytes([cwd, ...streams, onMessage ? 1 : 0, argv.length, ...argv, ...variables.flat()].join('\0'));
  const input = typeof stdin === 'string' ? Buffer.alloc(0) : stdin;
  return Buffer.concat([Buffer.from(`${fields.length} ${input.length}\n`), fields, input]);
}

class Starter {
  readonly detached: boolean;
  readonly ended: Promise<void>;
  readonly #child: ChildProcess;
  readonly #channel: Socket;
  readonly #control: Socket;
  #unread: Buffer = Buffer.alloc(0);
  #wasReady = false;
  #idleTimer: NodeJS.Timeout | undefined;
  #job: { launch: Launch; resolve(status: number): void; fail(error: Error): void } | undefined;

  constructor(program: string, detached: boolean) {
    const serve = `Modmake::Starter::serve(${Number(detached)}, ${SECONDS_BEFORE_FORCE})`;
    const args = [`-I${perlLibrary}`, '-MModmake::Starter', '-e', serve];
    this.detached = detached;
    this.#child = process.getBuiltinModule('node:child_process').spawn(program, args, {
      cwd: '/',
      // Enough for a version manager's shim, and nothing that changes how perl behaves.
      env: { PATH: process.env.PATH, HOME: process.env.HOME },
      detached: detached,
      stdio: [0, 'ignore', detached ? 'ignore' : 2, 'pipe', 'pipe', ...jobserverDescriptors()],
    });
    this.#child.on('error', ignoreHangUp);
    if (this.#child.pid === undefined) throw new NeverReady();
    this.#channel = (this.#child.stdio[3] as Socket).on('error', ignoreHangUp).unref();
    this.#channel.on('data', (chunk: Buffer) => this.#job?.launch.onMessage?.(chunk));
    this.#control = (this.#child.stdio[4] as Socket).on('error', ignoreHangUp);
    this.#control.on('data', (chunk: Buffer) => this.#read(chunk)).on('close', () => this.#handleClose());
    this.ended = new Promise((resolve) => this.#child.on('exit', () => resolve()));
  }

  run(launch: Launch): Running {
    idle.delete(this);
    clearTimeout(this.#idleTimer);
    this.#control.ref().write(jobFrame(launch));
    const status = new Promise<number>((resolve, fail) => {
      this.#job = { launch, resolve, fail };
    });
    const isCurrent = () => this.#job?.launch === launch;
    return {
      status,
      answer: (line) => void (isCurrent() && this.#channel.write(line)),
      stop: () => void (isCurrent() && this.close()),
    };
  }

  /** Also stops the program that it is running. */
  close(): void {
    idle.delete(this);
    this.#child.ref();
    this.#control.end();
  }

  #read(chunk: Buffer): void {
    let bytes = this.#unread.length > 0 ? Buffer.concat([this.#unread, chunk]) : chunk;
    while (bytes.length >= HEADER_BYTES) {
      const end = HEADER_BYTES + bytes.readUInt32BE(1);
      if (bytes.length < end) break;
      this.#handleFrame(bytes.toString('latin1', 0, 1), bytes.subarray(HEADER_BYTES, end));
      bytes = bytes.subarray(end);
    }
    this.#unread = bytes;
  }

  #handleFrame(kind: string, payload: Buffer): void {
    this.#wasReady = true;
    if (!this.#job || kind === 'R') return;
    const { launch, resolve, fail } = this.#job;
    if (kind === '1' || kind === '2') {
      const listener = kind === '1' ? launch.stdout : launch.stderr;
      if (typeof listener === 'function') listener(payload);
      return;
    }
    const number = Number(payload.toString());
    this.#job = undefined;
    // A program that failed may have left an answer unread in the channel.
    if (this.#control.writableEnded || (launch.onMessage && number !== 0)) this.close();
    else this.markIdle();
    if (kind === 'X') resolve(number);
    else if (kind === 'D') fail(cannotEnter(launch));
    else fail(cannotStart(launch.argv[0] ?? '', process.getBuiltinModule('node:util').getSystemErrorName(-number)));
  }

  markIdle(): void {
    idle.add(this);
    this.#child.unref();
    this.#control.unref();
    clearTimeout(this.#idleTimer);
    this.#idleTimer = setTimeout(() => this.close(), IDLE_MS).unref();
  }

  #handleClose(): void {
    idle.delete(this);
    this.#channel.destroy();
    const killed = () => new ModmakeError('killed', `the process that ran ${this.#job?.launch.argv[0]} was killed`);
    this.#job?.fail(this.#wasReady ? killed() : new NeverReady());
    this.#job = undefined;
  }
}

function starterFor({ detached }: Pick<Launch, 'detached'>): Starter | undefined {
  // Any perl will do, and the one on PATH may be a slow shim.
  perl ??= findProgram('/usr/bin/perl') ?? findProgram('perl') ?? false;
  try {
    return [...idle].findLast((each) => each.detached === detached) ?? (perl ? new Starter(perl, detached) : undefined);
  } catch (error) {
    if (!(error instanceof NeverReady)) throw error;
    return undefined;
  }
}

/** Lets a starter get ready while modmake's own code loads. */
export function prepareStarter(): void {
  starterFor({ detached: true })?.markIdle();
}

/** For a program whose standard output we read. */
export function startWithPipes(launch: Launch): Running {
  const starter = starterFor(launch);
  if (!starter) return spawnDirectly(launch);
  let running = starter.run(launch);
  let isStopped = false;
  const status = running.status.catch((error: unknown) => {
    if (!(error instanceof NeverReady)) throw error;
    perl = false;
    running = spawnDirectly(launch);
    if (isStopped) running.stop();
    return running.status;
  });
  const stop = () => {
    isStopped = true;
    running.stop();
  };
  return { status, stop, answer: (line) => running.answer(line) };
}

/** Tells the idle starters to end. A later program gets a new one. */
export function closeIdleStarters(): void {
  for (const starter of [...idle]) {
    closing.add(starter.ended);
    void starter.ended.then(() => closing.delete(starter.ended));
    starter.close();
  }
}

/** Waits for the starters to end, so that none is orphaned and `time` counts the work of their programs. */
export async function closeStarters(): Promise<void> {
  closeIdleStarters();
  await Promise.all(closing);
}
