// Before `make install` installs anything, runs make again to rebuild any files that are missing from blib.
import { join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isFile } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { removeStaleMarkers, requireCompleteBlib } from '../../makemaker/blib-check.ts';
import { ModmakeError } from '../../support/errors.ts';
import { runProcess } from '../../support/process.ts';
import { printResult } from '../report/output.ts';

/** The recipe does not say which Makefile it belongs to, and FIRST_MAKEFILE can give that file any name. */
function runningMakefile(fs: FileSystem, folder: string): string | undefined {
  const isOurs = (name: string) =>
    isFile(fs, join(folder, name)) &&
    fs.readStart(join(folder, name), 4096).includes('Makefile was written by modmake');
  if (isOurs('Makefile')) return 'Makefile';
  const names = fs.readDirectory(folder).map(({ name }) => name);
  return names.filter((name) => /make|\.mk$/i.test(name) && !/\.(old|aperl)$/.test(name)).find(isOurs);
}

async function makeAgain(makefile: string): Promise<void> {
  const { findMake } = await import('../../builders/makefile-pl/make.ts');
  const { name, argv = [name] } = findMake(process.env.MAKE ?? 'make', process.env);
  // Keep the settings from make's command line, but drop the job flags: this recipe has no access to make's jobserver.
  const flags = process.env.MAKEFLAGS?.replace(/(^| )(-j ?\d*|-J \S+|--jobserver-\S+)(?= |$)/g, '');
  const env = { ...process.env, MAKEFLAGS: flags, MODMAKE_REFILLING: '1' };
  const { status } = await runProcess([...argv, '-f', makefile, 'all'], { env, output: 'inherit' });
  if (status !== 0)
    throw new ModmakeError('step-failed', `${name} failed with status ${status}; nothing was installed`);
}

export async function refillBlib(): Promise<void> {
  const [fs, folder] = [new NodeFileSystem(), process.cwd()];
  const makefile = runningMakefile(fs, folder);
  // An author's `all` target may run the install step itself, which must not recurse.
  if (!makefile || process.env.MODMAKE_REFILLING) return;
  const tree = { fs, folder, makefile, env: process.env };
  const missing = removeStaleMarkers(tree);
  if (missing) {
    printResult(`Building again: ${missing} is missing\n`);
    await makeAgain(makefile);
  }
  requireCompleteBlib(tree);
}
