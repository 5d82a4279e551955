// Starts a program from Node itself, through execa: git, a program that shares our streams, and every program on a
// machine with no perl for starter.ts.
import { existsSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import type { Options as ExecaOptions } from 'execa';
import { systemErrorCode } from './errors.ts';
import { jobserverDescriptors } from './jobserver.ts';
import { cannotEnter, cannotStart, ignoreHangUp, type Launch, type Running, SECONDS_BEFORE_FORCE } from './launch.ts';

/** How long to read on after a program has exited. A background child of its own may keep the pipe open for ever. */
const LAST_OUTPUT_MS = 50;

/** The programs to stop when we exit. execa's `cleanup` would patch `process`, and leaves detached programs running. */
const running = new Set<() => void>();

function stopAll(): void {
  for (const stop of running) stop();
}

function stdioFor({ stdin, stdout, stderr, onMessage }: Launch) {
  return [
    stdin === 'shared' ? 0 : stdin === 'none' ? 'ignore' : 'pipe',
    typeof stdout === 'number' ? stdout : 'pipe',
    stderr === 'merged' ? 'ignore' : stderr === 2 ? 2 : 'pipe',
    onMessage ? 'pipe' : 'ignore',
    'ignore',
    ...jobserverDescriptors(),
  ] as ExecaOptions['stdio'] & {};
}

export function spawnDirectly(launch: Launch): Running {
  const { argv, cwd, env, stdin, stdout, stderr, detached, onMessage } = launch;
  let pid: number | undefined;
  let channel: Duplex | undefined;
  let isStopped = false;

  // Not execa's `kill`, which does not reach the rest of a process group.
  function kill(signal: NodeJS.Signals): void {
    try {
      if (pid !== undefined && running.has(stop)) process.kill(detached ? -pid : pid, signal);
    } catch (error) {
      if (!['ESRCH', 'EPERM'].includes(systemErrorCode(error) ?? '')) throw error;
    }
  }

  function stop(): void {
    isStopped = true;
    kill('SIGTERM');
    setTimeout(kill, SECONDS_BEFORE_FORCE * 1000, 'SIGKILL').unref();
  }

  async function run(): Promise<number> {
    const { execa } = await import('execa');
    if (!existsSync(cwd)) throw cannotEnter(launch);
    const [program = '', ...args] = stderr === 'merged' ? ['/bin/sh', '-c', 'exec "$@" 2>&1', 'sh', ...argv] : argv;
    const fixed = { extendEnv: false, buffer: false, reject: false, cleanup: false };
    const options: ExecaOptions = { ...fixed, cwd, env, detached, stdio: stdioFor(launch) };
    const child = execa(program, args, options);
    pid = child.pid;
    if (pid === undefined) throw cannotStart(argv[0] ?? '', systemErrorCode((await child).cause));
    running.add(stop);
    if (!process.listeners('exit').includes(stopAll)) process.on('exit', stopAll);
    if (isStopped) stop();

    const streams = child.stdio as unknown as readonly (Duplex | null)[];
    if (typeof stdin !== 'string') streams[0]?.on('error', ignoreHangUp).end(stdin);
    if (typeof stdout === 'function') streams[1]?.on('data', stdout);
    if (typeof stderr === 'function') streams[2]?.on('data', stderr);
    channel = onMessage && streams[3]?.on('error', ignoreHangUp).on('data', onMessage);
    let timer: NodeJS.Timeout | undefined;
    child.on('exit', () => {
      running.delete(stop);
      const closeStreams = () => {
        for (const stream of streams) stream?.destroy();
      };
      // The event loop polls between a timer and an immediate, so pending output is read however late the timer was.
      timer = setTimeout(() => setImmediate(closeStreams), LAST_OUTPUT_MS);
    });

    const { exitCode, signal } = await child;
    clearTimeout(timer);
    return exitCode ?? 128 + (signal ? process.getBuiltinModule('node:os').constants.signals[signal] : 0);
  }

  return { status: run(), stop, answer: (line) => void channel?.write(line) };
}
