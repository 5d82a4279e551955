// Types and errors shared by the two ways of starting a program: starter.ts and spawn.ts.
import { accessSync, constants, statSync } from 'node:fs';
import { delimiter, resolve } from 'node:path';
import { adviceForTooManyOpenFiles, ModmakeError } from './errors.ts';

export type Environment = Readonly<Record<string, string | undefined>>;

export type Listener = (chunk: Buffer) => void;

export interface Launch {
  argv: readonly string[];
  cwd: string;
  env: Environment;
  /** `shared` is our own standard input. */
  stdin: Uint8Array | 'none' | 'shared';
  /** A number is one of our own descriptors. */
  stdout: Listener | 1 | 2;
  /** `merged` sends it to standard output. */
  stderr: Listener | 'merged' | 2;
  /** Without our terminal, in its own process group, so that stopping it also stops its children. */
  detached: boolean;
  /** Receives what the program writes to its descriptor 3. */
  onMessage: Listener | undefined;
}

export interface Running {
  /** Resolves when the program has exited, even if it has left children in the background. */
  status: Promise<number>;
  /** Writes to the program's descriptor 3. */
  answer(line: string): void;
  /** Sends SIGTERM, and SIGKILL after `SECONDS_BEFORE_FORCE`. */
  stop(): void;
}

export const SECONDS_BEFORE_FORCE = 3;

function isExecutableFile(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** The absolute path that the shell would run for `name`. */
export function findProgram(name: string, env: Environment = process.env): string | undefined {
  if (name.includes('/')) return isExecutableFile(name) ? resolve(name) : undefined;
  const folders = (env.PATH ?? '').split(delimiter);
  return folders.map((folder) => resolve(folder, name)).find(isExecutableFile);
}

const REASONS: Record<string, string> = {
  ENOENT: 'it was not found',
  EACCES: 'permission denied',
  EMFILE: 'too many open files',
  E2BIG: 'its arguments and environment are too long',
};

export function cannotStart(program: string, reason: string | undefined): ModmakeError {
  return new ModmakeError(
    adviceForTooManyOpenFiles(reason) ? 'too-many-open-files' : 'cannot-start',
    `cannot run ${program}: ${REASONS[reason ?? ''] ?? reason}`,
    {
      hint: adviceForTooManyOpenFiles(reason) ?? `check that ${program} is installed, executable and on PATH`,
    },
  );
}

export function cannotEnter({ argv, cwd }: Launch): ModmakeError {
  return new ModmakeError('cannot-enter', `cannot enter this folder to run ${argv[0]}`, { file: cwd });
}

/** A program may exit without reading all that we send it. Its exit status says whether that is a failure. */
export function ignoreHangUp(): void {}
