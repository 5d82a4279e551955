import type { Environment } from '../support/process.ts';

/** How far one download has come. Each ends with an event that is `done`, whether or not it succeeded. */
export interface DownloadProgress {
  /** A file's name, for showing. */
  name: string;
  /** Without credentials. */
  url: string;
  received: number;
  /** In bytes, if the server said. */
  total: number | undefined;
  done: boolean;
}

export interface SourceOptions {
  /** URLs and folders. Without any: those in MODMAKE_MIRROR, or else public CPAN. */
  mirrors?: readonly string[] | undefined;
  /** An application's `vendor/cache`, which is asked first. It need not exist. */
  vendorCache?: string | undefined;
  /** Open no connection. */
  offline?: boolean | undefined;
  /** Ask each mirror whether its index has changed, even if it was asked a moment ago. */
  refresh?: boolean | undefined;
  /** The cache's root. Without it, nothing outlasts `close`. */
  cache?: string | undefined;
  env: Environment;
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: DownloadProgress) => void) | undefined;
  onWarning?: ((message: string) => void) | undefined;
}
