import { ModmakeError, UsageError } from '../support/errors.ts';
import { findProgram } from '../support/process.ts';
import type { Interpreter } from './interpreter.ts';
import { findRealPerl } from './real-perl.ts';
import { SystemInterpreter } from './system-interpreter.ts';

async function bundledInterpreter(targetConfigFile?: string): Promise<Interpreter> {
  const { BundledInterpreter } = await import('./bundled/bundled-interpreter.ts');
  if (targetConfigFile === undefined) return new BundledInterpreter();
  const { NodeFileSystem } = await import('../fs/node-file-system.ts');
  const { loadTargetConfig } = await import('./target-config.ts');
  return new BundledInterpreter(loadTargetConfig(new NodeFileSystem(), targetConfigFile), targetConfigFile);
}

/**
 * The perl that `--perl` names: a path, a name on PATH or `bundled`. By default, the first on PATH, or the
 * bundled one if there is none. With `--target-config`, the bundled perl acts as the perl in that file.
 * A version manager is asked which perl it selects in `cwd` (by default, the current folder).
 */
export async function chooseInterpreter(
  choice?: string,
  targetConfigFile?: string,
  cwd?: string,
): Promise<Interpreter> {
  if (targetConfigFile !== undefined && choice !== undefined && choice !== 'bundled') {
    throw new UsageError(`--perl ${choice} and --target-config both choose the target perl`, 'give only one of them');
  }
  if (choice === 'bundled' || targetConfigFile !== undefined) return bundledInterpreter(targetConfigFile);
  const path = findProgram(choice ?? 'perl');
  if (path) {
    const { command, executable } = await findRealPerl(path, cwd);
    return new SystemInterpreter(command, executable);
  }
  if (choice === undefined) return bundledInterpreter();
  throw new ModmakeError('no-perl', `cannot find the perl ${choice}`, {
    hint: 'choose a perl with --perl PATH, or use --perl bundled',
  });
}
