// Installs a run's builds in one transaction, and then runs their install hooks.
import { isAbsolute, join, resolve } from 'node:path';
import type { FinishedBuild } from '../builders/builder.ts';
import type { BuildContext } from '../builders/context.ts';
import { installUmask, targetLocation, targetSearchPaths } from '../builders/target-library.ts';
import { writeFileAtomically } from '../fs/files.ts';
import type { InstallRequest, InstallResult } from '../install/install.ts';
import { INSTALL_JSON, installMetaFolder, MYMETA_JSON } from '../installed/install-meta.ts';
import { closeIdleStarters } from '../support/starter.ts';
import type { BuiltOutcome } from './goal.ts';

export interface Installation extends Omit<InstallResult, 'libraryFolder'> {
  module: string;
  version: string;
  /** With `make`, the lists leave out what the distribution's install hook did. */
  backend: 'direct' | 'make' | 'Build';
  /** The library folder that the modules were installed in, if it is known. */
  library?: string;
  /** The prefix of each of these paths on the disk. Empty without DESTDIR. */
  destdir: string;
  /** `library`, if perl does not search it. */
  outsideInc?: string;
}

/** The data needed to install a release. */
export type InstallableRelease = Pick<BuiltOutcome, 'release' | 'built' | 'cpanMeta'> & { fromCache?: boolean };

export interface CommittedRelease {
  outcome: InstallableRelease;
  installation: Installation;
  /** Set if the files were installed, but the install hook then failed. */
  hookError?: unknown;
}

export interface CommitOptions {
  /** The packlists of distributions to remove in the same transaction. */
  removePacklists?: readonly string[] | undefined;
  /** Refuse to overwrite a file that no packlist owns. */
  protectUnowned?: boolean | undefined;
  /** The packlists of releases that are installed again only to repair them. */
  repairPacklists?: readonly string[] | undefined;
  dryRun?: boolean | undefined;
  /** Called as soon as the transaction is done, before any install hook runs. */
  afterInstall?: (() => Promise<void>) | undefined;
  /** Wraps each install hook. It must call `run`. */
  aroundHook?: ((outcome: InstallableRelease, run: () => Promise<void>) => Promise<void>) | undefined;
}

const EMPTY_RESULT: InstallResult = { written: [], unchanged: [], removed: [], libraryFolder: undefined };

/** A build's `@INC` leaves out the target. The target's position in the user's PERL5LIB shows what would shadow it. */
function withUserLibraries(perl: FinishedBuild['perl'], env: BuildContext['env']): FinishedBuild['perl'] {
  const added = (env.PERL5LIB ?? '').split(':').filter(isAbsolute);
  const folders = added.flatMap((folder) => [join(folder, perl.archname), resolve(folder)]);
  return { ...perl, inc: [...new Set([...folders, ...perl.inc])] };
}

function installRequestFor(context: BuildContext, { built, cpanMeta }: InstallableRelease): InstallRequest | undefined {
  const { env } = context;
  const { placement, module, distribution, version, prerequisites, folder: sourceFolder } = built;
  const perl = withUserLibraries(built.perl, env);
  const identity = { module, distribution, version: version || undefined, prerequisites: prerequisites.runtime };
  return (
    placement && { ...placement, ...identity, perl, sourceFolder, env, cpanMeta, umask: installUmask(context, built) }
  );
}

/** Reads PERL5LIB again, as it may have been set after configuring. */
function installationOf(
  { env }: BuildContext,
  built: FinishedBuild,
  { libraryFolder, ...files }: InstallResult,
): Installation {
  const { module, version, backend, placement } = built;
  const destdir = placement?.destdir ?? '';
  const plain = placement?.trees.find(({ role }) => role === 'lib')?.to;
  if (!plain || !libraryFolder) return { module, version, backend, ...files, destdir };
  // Perl also searches the architecture folder below each folder in PERL5LIB.
  const library = libraryFolder === `${plain}/${built.perl.archname}` ? plain : libraryFolder;
  const added = (env.PERL5LIB ?? '').split(':').filter(Boolean);
  const searched = [...built.perl.inc, ...added.map((folder) => resolve(folder))];
  const isFound = destdir || searched.includes(library) || searched.includes(libraryFolder);
  return { module, version, backend, ...files, destdir, library, ...(!isFound && { outsideInc: library }) };
}

/** If two releases have the same main module and packlist, only the one named last is installed. */
function withoutReplaced({ report }: BuildContext, outcomes: readonly InstallableRelease[]): InstallableRelease[] {
  const keyOf = ({ built }: InstallableRelease) => `${built.module} ${built.placement?.packlist}`;
  const last = new Map(outcomes.map((outcome) => [keyOf(outcome), outcome]));
  return outcomes.filter((outcome) => {
    const winner = last.get(keyOf(outcome)) ?? outcome;
    const message = `${outcome.release.name} and ${winner.release.name} both contain ${outcome.built.module}; only ${winner.release.name} is installed, because it was given last`;
    if (winner !== outcome) report({ kind: 'warning', message });
    return winner === outcome;
  });
}

async function runHook(
  context: BuildContext,
  { hook, folder, module }: FinishedBuild,
  dryRun: boolean | undefined,
): Promise<void> {
  if (!hook) return;
  context.report({
    kind: 'stage',
    text: `${dryRun ? 'would run' : 'run'} the install hook of ${module}`,
    reason: hook.reason,
  });
  if (dryRun) return;
  const { runStreamed } = await import('../builders/programs.ts');
  const searchPaths = await targetSearchPaths(context, targetLocation(context, folder));
  const call = { argv: hook.argv, cwd: folder, env: hook.env, description: `run the install hook of ${module}` };
  await runStreamed({ ...context, ...searchPaths }, call);
}

/** If a hook does the whole install, the release is not in the transaction, so its install metadata is written here. */
function writeInstallMetaAfterHook(context: BuildContext, { built, cpanMeta }: InstallableRelease): void {
  const { base, isPrefix, destdir } = targetLocation(context);
  if (built.placement || !built.hook || !cpanMeta || !base || isPrefix) return;
  const folder = installMetaFolder(join(destdir + base, 'lib/perl5', built.perl.archname), cpanMeta.name);
  writeFileAtomically(context.fs, join(folder, MYMETA_JSON), cpanMeta.mymetaJson, 0o444);
  writeFileAtomically(context.fs, join(folder, INSTALL_JSON), cpanMeta.installJson, 0o444);
}

/** If this throws, nothing was changed. */
export async function commitBuilt(
  context: BuildContext,
  built: readonly InstallableRelease[],
  options: CommitOptions = {},
): Promise<CommittedRelease[]> {
  const { fs, report } = context;
  const toInstall = withoutReplaced(context, built);
  const requests = new Map(
    toInstall.flatMap((outcome) =>
      [installRequestFor(context, outcome) ?? []].flat().map((request) => [outcome, request]),
    ),
  );
  const { installTogether } = await import('../install/install.ts');
  context.signal?.throwIfAborted();
  // The starter processes can exit while the install waits for the disk.
  closeIdleStarters();
  const results = await installTogether([...requests.values()], {
    ...options,
    fs,
    onNotice: ({ kind, message }) => report(kind === 'warning' ? { kind, message } : { kind: 'stage', text: message }),
  });
  await options.afterInstall?.();
  const resultOf = new Map([...requests.keys()].map((outcome, index) => [outcome, results[index]]));

  const committed: CommittedRelease[] = [];
  for (const outcome of built) {
    const installation = installationOf(context, outcome.built, resultOf.get(outcome) ?? EMPTY_RESULT);
    try {
      // When several releases are installed, a hook's output is shown only if the hook fails.
      const quiet = {
        ...context,
        echo: undefined,
        report: (event: Parameters<typeof report>[0]) => event.kind === 'output' || report(event),
      };
      if (toInstall.includes(outcome)) {
        const run = () => runHook(built.length > 1 ? quiet : context, outcome.built, options.dryRun);
        await (outcome.built.hook && options.aroundHook ? options.aroundHook(outcome, run) : run());
        if (!options.dryRun) writeInstallMetaAfterHook(context, outcome);
      }
      committed.push({ outcome, installation });
    } catch (hookError) {
      committed.push({ outcome, installation, hookError });
    }
  }
  return committed;
}
