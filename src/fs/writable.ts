import { accessSync, constants } from 'node:fs';
import { ignoreSystemErrors } from '../support/errors.ts';

/** Whether the system would let this process write to a file or folder on the real disk. */
export function isWritable(path: string): boolean {
  return ignoreSystemErrors(() => accessSync(path, constants.W_OK) ?? true) ?? false;
}
