// Copies that perl would load instead of the ones being installed.
import { isAbsolute, join } from 'node:path';
import { hashOfFile } from '../installed/records.ts';
import type { Arrival } from './arrival.ts';
import { type Joint, some } from './leftovers.ts';

/** The differing copies earlier in `@INC` that UNINST=1 removes. Warns of those that stay. `gone` is canonical. */
export function findShadows(
  { survey, wanted, warnings }: Joint,
  arrival: Arrival,
  gone: ReadonlySet<string>,
): string[] {
  const { request, module, sources, libraryFolder } = arrival;
  if (!libraryFolder || arrival.destination.isStaged) return [];
  const inc = request.perl.inc.filter((folder) => isAbsolute(folder)).map(survey.realFolder);
  const position = inc.indexOf(survey.realFolder(libraryFolder));
  if (position <= 0) return [];

  const shadows = [...new Set(inc.slice(0, position))].flatMap((folder) => {
    return sources.flatMap(({ libraryName, sha256 }) => {
      const path = libraryName && join(folder, libraryName);
      if (!path || !survey.isRemovable(path) || gone.has(path) || wanted.has(path)) return [];
      return (hashOfFile(survey.fs, path) ?? sha256) === sha256 ? [] : path;
    });
  });
  const neighbours = survey.neighboursOf(module.home, request.perl.inc);
  const core = shadows.filter((path) => neighbours.isCore(path));
  const others = shadows.filter((path) => !neighbours.isCore(path));
  const shadowing = (paths: string[]) => `${some(paths)}, earlier in @INC, will shadow ${module.name}`;
  if (core[0]) warnings.push(`${shadowing(core)}; Perl's core is never removed, so put ${libraryFolder} in PERL5LIB`);
  if (request.removeShadows) return others;
  if (others[0]) warnings.push(`${shadowing(others)}; install with UNINST=1 to remove such copies`);
  return [];
}
