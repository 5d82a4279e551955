import { rmSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { STATE_FOLDER } from '../../build/state-file.ts';
import { isFile } from '../../fs/files.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { Context } from '../context.ts';

/** Hands `work` the distribution's folder. An archive is unpacked for it, and removed afterwards. */
export async function withFolderOf<Result>(
  context: Context,
  source: string,
  work: (folder: string) => Promise<Result>,
): Promise<Result> {
  const path = resolve(source);
  if (!context.fs.stat(path)) {
    const isName = /^\w+(::\w+)+$|^https?:/.test(source);
    const hint = isName ? 'modmake downloads nothing: fetch the archive, and name that' : undefined;
    throw new ModmakeError('no-distribution', 'there is no such folder or archive', { file: source, hint });
  }
  if (!isFile(context.fs, path)) return work(path);
  if (/^Makefile\.(PL|mjs)$/.test(basename(path))) {
    throw new ModmakeError('no-distribution', 'this is not an archive', { file: source, hint: 'name its folder' });
  }
  const { makeScratchFolder } = await import('../../support/scratch.ts');
  const { unpackArchive } = await import('../../archive/unpack.ts');
  const scratch = makeScratchFolder();
  try {
    const folder = await unpackArchive(path, scratch.path);
    // Settings that were packed by mistake are the author's, not this user's.
    rmSync(join(folder, STATE_FOLDER), { recursive: true, force: true });
    return await work(folder);
  } catch (thrown) {
    const error = scratch.explain(thrown);
    // The folder is about to go, so the message names the archive.
    if (!(error instanceof ModmakeError) || !error.file?.startsWith(scratch.path)) throw error;
    throw new ModmakeError(error.code, error.message, { file: source, hint: error.hint, cause: error });
  } finally {
    scratch.remove();
  }
}
