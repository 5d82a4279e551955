// Installs one folder or archive, without the solver. Its programs may prompt the user, and their output is shown live.
import type { BuildContext } from '../builders/context.ts';
import type { Release, ReleaseSource } from '../cpan/release.ts';
import { createJobNode } from '../jobs/graph.ts';
import { JobFactory, withBuildFolders } from '../jobs/job-factory.ts';
import { ModmakeError } from '../support/errors.ts';
import { commitBuilt, type Installation } from './commit-built.ts';

export function installAlone(
  context: BuildContext,
  release: Release,
  source: ReleaseSource,
  { test, dryRun }: { test?: boolean | undefined; dryRun?: boolean | undefined },
): Promise<{ installation: Installation; fromCache: boolean }> {
  return withBuildFolders(context, [release], async (lockedContext, space) => {
    const usesCache = release.origin.kind !== 'folder' && context.options.cache !== false;
    const lookups = usesCache
      ? await (await import('../jobs/lookups.ts')).openLookups(lockedContext, 'everything', space)
      : undefined;
    const node = createJobNode(release);
    const job = new JobFactory(lockedContext, space, lookups).create(lockedContext, node, {
      lastStage: test ? 'test' : 'build',
      isNamed: false,
      defersScan: false,
      installedInfo: undefined,
      undeclared: [],
      expandsBundle: () => false,
      fetch: source.fetch,
    });
    try {
      try {
        while (node.next !== 'done') node.next = await job.perform(node.next);
      } catch (error) {
        throw space.explain(error, release.name);
      }
      await space.finishDiscarding();
      const { built, fromCache } = job;
      const [committed] = await commitBuilt(lockedContext, built ? [{ release, built }] : [], { dryRun });
      if (!committed) throw new ModmakeError('not-installed', `${release.name} was not installed`);
      if (committed.hookError) throw committed.hookError;
      return { installation: committed.installation, fromCache };
    } finally {
      lookups?.cache?.store.close();
    }
  });
}
