import { join } from 'node:path';
import { hasHistory } from '../../build/history.ts';
import { isFile, readText, removeTree } from '../../fs/files.ts';
import type { Context } from '../context.ts';
import { warnOfForgottenDestination } from '../remembered-settings.ts';
import type { Configuration } from './configuration.ts';

/** A C file generated from a deleted XS file would be taken for a source. It may have edits, so it is only renamed. */
function setAsideOrphanedC({ fs }: Context, folder: string, { steps }: Configuration): void {
  for (const { action } of steps) {
    if (action.kind !== 'translate') continue;
    const [xs, c] = [join(folder, action.cwd, action.from), join(folder, action.cwd, action.to)];
    if (!fs.lstat(xs) && isFile(fs, c)) fs.rename(c, `${c}.old`);
  }
}

export function clearEarlierBuild(context: Context, folder: string, earlier: Configuration | undefined): void {
  const { fs } = context;
  if (earlier) setAsideOrphanedC(context, folder, earlier);
  if (!fs.lstat(join(folder, 'blib'))) return;
  // make keeps no record of its outputs, so removing blib is the only way to clear out files that were dropped.
  const makeHasRun = earlier?.needsMake.all || fs.lstat(join(folder, 'pm_to_blib'));
  if (!makeHasRun && hasHistory(fs, folder)) return;
  for (const name of ['blib', 'pm_to_blib']) removeTree(fs, join(folder, name));
}

/** `make install` would have used the old Makefile's destination, so the user may still expect it. */
export function warnOfForgottenPlace(context: Context, folder: string, words: readonly string[]): void {
  const { fs } = context;
  const makefile = join(folder, 'Makefile');
  if (!isFile(fs, makefile)) return;
  const [line = ''] = /^#.*MakeMaker ARGV: .*/m.exec(readText(fs, makefile)) ?? [];
  const earlier = [...line.matchAll(/\bq\[(.*?)\](?=,? q\[|\)|$)/g)].map(([, word = '']) => word);
  warnOfForgottenDestination(context, earlier, words, 'the old Makefile');
}
