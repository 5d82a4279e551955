// Warns about installed modules whose requirements a new version no longer meets.
import { findModules } from '../installed/discover.ts';
import { modulePath, placesOfModule } from '../installed/layout.ts';
import { requirementsOf } from '../installed/requirements.ts';
import { plainVersionIn, plainVersionOf } from '../installed/versions.ts';
import { satisfies } from '../perl/version.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Arrival } from './arrival.ts';
import type { Claim, Joint } from './leftovers.ts';
import type { Source } from './sources.ts';

/** The version of one module, which may differ from its distribution's. Undefined if perl is needed to compute it. */
function versionOf({ request, destination }: Arrival, name: string, { content, to }: Source): string | undefined {
  const stated =
    'copyOf' in content
      ? plainVersionOf(destination.disk, content.copyOf)
      : plainVersionIn(content.read().toString('latin1'), to);
  return stated ?? (name === request.module ? request.version : undefined);
}

function breaks(version: string, range: string): boolean {
  try {
    return !satisfies(version, range);
  } catch (error) {
    if (error instanceof ModmakeError) return false;
    throw error;
  }
}

/** `gone` holds the removed files. A module that moves between the library and architecture folders is fine. */
export function warnOfBrokenDependants(
  { survey, isGoing, warnings, wanted }: Joint,
  changed: readonly Arrival[],
  gone: ReadonlySet<string>,
): void {
  const isLost = (home: string, module: string) => {
    const paths = placesOfModule(home, module).map(survey.canonical);
    return paths.some((path) => gone.has(path)) && !paths.some((path) => wanted.has(path));
  };
  const providers = new Map<string | undefined, Claim>();
  for (const arrival of changed) {
    for (const source of arrival.sources) providers.set(source.libraryName, { arrival, source });
  }
  const homes = [...new Set(changed.map(({ module }) => module.home))];
  for (const dependant of findModules(survey.fs, homes)) {
    if (isGoing(dependant)) continue;
    const requirements = requirementsOf(survey.fs, dependant, (module) => survey.notesOnModule(module));
    for (const [name, range] of Object.entries(requirements)) {
      if (gone.size > 0 && isLost(dependant.home, name))
        warnings.push(`${name} is no longer part of its distribution, which breaks ${dependant.name}; install ${name}`);
      const provider = String(range) === '0' ? undefined : providers.get(`${modulePath(name)}.pm`);
      const version = provider && versionOf(provider.arrival, name, provider.source);
      if (version === undefined || !breaks(version, String(range))) continue;
      warnings.push(`${name} ${version} breaks ${dependant.name}, which requires ${name} ${range}`);
    }
  }
}
