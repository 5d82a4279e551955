// The program called `perl` may only pass the call on, and stay the same while the perl behind it is switched.
import { closeSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError, unlessRefused } from '../support/errors.ts';
import { runProcess } from '../support/process.ts';
import type { Interpreter } from './interpreter.ts';

const PRINT_OWN_PATH = String.raw`require Config; print "\0", $^X =~ m{^/} ? $^X : $Config::Config{perlpath}, "\0"`;

function isScript(path: string): boolean {
  const start = Buffer.alloc(2);
  const descriptor = openSync(path, 'r');
  try {
    readSync(descriptor, start);
  } finally {
    closeSync(descriptor);
  }
  return start.toString() === '#!';
}

/** plenv, asdf and mise keep theirs in a folder of this name. */
function isShim(path: string): boolean {
  return [path, realpathSync(path)].some((each) => basename(dirname(each)) === 'shims');
}

/**
 * What to run for the program at `path`, and the perl that this comes to in the folder `cwd`. A real perl is not started.
 * A shim is passed by, since it would choose anew in each folder. Any other wrapper may set up what its perl needs.
 */
export async function perlBehind(path: string, cwd?: string): Promise<{ command: string; executable: string }> {
  if (!unlessRefused(() => isShim(path) || isScript(path))) return { command: path, executable: path };
  // Shims read PWD, and believe it.
  const options = cwd === undefined ? {} : { cwd, env: { ...process.env, PWD: cwd } };
  const { stdout, stderr } = await runProcess([path, '-e', PRINT_OWN_PATH], options);
  const executable = fromBytes(stdout).split('\0')[1] ?? '';
  if (isAbsolute(executable)) return { command: isShim(path) ? executable : path, executable };
  throw new ModmakeError('bad-perl', `${path} is not a working perl\n${stderr}`.trimEnd(), {
    hint: 'name another with --perl PATH, or use --perl bundled',
  });
}

/** Changes when the real perl behind the interpreter is another, or has been upgraded. It starts no program. */
export function perlIdentity(perl: Pick<Interpreter, 'kind' | 'command' | 'executable'>): string {
  const {
    kind,
    command: [command = ''],
    executable = command,
  } = perl;
  const describe = (path: string) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? [realpathSync(path), stats.size, stats.mtimeMs] : [path];
  };
  return JSON.stringify([kind, ...[...new Set([command, executable])].map(describe)]);
}
