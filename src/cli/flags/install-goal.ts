// Turns the arguments of `install` into a Goal.
import { join, resolve } from 'node:path';
import type { CpanfilePrerequisites } from '../../application/cpanfile/install-deps.ts';
import type { BuildContext } from '../../builders/context.ts';
import type { Release, ReleaseSource } from '../../cpan/release.ts';
import { isDirectory, isFile } from '../../fs/files.ts';
import { localRelease } from '../../jobs/source-folder.ts';
import type { ResolveGoal } from '../../resolve/goal.ts';
import type { Requirement } from '../../solver/provider.ts';
import { UsageError } from '../../support/errors.ts';

export interface GoalFlags {
  test?: boolean | undefined;
  deps?: boolean | undefined;
  depsOnly?: boolean | undefined;
  reinstall?: boolean | undefined;
  contained?: string | undefined;
}

/** What one argument asks to install. */
interface InstallArgument {
  release?: Release;
  requirements?: Requirement[];
  /** The releases that a cpanfile names with `dist`, `url` or `git`. */
  pinned?: Release[];
}

export const COMMAND_LINE = 'the command line';

const LOOKS_LIKE_PATH = /^(?:\.{0,2}\/|\.{1,2}$)|^[^:]*\/$/;

/** Keyed by the argument that names the cpanfile's folder. */
export type Cpanfiles = ReadonlyMap<string, CpanfilePrerequisites>;

export async function readCpanfiles(
  context: BuildContext,
  args: readonly string[],
  flags: GoalFlags,
): Promise<Cpanfiles> {
  const cpanfiles = new Map<string, CpanfilePrerequisites>();
  for (const arg of flags.deps || flags.depsOnly ? args : []) {
    const path = resolve(arg, 'cpanfile');
    if (!isDirectory(context.fs, resolve(arg)) || !isFile(context.fs, path)) continue;
    cpanfiles.set(
      arg,
      await (await import('../../application/cpanfile/install-deps.ts')).readPrerequisites(context, path),
    );
  }
  return cpanfiles;
}

/** An application has a cpanfile and nothing to build. For a distribution, only the cpanfile's pins are used. */
function readFolder(
  { fs }: BuildContext,
  arg: string,
  flags: GoalFlags,
  cpanfile: CpanfilePrerequisites | undefined,
): InstallArgument {
  const path = resolve(arg);
  const release = localRelease(fs, arg, path);
  if (!cpanfile) return { release };
  const { requirements, pinned } = cpanfile;
  if (!flags.depsOnly || ['Makefile.PL', 'Makefile.mjs', 'Build.PL'].some((name) => isFile(fs, join(path, name))))
    return { release, pinned };
  return {
    requirements: requirements.map((each) => (flags.reinstall ? { ...each, upgrade: 'unless-core' } : each)),
    pinned,
  };
}

async function readArgument(
  context: BuildContext,
  arg: string,
  flags: GoalFlags,
  source: ReleaseSource,
  cpanfiles: Cpanfiles,
): Promise<InstallArgument> {
  const isPath = LOOKS_LIKE_PATH.test(arg) || context.fs.stat(resolve(arg));
  const spec = isPath ? undefined : (await import('../../cpan/release-spec.ts')).parseSpec(arg);
  if (!spec) return readFolder(context, arg, flags, cpanfiles.get(arg));
  if ('release' in spec) return spec;
  const release = flags.depsOnly ? await source.find(spec.module, spec.range) : 'core';
  if (release !== 'core') return { release };
  // An installed bundle does not mean that the modules it lists are installed.
  const upgrade = flags.reinstall || spec.module.startsWith('Bundle::') ? 'always' : 'if-newer';
  return { requirements: [{ ...spec, requiredBy: COMMAND_LINE, upgrade }] };
}

export async function goalFor(
  context: BuildContext,
  args: readonly string[],
  flags: GoalFlags,
  source: ReleaseSource,
  cpanfiles: Cpanfiles,
): Promise<ResolveGoal> {
  if (flags.deps && flags.depsOnly)
    throw new UsageError('--deps and --deps-only cannot be used together', 'give one of them');
  const { fs } = context;
  const parsed = await Promise.all(args.map((arg) => readArgument(context, arg, flags, source, cpanfiles)));
  // One release for each source, even if it was named several times or by different paths.
  const identityOf = ({ origin }: Release) =>
    'path' in origin && fs.stat(origin.path) ? fs.realPath(origin.path) : JSON.stringify(origin);
  const distinct = (releases: Release[]) => [
    ...new Map(releases.map((release) => [identityOf(release), release])).values(),
  ];
  const named = distinct(parsed.flatMap(({ release }) => release ?? []));
  const requirements = parsed.flatMap((each) => each.requirements ?? []);
  const withPrerequisites = flags.deps || flags.depsOnly;
  const asksSource = withPrerequisites || requirements.length > 0 || named.some(({ origin }) => !('path' in origin));
  return {
    releases: [...named, ...distinct(parsed.flatMap(({ pinned = [] }) => pinned))],
    requirements,
    source,
    whenUnknown: asksSource ? 'find' : 'report',
    onlyReportsForPaths: !withPrerequisites,
    installedScope: flags.contained ? 'target' : 'everything',
    lastStage: flags.test ? 'test' : 'build',
    ...(flags.depsOnly && { prerequisitesOf: { releases: named, ...(flags.reinstall && { upgrade: 'unless-core' }) } }),
    keepGoing: true,
  };
}
