import { dirname, resolve } from 'node:path';
import type { FileStatus, FileSystem } from '../../fs/file-system.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { Environment } from '../../support/process.ts';

/** Where an action runs, whether it was started by a direct build or by a Makefile's recipe. */
export interface ActionLocation {
  fs: FileSystem;
  /** Absolute. The action's paths are relative to it. */
  folder: string;
  env: Environment;
}

export interface ActionSite extends ActionLocation {
  /** Runs a program in `folder` and returns its standard output. Throws on failure. `env` adds to the environment. */
  run(argv: readonly string[], input?: Uint8Array, env?: Environment): Promise<Buffer>;
}

export function statSource({ fs, folder }: ActionLocation, file: string): FileStatus {
  const status = fs.stat(resolve(folder, file));
  if (status?.kind === 'file') return status;
  throw new ModmakeError('missing-file', 'there is no such file, and no build step creates it', {
    file,
    hint: 'restore the file, or remove it from Makefile.PL',
  });
}

export function readSource(site: ActionLocation, file: string): Buffer {
  statSource(site, file);
  return site.fs.readFile(resolve(site.folder, file));
}

/** Removes the old output, which may be read-only, or creates its folder. Returns the output's absolute path. */
export function prepareOutput({ fs, folder }: ActionLocation, file: string): string {
  const path = resolve(folder, file);
  if (fs.lstat(path)) fs.removeFile(path);
  else fs.makeDirectory(dirname(path), 0o755);
  return path;
}
