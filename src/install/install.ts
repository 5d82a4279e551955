import { dirname, resolve } from 'node:path';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { isCoreFolder } from '../installed/core.ts';
import { type InstalledModule, moduleAt, realFolder, rootOf } from '../installed/layout.ts';
import { ModmakeError } from '../support/errors.ts';
import { type Arrival, prepareArrival } from './arrival.ts';
import { Destination, type DestinationOptions } from './destination.ts';
import { INSTALL_ELSEWHERE } from './perllocal.ts';
import { type OverwritePolicy, planInstall } from './plan-install.ts';
import type { InstallRequest, InstallResult } from './request.ts';

export type { DestinationOptions } from './destination.ts';
export type { PerllocalEntry } from './perllocal.ts';
export type { CpanMeta, InstallFile, InstallRequest, InstallResult, InstallTree } from './request.ts';
export { filesToInstall } from './sources.ts';

export interface TogetherOptions extends DestinationOptions, OverwritePolicy {
  /** The final packlist paths of distributions to remove. Files that another distribution lists are kept. */
  removePacklists?: readonly string[] | undefined;
}

/** The installs and removals in one root, which form one transaction. */
interface Group {
  destination: Destination;
  home: string;
  arrivals: Arrival[];
  leaving: InstalledModule[];
}

function destinationFor(own: DestinationOptions, shared: DestinationOptions, disk: NodeFileSystem): Destination {
  return new Destination({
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
  options: TogetherOptions = {},
): Promise<InstallResult[]> {
  const disk = new NodeFileSystem();
  const groups = new Map<string, Group>();
  const realFolders = new Map<string, string>();
  function groupFor(destination: Destination, home: string): Group {
    const key = realFolder(destination.disk, destination.onDisk(rootOf(home)), realFolders);
    const group = groups.get(key) ?? { destination, home, arrivals: [], leaving: [] };
    groups.set(key, group);
    return group;
  }

  const arrivals: Arrival[] = [];
  for (const request of requests) {
    const arrival = await prepareArrival(request, destinationFor(request, options, disk));
    arrivals.push(arrival);
    groupFor(arrival.destination, arrival.module.home).arrivals.push(arrival);
  }
  for (const packlist of options.removePacklists ?? []) {
    const [destination, module] = [destinationFor(requests[0] ?? {}, options, disk), moduleAt(resolve(packlist))];
    if (isCoreFolder(destination.view, dirname(module.packlist))) {
      throw new ModmakeError('core-module', "Perl's core is never removed");
    }
    groupFor(destination, module.home).leaving.push(module);
  }

  const results = new Map<Arrival, InstallResult>();
  for (const { destination, home, ...work } of groups.values()) {
    const plan = (round: object) => planInstall(round, destination, work.arrivals, work.leaving, options);
    for (const [arrival, result] of await destination.change(home, INSTALL_ELSEWHERE, plan)) {
      results.set(arrival, result);
    }
  }
  return arrivals.map((arrival) => results.get(arrival) ?? nothingDone());
}

function nothingDone(): InstallResult {
  return { written: [], unchanged: [], removed: [], libraryFolder: undefined };
}

/** Installs or upgrades one distribution from its blib, as one transaction. */
export async function installTrees(request: InstallRequest): Promise<InstallResult> {
  const [result = nothingDone()] = await installTogether([request]);
  return result;
}
