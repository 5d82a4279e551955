// The last check before anything is written. The solver went by indexes, META and the lockfile; this goes by the files.
import type { FileSystem } from '../fs/file-system.ts';
import { plainVersionIn } from '../installed/versions.ts';
import { type LibraryFile, libraryFilesOf } from '../jobs/built-files.ts';
import { fileOfModule } from '../jobs/installed-modules.ts';
import { isOwnFile } from '../meta/own-file.ts';
import { satisfies } from '../perl/version.ts';
import { describeRequirement, type Requirement } from '../solver/provider.ts';
import { ModmakeError } from '../support/errors.ts';
import type { BuiltOutcome, Goal, Outcome } from './goal.ts';

const MAX_PROBLEMS = 10;

/** What the file has in place of a version in the range. A `$VERSION` that takes code to work out is believed. */
function wrongVersionIn(
  file: LibraryFile,
  { range }: Requirement,
  stated: string | null | undefined,
): string | undefined {
  const source = file.read().toString('latin1');
  if (!/VERSION|^\s*package\s+\S+\s+v?\d/m.test(source)) return satisfies(undefined, range) ? undefined : 'no version';
  const start = `${source}\n`.slice(0, 8192).replace(/^package .*/gm, (line) => line.replaceAll(';', ';\n'));
  const version = plainVersionIn(start, file.name);
  if (version === undefined || satisfies(version, range)) return undefined;
  // The first version in a file may be another package's.
  return stated && satisfies(stated, range) && source.includes(stated) ? undefined : `version ${version}`;
}

function declares(files: readonly LibraryFile[], { facts }: BuiltOutcome, module: string): boolean {
  const outer = facts.packages[module]?.file;
  if (outer && !isOwnFile(module, outer)) return true;
  const declaration = new RegExp(String.raw`\bpackage(?:\s|#.*)+${module}(?![\w:])`);
  return files.some(({ name, read }) => name.endsWith('.pm') && declaration.test(read().toString('latin1')));
}

/** `outcomes` are all that will be installed or kept, in the order of installing. */
export function verifyRequirements(fs: FileSystem, goal: Goal, outcomes: readonly Outcome[]): void {
  // Where an install hook does all the work, there is no list of files.
  const built = outcomes.filter((outcome) => outcome.status === 'built').filter((outcome) => outcome.built.placement);
  const filesOf = new Map(built.map((outcome) => [outcome, libraryFilesOf(fs, outcome.built)]));
  const installed = new Map<string, { file: LibraryFile; from: BuiltOutcome }>();
  for (const [from, files] of filesOf) for (const file of files) installed.set(file.name, { file, from });

  const isOnlyReported = ({ release }: Outcome) =>
    goal.whenUnknown === 'report' || (goal.pathsAskNoSource && 'path' in release.origin);
  const dependants = outcomes.filter((outcome) => !isOnlyReported(outcome));
  const names = new Set(dependants.map(({ release }) => release.name));
  const problems = new Set<string>();
  const complain = (requirement: Requirement, problem: string) =>
    problems.add(`${requirement.requiredBy} requires ${describeRequirement(requirement)}, but ${problem}`);

  const ofReleases = dependants.flatMap(({ release, facts }) =>
    Object.entries(facts?.prerequisites.runtime ?? {}).map(([module, range]) => ({
      module,
      range,
      requiredBy: release.name,
    })),
  );
  for (const requirement of [...goal.requirements, ...ofReleases]) {
    const found = requirement.range === '0' ? undefined : installed.get(fileOfModule(requirement.module));
    if (!found || found.from.release.name === requirement.requiredBy) continue;
    const wrong = wrongVersionIn(found.file, requirement, found.from.provides[requirement.module]);
    if (wrong) complain(requirement, `${found.file.name} in ${found.from.release.name} has ${wrong}`);
  }
  for (const [outcome, files] of filesOf) {
    for (const requirement of outcome.meets) {
      const { module, requiredBy } = requirement;
      const counts = goal.requirements.includes(requirement) || names.has(requiredBy);
      if (!counts || installed.has(fileOfModule(module)) || declares(files, outcome, module)) continue;
      complain(requirement, `${outcome.release.name} does not install that module`);
    }
  }
  if (problems.size === 0) return;
  const lines = [
    'the built files do not meet every requirement, so nothing was installed:',
    ...[...problems].slice(0, MAX_PROBLEMS),
  ];
  throw new ModmakeError('unmet-requirement', lines.join('\n  '), {
    hint: "the index, the lock or the release's META is wrong about it; ask for another version of that release",
  });
}
