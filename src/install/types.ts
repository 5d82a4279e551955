import type { Extent } from '../fs/extents.ts';
import type { Environment } from '../support/process.ts';
import type { PerllocalEntry } from './records/perllocal.ts';
import type { DestinationOptions } from './transaction/destination-tree.ts';

/** A file to install, described fully so that planning need not read it. */
export interface InstallFile {
  /** Its path below the tree's folder. */
  name: string;
  mode: number;
  mtimeMs: number;
  size: number;
  sha256: string;
  /** Called only when the file is written, one file at a time. */
  read(): Buffer;
  /** Where the content is in an open file, so that another thread can read it. */
  extent?: Extent;
}

/** A release's install metadata, which cpanm keeps in `ARCH/.meta/NAME`. */
export interface CpanMeta {
  /** DISTVNAME, such as `Foo-Bar-1.0`. */
  name: string;
  installJson: Buffer;
  mymetaJson: Buffer;
}

export interface InstallTree {
  /** An absolute folder of blib. It need not exist. */
  from: string;
  /** The absolute final folder, without DESTDIR. */
  to: string;
  role: 'lib' | 'arch' | 'bin' | 'script' | 'man1' | 'man3' | 'other';
  /** Exactly what to install. `from` is then not read, and INSTALL.SKIP does not apply. */
  files?: readonly InstallFile[] | undefined;
}

/** Where the files go, by role. Every `to` is a final path, without DESTDIR. */
export interface InstallPlacement {
  trees: InstallTree[];
  destdir: string;
  packlist?: string;
  previousPacklist?: string;
  perllocal?: PerllocalEntry;
  removeShadows: boolean;
  umask?: number | undefined;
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
  /** Another path at which a previous install may have left its packlist. */
  previousPacklist?: string | undefined;
  /** Appended in the same transaction. */
  perllocal?: PerllocalEntry | undefined;
  cpanMeta?: CpanMeta | undefined;
  /** UNINST=1: remove files that perl would load instead of the new ones. */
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
  /** The version that was installed before, if known. */
  previousVersion?: string;
}
