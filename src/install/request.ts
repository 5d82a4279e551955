import type { Environment } from '../support/process.ts';
import type { DestinationOptions } from './destination.ts';
import type { PerllocalEntry } from './perllocal.ts';

export interface InstallTree {
  /** An absolute folder of blib. It need not exist. */
  from: string;
  /** The absolute final folder, without DESTDIR. */
  to: string;
  role: 'lib' | 'arch' | 'bin' | 'script' | 'man1' | 'man3' | 'other';
}

export interface InstallRequest extends DestinationOptions {
  /** NAME, such as `Foo::Bar`. */
  module: string;
  distribution?: string | undefined;
  version?: string | undefined;
  /** What it requires at run time: a version range for each module. */
  prerequisites?: Record<string, string> | undefined;
  perl: { version: string; archname: string; inc: readonly string[] };
  trees: readonly InstallTree[];
  /** The final path to write. Absent with NO_PACKLIST. */
  packlist?: string | undefined;
  /** Another place where an earlier install may have left its packlist. */
  previousPacklist?: string | undefined;
  /** Appended in the same transaction. */
  perllocal?: PerllocalEntry | undefined;
  /** UNINST=1: remove copies that perl would find before ours. */
  removeShadows?: boolean | undefined;
  /** Where INSTALL.SKIP is looked for. By default, the folder that holds blib. */
  sourceFolder?: string | undefined;
  env?: Environment | undefined;
}

/** Final paths of the distribution's own files. */
export interface InstallResult {
  written: string[];
  unchanged: string[];
  removed: string[];
  /** Where the modules went, if there were any. */
  libraryFolder: string | undefined;
}
