import { ArchiveFetcher } from './fetch/archives.ts';
import { ReleaseFinder } from './index/finder.ts';
import { MirrorIndexes } from './index/mirror-index.ts';
import type { FetchedRelease, MirrorSource, Release } from './release.ts';
import { CpanSession } from './session.ts';
import type { ReleaseSourceOptions } from './source-options.ts';

/** Builds a MirrorSource from a session, its indexes, an archive fetcher and a release finder. */
export function openClient(options: ReleaseSourceOptions): MirrorSource {
  const session = new CpanSession(options);
  const indexes = new MirrorIndexes(session);
  const archives = new ArchiveFetcher(session, indexes);
  const finder = new ReleaseFinder(session, indexes, archives);

  async function fetch({ origin, name, sha256, skipsVendor }: Release): Promise<FetchedRelease> {
    if (origin.kind === 'folder') return { path: origin.path };
    if (origin.kind === 'git') return (await import('./git/fetch-commit.ts')).fetchFromGit(session, origin, name);
    return archives.fetch(origin, sha256, skipsVendor);
  }

  return {
    async *offers(module, range, vendorLast) {
      const steps = finder.offers(module, range, vendorLast);
      const next = () => session.run(() => steps.next());
      for (let step = await next(); !step.done; step = await next()) yield step.value;
    },
    find: (module, range) => session.run(() => finder.find(module, range)),
    newest: (module) => session.run(() => finder.newest(module)),
    fetch: (release) => session.run(() => fetch(release)),
    async close() {
      await session.close();
      indexes.close();
    },
  };
}
