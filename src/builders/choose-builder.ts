// Tells from a folder's files which builder it takes.
import { type Meta, requiredModules } from '../meta/meta.ts';
import type { Builder, Ranges } from './builder.ts';
import type { Context } from './context.ts';

export async function chooseBuilder(_context: Context, _folder: string): Promise<Builder> {
  return (await import('./makefile-pl/builder.ts')).makefilePlBuilder;
}

/** What must be installed before the folder can be configured. */
export async function configureRequirements(
  _context: Context,
  _folder: string,
  meta: Meta | undefined,
): Promise<Ranges> {
  return meta ? requiredModules(meta, ['configure']) : {};
}
