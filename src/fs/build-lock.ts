import { join } from 'node:path';
import { systemErrorCode } from '../support/errors.ts';
import type { FileSystem } from './file-system.ts';

/** A folder that may not be written to is not built in, and needs no lock. */
export async function lockBuildFolder(fs: FileSystem, folder: string, onWait: () => void): Promise<() => void> {
  try {
    fs.makeDirectory(join(folder, '.modmake'));
    return await fs.lock(join(folder, '.modmake'), onWait);
  } catch (error) {
    if (!systemErrorCode(error)) throw error;
    return () => {};
  }
}
