// The few things in which the releases of Module::Build::Tiny differ.
import { join, resolve } from 'node:path';
import { isFile } from '../../fs/files.ts';
import { readModuleVersion } from '../../perl/module-version.ts';
import { satisfies } from '../../perl/version.ts';
import type { Project } from '../build-pl/project.ts';
import { type Context, childEnvironment } from '../context.ts';
import type { FixedBuild } from './recognise.ts';

export interface Rules {
  /** Only a file with POD gets a manual page, and `script/*.pod` gets nothing else. */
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

function rulesOf(version: string): Rules {
  return {
    looksForPod: satisfies(version, '0.042'),
    hasModuleShare: satisfies(version, '0.044'),
    isStrict: satisfies(version, '0.053'),
  };
}

/** The version that Build.PL would load: null if it cannot be told, and undefined if there is none. */
async function installedTiny(
  context: Context,
  { folder, target }: Project,
  library: string,
): Promise<string | null | undefined> {
  const added = (childEnvironment(context).PERL5LIB ?? '').split(':');
  const file = [...context.libraries, library, ...added, ...target.inc]
    .map((path) => resolve(folder, join(path, 'Module/Build/Tiny.pm')))
    .find((path) => isFile(context.fs, path));
  return file && readModuleVersion(context.fs, file, async () => null);
}

/** The rules to follow, or else why the real one has to run. `library` is the folder that modules are installed in. */
export async function rulesFor(
  context: Context,
  project: Project,
  fixed: FixedBuild,
  library: string,
): Promise<Rules | string> {
  if (fixed.rules === 'cpanm') return rulesOf(OLDEST);
  const least = fixed.tiny ?? '0';
  const installed = await installedTiny(context, project, library);
  if (installed === null) return 'the version of Module::Build::Tiny cannot be told';
  // In place of one that is missing or too old, a client would fetch the newest.
  const version = installed !== undefined && satisfies(installed, least) ? installed : NEWEST;
  if (!satisfies(version, least)) return `it needs Module::Build::Tiny ${least}, which modmake does not know`;
  return satisfies(version, KNOWN) ? rulesOf(version) : `modmake does not know Module::Build::Tiny ${version}`;
}
