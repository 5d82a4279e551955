import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, writeFileAtomically } from '../fs/files.ts';

export const STATE_FOLDER = '.modmake';
const FORMAT = 1;

/** A build tree's state can always be made again, so a damaged or foreign file counts as none. */
export function readState<State>(fs: FileSystem, folder: string, name: string): State | undefined {
  const path = join(folder, STATE_FOLDER, `${name}.json`);
  if (!isFile(fs, path)) return undefined;
  try {
    const stored = JSON.parse(fs.readFile(path).toString()) as { format?: number; state?: State } | null;
    return stored?.format === FORMAT ? stored.state : undefined;
  } catch (error) {
    if (error instanceof SyntaxError) return undefined;
    throw error;
  }
}

export function writeState<State>(fs: FileSystem, folder: string, name: string, state: State): void {
  writeFileAtomically(fs, join(folder, STATE_FOLDER, `${name}.json`), JSON.stringify({ format: FORMAT, state }));
}
