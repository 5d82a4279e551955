// Warns about installed modules whose requirements a new version no longer meets.
import { findModules } from '../../installed/discover.ts';
import { moduleFilePaths, modulePath } from '../../installed/layout.ts';
import { requirementsOf } from '../../installed/requirements.ts';
import { plainVersionIn, plainVersionOf } from '../../installed/versions.ts';
import { satisfies } from '../../perl/version.ts';
import { ModmakeError } from '../../support/errors.ts';
import type { InstallPlanContext, NewFile } from './leftovers.ts';
import type { NewInstall } from './new-install.ts';
import type { SourceFile } from './source-files.ts';

/** The version of one module, which may differ from its distribution's. Undefined if perl is needed to compute it. */
function versionOf(
  { request, destination }: NewInstall,
  name: string,
  { content, to }: SourceFile,
): string | undefined {
  const stated =
    'copyOf' in content
      ? plainVersionOf(destination.disk, content.copyOf)
      : plainVersionIn(content.read().toString('latin1'), to);
  return stated ?? (name === request.module ? request.version : undefined);
}

function isOutOfRange(version: string, range: string): boolean {
  try {
    return !satisfies(version, range);
  } catch (error) {
    if (error instanceof ModmakeError) return false;
    throw error;
  }
}

/** `gone` holds the removed files. A module that moves between the library and architecture folders is fine. */
export function warnOfBrokenDependents(
  { scan, isOutgoing, warnings, newFiles }: InstallPlanContext,
  changed: readonly NewInstall[],
  gone: ReadonlySet<string>,
): void {
  const isLost = (home: string, module: string) => {
    const paths = moduleFilePaths(home, module).map(scan.canonical);
    return paths.some((path) => gone.has(path)) && !paths.some((path) => newFiles.has(path));
  };
  const providers = new Map<string | undefined, NewFile>();
  for (const newInstall of changed) {
    for (const source of newInstall.sources) providers.set(source.libraryName, { newInstall, source });
  }
  const homes = [...new Set(changed.map(({ module }) => module.home))];
  for (const dependent of findModules(scan.fs, homes)) {
    if (isOutgoing(dependent)) continue;
    const requirements = requirementsOf(scan.fs, dependent, (module) => scan.installMetaOfModule(module));
    for (const [name, range] of Object.entries(requirements)) {
      if (gone.size > 0 && isLost(dependent.home, name))
        warnings.push(`${name} is no longer part of its distribution, which breaks ${dependent.name}; install ${name}`);
      const provider = String(range) === '0' ? undefined : providers.get(`${modulePath(name)}.pm`);
      const version = provider && versionOf(provider.newInstall, name, provider.source);
      if (version === undefined || !isOutOfRange(version, String(range))) continue;
      warnings.push(`${name} ${version} breaks ${dependent.name}, which requires ${name} ${range}`);
    }
  }
}
