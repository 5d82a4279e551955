// Opens what a run queries: the target perl, the installed modules and the cache. A folder built alone needs none.
import type { BuildContext } from '../builders/context.ts';
import { targetLocation, targetSearchPaths } from '../builders/target-library.ts';
import { BuildStore } from '../cache/builds.ts';
import { MachineInputs } from '../cache/fingerprint.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { chooseInterpreter } from '../perl/choose-interpreter.ts';
import { cacheRoot } from '../support/cache-folder.ts';
import type { JobNode } from './graph.ts';
import { InstalledModules, type InstalledScope } from './installed-modules.ts';
import { PrerequisiteView } from './prerequisite-view.ts';
import type { RunCache } from './release-cache.ts';
import type { ReleaseJob } from './release-job.ts';
import type { ScratchSpace } from './scratch-space.ts';
import { TargetPerl } from './target-perl.ts';

export interface RunLookups {
  perl: TargetPerl;
  cache: RunCache | undefined;
  installed: InstalledModules;
  viewFor(jobOf: (node: JobNode) => ReleaseJob): PrerequisiteView;
}

/** With --build-dir or --compile-commands the user wants to inspect the build, so the cache is not used. */
export function usesCache({ options, fs }: BuildContext): boolean {
  return options.cache !== false && !options.buildDir && !options.compileCommands && fs.constructor === NodeFileSystem;
}

export async function openLookups(
  context: BuildContext,
  installedScope: InstalledScope,
  space: ScratchSpace,
): Promise<RunLookups> {
  const { fs, env, options } = context;
  const root = usesCache(context) ? cacheRoot(env) : undefined;
  const perl = new TargetPerl(context, await chooseInterpreter(options.perl, options.targetConfig), root);
  const location = targetLocation(context);
  const target = await targetSearchPaths(context, location);
  const installed = new InstalledModules(fs, perl, installedScope, target.libraries);
  const cache = root && {
    store: new BuildStore(root),
    machineInputs: new MachineInputs(context, location, perl.identity),
    target: location,
  };
  const observeFile = cache ? cache.machineInputs.observe : undefined;
  const alwaysSeesTarget = installedScope !== 'core';
  return {
    perl,
    cache: cache || undefined,
    installed,
    viewFor: (jobOf) =>
      new PrerequisiteView({ context, installed, target, alwaysSeesTarget, observeFile, space, jobOf }),
  };
}
