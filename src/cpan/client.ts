import { Archives } from './archives.ts';
import { Finder } from './finder.ts';
import { Indexes } from './indexes.ts';
import type { SourceOptions } from './options.ts';
import type { Fetched, MirrorSource, Release } from './release.ts';
import { Session } from './session.ts';

/** Builds a MirrorSource from a session, its indexes, an archive fetcher and a release finder. */
export function openClient(options: SourceOptions): MirrorSource {
  const session = new Session(options);
  const indexes = new Indexes(session);
  const archives = new Archives(session, indexes);
  const finder = new Finder(session, indexes, archives);

  async function fetch({ origin, name, sha256, skipsVendor }: Release): Promise<Fetched> {
    if (origin.kind === 'folder') return { path: origin.path };
    if (origin.kind === 'git') return (await import('./git.ts')).fetchFromGit(session, origin, name);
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
