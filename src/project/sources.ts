import { mkdtempSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { isFile } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Context } from './context.ts';

/** Hands `work` the distribution's folder. An archive is unpacked for it, and removed afterwards. */
export async function withFolderOf<Result>(
  context: Context,
  source: string,
  work: (folder: string) => Promise<Result>,
): Promise<Result> {
  const path = resolve(source);
  if (!context.fs.stat(path))
    throw new ModmakeError('no-distribution', 'there is no such folder or archive', { file: source });
  if (!isFile(context.fs, path)) return work(path);
  const { tmpdir } = await import('node:os');
  const { unpackArchive } = await import('../archive/unpack.ts');
  const scratch = mkdtempSync(join(tmpdir(), 'modmake-'));
  try {
    return await work(await unpackArchive(path, scratch));
  } catch (error) {
    // The folder is about to go, so the message names the archive.
    if (!(error instanceof ModmakeError) || !error.file?.startsWith(scratch)) throw error;
    throw new ModmakeError(error.code, error.message, { file: source, hint: error.hint, cause: error });
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
