import { dirname, resolve } from 'node:path';
import type { FileStatus, FileSystem } from '../../fs/file-system.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { Environment } from '../../support/process.ts';

/** Where an action works, whether the runner or a Makefile's recipe started it. */
export interface Place {
  fs: FileSystem;
  /** Absolute. The action's paths are relative to it. */
  folder: string;
  env: Environment;
}

export interface ActionSite extends Place {
  /** Runs a program there, and gives its standard output. A failure throws. `env` adds to the environment. */
  run(argv: readonly string[], input?: Uint8Array, env?: Environment): Promise<Buffer>;
}

export function sourceStatus({ fs, folder }: Place, file: string): FileStatus {
  const status = fs.stat(resolve(folder, file));
  if (status?.kind === 'file') return status;
  throw new ModmakeError('missing-file', 'there is no such file, and nothing in the build makes it', {
    file,
    hint: 'put it back, or take it out of Makefile.PL',
  });
}

export function readSource(site: Place, file: string): Buffer {
  sourceStatus(site, file);
  return site.fs.readFile(resolve(site.folder, file));
}

/** Clears the way for an output, which may be read-only, and gives its absolute path. */
export function makeRoomFor({ fs, folder }: Place, file: string): string {
  const path = resolve(folder, file);
  if (fs.lstat(path)) fs.removeFile(path);
  else fs.makeDirectory(dirname(path), 0o755);
  return path;
}
