import { join } from 'node:path';

/** This file and every bundle lie two folders below the package's root. */
export const packageRoot: string = join(import.meta.dirname, '..', '..');

/** The folder that goes first in `@INC` to make perl load modmake's ExtUtils::MakeMaker. */
export const perlLibrary: string = join(packageRoot, 'perl');

/** The command's launcher, which both sh and Node can run. */
export const launcherPath: string = join(packageRoot, 'bin', 'modmake');

/** The bundle made from `src/…/NAME.worker.ts`. */
export function workerPath(name: string): string {
  return join(packageRoot, 'dist', 'workers', `${name}.cjs`);
}

/** A test keeps this equal to the version in package.json. */
export const modmakeVersion: string = '0.3.0';
