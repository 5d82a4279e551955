// Opens what a run queries: the target perl, the installed modules and the cache. A folder built alone needs none.
import type { BuildContext } from '../builders/context.ts';
import { targetLocation, targetSearchPaths } from '../builders/target-library.ts';
import { BuildStore } from '../cache/builds.ts';
import { Surroundings } from '../cache/facts.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { chooseInterpreter } from '../perl/choose-interpreter.ts';
import { cacheRoot } from '../support/cache-folder.ts';
import type { Node } from './graph.ts';
import { InstalledModules, type InstalledScope } from './installed-modules.ts';
import { PrerequisiteView } from './prerequisite-view.ts';
import type { ReleaseJob } from './release-job.ts';
import type { RunCache } from './reuse.ts';
import type { ScratchSpace } from './scratch-space.ts';
import { TargetPerl } from './target-perl.ts';

export interface Lookups {
  perl: TargetPerl;
  cache: RunCache | undefined;
  installed: InstalledModules;
  viewFor(jobOf: (node: Node) => ReleaseJob): PrerequisiteView;
}

/** With --build-dir or --compile-commands the user wants to inspect the build, so the cache is not used. */
export function usesCache({ options, fs }: BuildContext): boolean {
  return options.cache !== false && !options.buildDir && !options.compileCommands && fs.constructor === NodeFileSystem;
}

export async function openLookups(
  context: BuildContext,
  counts: InstalledScope,
  space: ScratchSpace,
): Promise<Lookups> {
  const { fs, env, options } = context;
  const root = usesCache(context) ? cacheRoot(env) : undefined;
  const perl = new TargetPerl(context, await chooseInterpreter(options.perl, options.targetConfig), root);
  const place = targetLocation(context);
  const target = await targetSearchPaths(context, place);
  const installed = new InstalledModules(fs, perl, counts, target.libraries);
  const cache = root && {
    store: new BuildStore(root),
    surroundings: new Surroundings(context, place, perl.identity),
    place,
  };
  const observeFile = cache ? cache.surroundings.observe : undefined;
  const targetCounts = counts !== 'core';
  return {
    perl,
    cache: cache || undefined,
    installed,
    viewFor: (jobOf) => new PrerequisiteView({ context, installed, target, targetCounts, observeFile, space, jobOf }),
  };
}
