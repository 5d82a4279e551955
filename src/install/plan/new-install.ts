// A distribution that is about to be installed, with everything that can be computed before taking the file lock.
import { join, resolve } from 'node:path';
import { isCoreFolder } from '../../installed/core.ts';
import { type InstalledModule, moduleAt, modulePath, PACKLIST, packlistPath } from '../../installed/layout.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { DestinationTree } from '../transaction/destination-tree.ts';
import type { InstallRequest } from '../types.ts';
import { findSources, folderFor, type SourceFile } from './source-files.ts';

export interface NewInstall {
  request: InstallRequest;
  destination: DestinationTree;
  module: InstalledModule;
  sources: readonly SourceFile[];
  libraryFolder: string | undefined;
}

/** Locates the module's home and packlist. With NO_PACKLIST, the packlist path is where it would have gone. */
function locateModule(request: InstallRequest): InstalledModule {
  const name = request.module;
  if (request.packlist === undefined) {
    const home = folderFor(request, 'arch') ?? folderFor(request, 'lib') ?? resolve(request.trees[0]?.to ?? '/');
    return { name, home, packlist: packlistPath(home, name) };
  }
  const packlist = resolve(request.packlist);
  const tail = join('/auto', modulePath(name), PACKLIST);
  return packlist.endsWith(tail) ? { name, packlist, home: packlist.slice(0, -tail.length) } : moduleAt(packlist);
}

export async function prepareNewInstall(request: InstallRequest, destination: DestinationTree): Promise<NewInstall> {
  const module = locateModule(request);
  if (module.packlist === join(module.home, PACKLIST) && isCoreFolder(destination.view, module.home)) {
    throw new ModmakeError('core-packlist', "this is the packlist of Perl's core, which is never rewritten", {
      file: module.packlist,
      hint: `write the packlist to ${packlistPath(module.home, request.module)}`,
    });
  }
  const release = request.cpanMeta?.name;
  if (release !== undefined && /^\.{0,2}$|[/\0]/.test(release)) {
    throw new ModmakeError('bad-release-name', `${JSON.stringify(release)} cannot be the name of a release`);
  }
  return { request, destination, module, ...(await findSources({ ...request, fs: destination.disk })) };
}
