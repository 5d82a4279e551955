// Which perl an installed module was built for.
import { basename } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, UNREACHABLE } from '../fs/files.ts';
import { type InstalledModule, rootOf } from './layout.ts';
import { readRecord } from './records.ts';

export interface PerlIdentity {
  version?: string | undefined;
  archname?: string | undefined;
}

const SHARED_OBJECT = /\/auto\/.*\.(?:so|bundle|dylib|dll)$/;
/** A compiled XS module contains the API version that it was built for as a string, which it passes to perl. */
const API_VERSION = /v(5\.\d+)\.\d+\0/;

export function findSharedObject(files: readonly string[]): string | undefined {
  return files.find((path) => SHARED_OBJECT.test(path));
}

function apiVersionIn(fs: FileSystem, sharedObject: string): string | undefined {
  let tail = '';
  for (const chunk of fs.readChunks(sharedObject)) {
    const text = tail + chunk.toString('latin1');
    const version = API_VERSION.exec(text)?.[1];
    if (version) return version;
    tail = text.slice(-16);
  }
  return undefined;
}

/** `5.36` for 5.36.1. Releases of one series load each other's compiled modules, given the same architecture. */
export function seriesOf(version: string | undefined): string | undefined {
  return /\d+\.\d+/.exec(version ?? '')?.[0];
}

/** Describes the perl a module was built for, if `perl` cannot load it. The series matters only for compiled code. */
export function describeOtherPerl(
  fs: FileSystem,
  perl: PerlIdentity,
  module: InstalledModule,
  sharedObject: string | undefined,
): string | undefined {
  const recorded = readRecord(fs, module)?.perl;
  const inObject = (path: string) => ignoringErrors([...UNREACHABLE, 'EISDIR'], () => apiVersionIn(fs, path));
  const version = recorded?.version || (sharedObject && inObject(sharedObject));
  const namedForArchitecture = rootOf(module.home) !== module.home && basename(module.home).includes('-');
  const archname = recorded?.archname || (namedForArchitecture ? basename(module.home) : undefined);
  const sameSeries = !sharedObject || !version || seriesOf(version) === seriesOf(perl.version);
  const sameArchitecture = !archname || archname === perl.archname;
  return sameSeries && sameArchitecture ? undefined : ['perl', version, archname].filter(Boolean).join(' ');
}
