import { basename } from 'node:path';
import { ModmakeError } from '../support/errors.ts';
import { type Environment, findProgram } from '../support/process.ts';
import { splitShellWords } from '../support/shell.ts';

const LAUNCHERS = ['ccache', 'sccache', 'distcc', 'env', 'sh'];

/** The command to put before a compiler, such as ccache, from `--launcher` or MODMAKE_LAUNCHER. */
export function launcherFor(compiler: string, choice: string | undefined, env: Environment): string[] {
  const chosen = choice ?? env.MODMAKE_LAUNCHER;
  const alreadyWrapped = LAUNCHERS.includes(basename(compiler)) || compiler.includes('=');
  if (!chosen || chosen === 'none' || alreadyWrapped) return [];
  const [name = '', ...args] = splitShellWords(chosen);
  const program = findProgram(name, env);
  if (program) return [program, ...args];
  throw new ModmakeError('no-launcher', `cannot find the launcher ${name}`, {
    hint: 'install it, or pass --launcher none',
  });
}
