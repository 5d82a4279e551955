import { dirname, resolve } from 'node:path';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { isCoreFolder } from '../installed/core.ts';
import { type InstalledModule, moduleAt, realFolder, rootOf } from '../installed/layout.ts';
import { ModmakeError } from '../support/errors.ts';
import { type NewInstall, prepareNewInstall } from './plan/new-install.ts';
import { type OverwritePolicy, planInstall } from './plan/plan-install.ts';
import { INSTALL_ELSEWHERE } from './records/perllocal.ts';
import { type DestinationOptions, DestinationTree } from './transaction/destination-tree.ts';
import type { InstallRequest, InstallResult } from './types.ts';

export { filesToInstall } from './plan/source-files.ts';
export type { PerllocalEntry } from './records/perllocal.ts';
export type { DestinationOptions } from './transaction/destination-tree.ts';
export type { CpanMeta, InstallFile, InstallRequest, InstallResult, InstallTree } from './types.ts';

export interface InstallTogetherOptions extends DestinationOptions, OverwritePolicy {
  /** The final packlist paths of distributions to remove. Files that another distribution lists are kept. */
  removePacklists?: readonly string[] | undefined;
}

/** The installs and removals in one root, which form one transaction. */
interface RootGroup {
  destination: DestinationTree;
  home: string;
  newInstalls: NewInstall[];
  toRemove: InstalledModule[];
}

function destinationFor(own: DestinationOptions, shared: DestinationOptions, disk: NodeFileSystem): DestinationTree {
  return new DestinationTree({
    fs: shared.fs ?? own.fs ?? disk,
    destdir: shared.destdir || own.destdir,
    umask: shared.umask ?? own.umask,
    dryRun: shared.dryRun || own.dryRun,
    onNotice: shared.onNotice ?? own.onNotice,
  });
}

/**
 * Installs, upgrades, repairs and removes distributions, in one transaction for each root. If two distributions have
 * the same file, the later one wins. The options apply to every request. Results are in the order of the requests.
 */
export async function installTogether(
  requests: readonly InstallRequest[],
  options: InstallTogetherOptions = {},
): Promise<InstallResult[]> {
  const disk = new NodeFileSystem();
  const groups = new Map<string, RootGroup>();
  const realFolders = new Map<string, string>();
  function groupFor(destination: DestinationTree, home: string): RootGroup {
    const key = realFolder(destination.disk, destination.onDisk(rootOf(home)), realFolders);
    const group = groups.get(key) ?? { destination, home, newInstalls: [], toRemove: [] };
    groups.set(key, group);
    return group;
  }

  const newInstalls: NewInstall[] = [];
  for (const request of requests) {
    const newInstall = await prepareNewInstall(request, destinationFor(request, options, disk));
    newInstalls.push(newInstall);
    groupFor(newInstall.destination, newInstall.module.home).newInstalls.push(newInstall);
  }
  for (const packlist of options.removePacklists ?? []) {
    const [destination, module] = [destinationFor(requests[0] ?? {}, options, disk), moduleAt(resolve(packlist))];
    if (isCoreFolder(destination.view, dirname(module.packlist))) {
      throw new ModmakeError('core-module', "modmake does not remove Perl's core modules");
    }
    groupFor(destination, module.home).toRemove.push(module);
  }

  const results = new Map<NewInstall, InstallResult>();
  for (const { destination, home, ...work } of groups.values()) {
    const plan = (batchKey: object) => planInstall(batchKey, destination, work.newInstalls, work.toRemove, options);
    for (const [newInstall, result] of await destination.change(home, INSTALL_ELSEWHERE, plan)) {
      results.set(newInstall, result);
    }
  }
  return newInstalls.map((newInstall) => results.get(newInstall) ?? emptyResult());
}

function emptyResult(): InstallResult {
  return { written: [], unchanged: [], removed: [], libraryFolder: undefined };
}

/** Installs or upgrades one distribution from its blib, as one transaction. */
export async function installTrees(request: InstallRequest): Promise<InstallResult> {
  const [result = emptyResult()] = await installTogether([request]);
  return result;
}
