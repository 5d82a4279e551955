import { ModmakeError } from '../support/errors.ts';
import { findProgram } from '../support/process.ts';
import type { Interpreter } from './interpreter.ts';
import { SystemInterpreter } from './system-interpreter.ts';

/** The perl that `--perl` names: a path, a name on PATH or `bundled`. By default, the first on PATH. */
export async function chooseInterpreter(choice?: string): Promise<Interpreter> {
  const path = findProgram(choice ?? 'perl');
  if (path) return new SystemInterpreter(path);
  throw new ModmakeError('no-perl', `cannot find the perl ${choice ?? 'perl'}`, { hint: 'name one with --perl PATH' });
}
