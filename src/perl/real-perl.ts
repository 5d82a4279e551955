// The `perl` on PATH may be a wrapper or a version manager's shim, which stays the same when the real perl changes.
import { closeSync, openSync, readSync, realpathSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute } from 'node:path';
import { fromBytes } from '../support/bytes.ts';
import { ignoreSystemErrors, ModmakeError } from '../support/errors.ts';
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

/** plenv, asdf and mise keep their shims in a folder named `shims`. */
function isShim(path: string): boolean {
  return [path, realpathSync(path)].some((each) => basename(dirname(each)) === 'shims');
}

/**
 * Finds the command to run for `path`, and the real perl that it runs in `cwd`. Starts only a wrapper or a shim.
 * A shim is bypassed, as it could pick another perl in each folder. Other wrappers are kept: their perl may need them.
 */
export async function findRealPerl(path: string, cwd?: string): Promise<{ command: string; executable: string }> {
  if (!ignoreSystemErrors(() => isShim(path) || isScript(path))) return { command: path, executable: path };
  // Shims trust PWD rather than the real current folder.
  const options = cwd === undefined ? {} : { cwd, env: { ...process.env, PWD: cwd } };
  const { stdout, stderr } = await runProcess([path, '-e', PRINT_OWN_PATH], options);
  const executable = fromBytes(stdout).split('\0')[1] ?? '';
  if (isAbsolute(executable)) return { command: isShim(path) ? executable : path, executable };
  throw new ModmakeError('bad-perl', `${path} is not a working perl\n${stderr}`.trimEnd(), {
    hint: 'choose another perl with --perl PATH, or use --perl bundled',
  });
}

/** A key that changes when the real perl behind the interpreter is switched or upgraded. Starts no program. */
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
