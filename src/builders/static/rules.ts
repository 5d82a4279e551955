// The differences between the releases of Module::Build::Tiny.
import { join, resolve } from 'node:path';
import { isFile } from '../../fs/files.ts';
import { readModuleVersion } from '../../perl/module-version.ts';
import { satisfies } from '../../perl/version.ts';
import type { BuildPlProject } from '../build-pl/project.ts';
import { type BuildContext, childEnvironment } from '../context.ts';
import type { StaticBuild } from './detect.ts';

export interface TinyRules {
  /** Only a file with POD gets a manual page, and `script/*.pod` is not installed as a script. */
  looksForPod: boolean;
  hasModuleShare: boolean;
  /** MYMETA says `dynamic_config` 0, and tests run with PERL_DL_NONLAZY. */
  isStrict: boolean;
}

/** cpanm's static install is a copy of this release. */
const OLDEST = '0.039';
const NEWEST = '0.053';
/** 0.040 and 0.041 lose most manual pages. */
const KNOWN = `>= ${OLDEST}, <= ${NEWEST}, != 0.040, != 0.041`;

function rulesOf(version: string): TinyRules {
  return {
    looksForPod: satisfies(version, '0.042'),
    hasModuleShare: satisfies(version, '0.044'),
    isStrict: satisfies(version, '0.053'),
  };
}

/** The version that Build.PL would load: null if it cannot be read, and undefined if none is installed. */
async function readInstalledTinyVersion(
  context: BuildContext,
  { folder, target }: BuildPlProject,
  library: string,
): Promise<string | null | undefined> {
  const added = (childEnvironment(context).PERL5LIB ?? '').split(':');
  const file = [...context.libraries, library, ...added, ...target.inc]
    .map((path) => resolve(folder, join(path, 'Module/Build/Tiny.pm')))
    .find((path) => isFile(context.fs, path));
  return file && readModuleVersion(context.fs, file, async () => null);
}

/** Returns the rules to follow, or why the real Module::Build::Tiny has to run. `library` is the target library. */
export async function rulesFor(
  context: BuildContext,
  project: BuildPlProject,
  staticBuild: StaticBuild,
  library: string,
): Promise<TinyRules | string> {
  if (staticBuild.rules === 'cpanm') return rulesOf(OLDEST);
  const minimum = staticBuild.tiny ?? '0';
  const installed = await readInstalledTinyVersion(context, project, library);
  if (installed === null) return 'modmake cannot read the version of Module::Build::Tiny';
  // If it is missing or too old, a CPAN client would install the newest release.
  const version = installed !== undefined && satisfies(installed, minimum) ? installed : NEWEST;
  if (!satisfies(version, minimum)) return `it needs Module::Build::Tiny ${minimum}, which modmake does not know`;
  return satisfies(version, KNOWN) ? rulesOf(version) : `modmake does not know Module::Build::Tiny ${version}`;
}
