// The last check before anything is written. The solver trusted indexes, META and the lockfile. This reads the files.
import type { FileSystem } from '../fs/file-system.ts';
import { plainVersionIn } from '../installed/versions.ts';
import { type LibraryFile, libraryFilesOf } from '../jobs/built-files.ts';
import { fileOfModule } from '../jobs/installed-modules.ts';
import { isOwnFile } from '../meta/own-file.ts';
import { satisfies } from '../perl/version.ts';
import { describeRequirement, type Requirement } from '../solver/provider.ts';
import { groupBy } from '../support/collections.ts';
import { ModmakeError } from '../support/errors.ts';
import type { BuiltOutcome, ReleaseOutcome, ResolveGoal } from './goal.ts';

const MAX_PROBLEMS = 10;

/** The versions that the file may have, most likely first. Empty if its `$VERSION` is computed by code. */
function versionsIn(file: LibraryFile, stated: string | null | undefined): (string | undefined)[] {
  const bytes = file.read();
  const start = `${bytes.toString('latin1', 0, 8192)}\n`.replace(/^package .*/gm, (line) =>
    line.replaceAll(';', ';\n'),
  );
  const version = plainVersionIn(bytes.length < 8192 ? start : start.slice(0, -1), file.name);
  // The first version in a file may belong to another package.
  if (version !== undefined) return stated && bytes.includes(stated) ? [version, stated] : [version];
  return /VERSION|^\s*package\s+\S+\s+v?\d/m.test(bytes.toString('latin1')) ? [] : [undefined];
}

function declaresPackage(files: readonly LibraryFile[], { info }: BuiltOutcome, module: string): boolean {
  const outer = info.packages[module]?.file;
  if (outer && !isOwnFile(module, outer)) return true;
  const declaration = new RegExp(String.raw`\bpackage(?:\s|#.*)+${module}(?![\w:])`);
  return files.some(({ name, read }) => name.endsWith('.pm') && declaration.test(read().toString('latin1')));
}

/** `outcomes` are all the releases that will be installed or kept, in install order. */
export function verifyRequirements(fs: FileSystem, goal: ResolveGoal, outcomes: readonly ReleaseOutcome[]): void {
  // If an install hook does the whole install, there is no list of files.
  const built = outcomes.filter((outcome) => outcome.status === 'built').filter((outcome) => outcome.built.placement);
  const filesOf = new Map(built.map((outcome) => [outcome, libraryFilesOf(fs, outcome.built)]));
  const installed = new Map<string, { file: LibraryFile; from: BuiltOutcome }>();
  for (const [from, files] of filesOf) for (const file of files) installed.set(file.name, { file, from });

  const isOnlyReported = ({ release }: ReleaseOutcome) =>
    goal.whenUnknown === 'report' || (goal.onlyReportsForPaths && 'path' in release.origin);
  const dependants = outcomes.filter((outcome) => !isOnlyReported(outcome));
  const names = new Set(dependants.map(({ release }) => release.name));
  const problems = new Set<string>();
  const addProblem = (requirement: Requirement, problem: string) =>
    problems.add(`${requirement.requiredBy} requires ${describeRequirement(requirement)}, but ${problem}`);

  const ofReleases = dependants.flatMap(({ release, info }) =>
    Object.entries(info?.prerequisites.runtime ?? {}).map(([module, range]) => ({
      module,
      range,
      requiredBy: release.name,
    })),
  );
  const ranged = [...goal.requirements, ...ofReleases].filter(({ range }) => range !== '0');
  for (const [module, requirements] of groupBy(ranged, (each) => each.module)) {
    const found = installed.get(fileOfModule(module));
    if (!found) continue;
    const [versions, { name }] = [versionsIn(found.file, found.from.provides[module]), found.from.release];
    for (const requirement of versions.length > 0 ? requirements : []) {
      if (name === requirement.requiredBy || versions.some((each) => satisfies(each, requirement.range))) continue;
      addProblem(
        requirement,
        `${found.file.name} in ${name} has ${versions[0] ? `version ${versions[0]}` : 'no version'}`,
      );
    }
  }
  for (const [outcome, files] of filesOf) {
    for (const requirement of outcome.meets) {
      const { module, requiredBy } = requirement;
      const isRelevant = goal.requirements.includes(requirement) || names.has(requiredBy);
      if (!isRelevant || installed.has(fileOfModule(module)) || declaresPackage(files, outcome, module)) continue;
      addProblem(requirement, `${outcome.release.name} does not install that module`);
    }
  }
  if (problems.size === 0) return;
  const lines = [
    'the built files do not meet every requirement, so nothing was installed:',
    ...[...problems].slice(0, MAX_PROBLEMS),
  ];
  throw new ModmakeError('unmet-requirement', lines.join('\n  '), {
    hint: "the index, the lockfile or the release's META is wrong about this module; require another version of that release",
  });
}
