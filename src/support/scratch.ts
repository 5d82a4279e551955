import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { join } from 'node:path';

export interface ScratchFolder {
  path: string;
  remove(): void;
}

/** A private folder for this run's temporary files. */
export function makeScratchFolder(): ScratchFolder {
  const path = realpathSync(mkdtempSync(join(process.getBuiltinModule('node:os').tmpdir(), 'modmake-')));
  return { path, remove: () => rmSync(path, { recursive: true, force: true }) };
}
