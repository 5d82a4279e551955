// The door to src/cpan/. It loads nothing more until a release is looked up or fetched.
import type { Client } from './client.ts';
import type { SourceOptions } from './options.ts';
import type { Release, ReleaseSource } from './release.ts';

export type { DownloadProgress, SourceOptions } from './options.ts';

export interface MirrorSource extends ReleaseSource {
  /**
   * The newest release of the distribution that has the module, by an index that is up to date; undefined if no index
   * has it. `vendor/cache` holds what is locked, so it is asked last. `provides` may lack the module.
   */
  newest(module: string): Promise<Release | 'core' | undefined>;
}

export function openReleaseSource(options: SourceOptions): MirrorSource {
  let opening: Promise<Client> | undefined;
  const client = () => (opening ??= import('./client.ts').then(({ Client }) => new Client(options)));
  return {
    find: async (module, range) => (await client()).find(module, range),
    newest: async (module) => (await client()).newest(module),
    async fetch(release) {
      return release.origin.kind === 'folder' ? { path: release.origin.path } : (await client()).fetch(release);
    },
    async close() {
      await (await opening)?.close();
    },
  };
}
