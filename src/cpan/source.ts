// The entry point of src/cpan/. The rest of the code is loaded only when a release is first looked up or fetched.

import type { MirrorSource } from './release.ts';
import type { ReleaseSourceOptions } from './source-options.ts';

export type { DownloadProgress, ReleaseSourceOptions } from './source-options.ts';
export type { MirrorSource };

export function openReleaseSource(options: ReleaseSourceOptions): MirrorSource {
  let opening: Promise<MirrorSource> | undefined;
  const client = () => (opening ??= import('./client.ts').then(({ openClient }) => openClient(options)));
  return {
    async *offers(module, range, vendorLast) {
      yield* (await client()).offers(module, range, vendorLast);
    },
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
