import type { Environment } from '../support/process.ts';

/** The progress of one download. The last event has `done` set, whether or not the download succeeded. */
export interface DownloadProgress {
  /** The file name to display. */
  name: string;
  /** Without credentials. */
  url: string;
  received: number;
  /** In bytes, if the server sent a length. */
  total: number | undefined;
  done: boolean;
}

export interface ReleaseSourceOptions {
  /** URLs and folders. Without any: those in MODMAKE_MIRROR, or else public CPAN. */
  mirrors?: readonly string[] | undefined;
  /** An application's `vendor/cache`, which is tried first. It need not exist. */
  vendorCache?: string | undefined;
  /** Do not use the network. */
  offline?: boolean | undefined;
  /** Check each mirror for a newer index, even if the cached one is still fresh. */
  refresh?: boolean | undefined;
  /** The cache's root folder. Without it, nothing is kept after `close`. */
  cache?: string | undefined;
  env: Environment;
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: DownloadProgress) => void) | undefined;
  onWarning?: ((message: string) => void) | undefined;
}
