// Starts a program from Node itself: one that shares our streams, or any where there is no perl for a starter.
import { existsSync } from 'node:fs';
import type { Duplex } from 'node:stream';
import { systemErrorCode } from './errors.ts';
import { jobserverDescriptors } from './jobserver.ts';
import { cannotEnter, cannotStart, ignoreHangUp, type Launch, type Running, SECONDS_BEFORE_FORCE } from './launch.ts';

/** What the program wrote is in the pipe when it ends. A child in the background may keep the pipe open for ever. */
const LAST_OUTPUT_MS = 50;

const stoppers = new Set<() => void>();
let stopsAtExit = false;

function stopAtExit(stop: () => void): void {
  stoppers.add(stop);
  if (stopsAtExit) return;
  stopsAtExit = true;
  process.on('exit', () => {
    for (const each of stoppers) each();
  });
}

function exitStatus(code: number | null, signal: NodeJS.Signals | null): number {
  return code ?? 128 + (signal ? process.getBuiltinModule('node:os').constants.signals[signal] : 0);
}

function spawnChild({ argv, cwd, env, stdin, stdout, stderr, apart, onMessage }: Launch) {
  const [program = '', ...args] = stderr === 'merged' ? ['/bin/sh', '-c', 'exec "$@" 2>&1', 'sh', ...argv] : argv;
  return process.getBuiltinModule('node:child_process').spawn(program, args, {
    cwd,
    env,
    detached: apart,
    stdio: [
      stdin === 'shared' ? 0 : stdin === 'none' ? 'ignore' : 'pipe',
      typeof stdout === 'number' ? stdout : 'pipe',
      stderr === 'merged' ? 'ignore' : stderr === 2 ? 2 : 'pipe',
      onMessage ? 'pipe' : 'ignore',
      'ignore',
      ...jobserverDescriptors(),
    ],
  });
}

export function spawnDirectly(launch: Launch): Running {
  const { argv, stdin, stdout, stderr, apart, onMessage } = launch;
  const child = spawnChild(launch);
  if (typeof stdout === 'function') child.stdout?.on('data', stdout);
  if (typeof stderr === 'function') child.stderr?.on('data', stderr);
  if (typeof stdin !== 'string') child.stdin?.on('error', ignoreHangUp).end(stdin);
  const channel =
    onMessage && (child.stdio?.[3] as Duplex | undefined)?.on('error', ignoreHangUp).on('data', onMessage);

  function send(signal: NodeJS.Signals): void {
    try {
      if (child.pid !== undefined && stoppers.has(stop)) process.kill(apart ? -child.pid : child.pid, signal);
    } catch (error) {
      if (!['ESRCH', 'EPERM'].includes(systemErrorCode(error) ?? '')) throw error;
    }
  }
  function stop(): void {
    send('SIGTERM');
    setTimeout(send, SECONDS_BEFORE_FORCE * 1000, 'SIGKILL').unref();
  }
  function hangUp(): void {
    for (const stream of child.stdio) stream?.destroy();
  }
  if (child.pid !== undefined) stopAtExit(stop);

  const status = new Promise<number>((settle, fail) => {
    let patience: NodeJS.Timeout | undefined;
    child.on('error', (error) => {
      fail(existsSync(launch.cwd) ? cannotStart(argv[0] ?? '', systemErrorCode(error)) : cannotEnter(launch));
    });
    child.on('exit', () => {
      stoppers.delete(stop);
      // The loop reads once more between a timer and an immediate, however late the timer was.
      patience = setTimeout(() => setImmediate(hangUp), LAST_OUTPUT_MS);
    });
    child.on('close', (code, signal) => {
      clearTimeout(patience);
      settle(exitStatus(code, signal));
    });
  });
  return { status, stop, answer: (line) => void channel?.write(line) };
}
