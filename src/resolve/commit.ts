// Installs what a run has built, as one transaction, and then runs the authors' install rules.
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
  /** With `make`, the lists leave out what the author's own install rules did. */
  backend: 'direct' | 'make' | 'Build';
  /** The library folder that the modules went into, where that is known. */
  library?: string;
  /** What stands before each of these paths on the disk. Empty without DESTDIR. */
  destdir: string;
  /** `library`, if perl does not search it. */
  outsideInc?: string;
}

/** What it takes to install a release. */
export type Installable = Pick<BuiltOutcome, 'release' | 'built' | 'cpanMeta'> & { fromCache?: boolean };

export interface Committed {
  outcome: Installable;
  installation: Installation;
  /** The files are installed, and then the author's install rules failed with this. */
  hookError?: unknown;
}

export interface CommitOptions {
  /** Of distributions to remove in the same transaction. */
  removePacklists?: readonly string[] | undefined;
  /** Refuse to overwrite a file that no packlist owns. */
  protectUnowned?: boolean | undefined;
  /** Of releases that are installed again only to repair them. */
  repairPacklists?: readonly string[] | undefined;
  dryRun?: boolean | undefined;
  /** Called as soon as the transaction is done, before any install rules run. */
  afterInstall?: (() => Promise<void>) | undefined;
  /** Is handed the running of each release's install rules. */
  aroundHook?: ((outcome: Installable, run: () => Promise<void>) => Promise<void>) | undefined;
}

const NOTHING_DONE: InstallResult = { written: [], unchanged: [], removed: [], libraryFolder: undefined };

/** A build's `@INC` leaves out the target, whose place in the user's PERL5LIB tells what would shadow it. */
function withUsersLibraries(perl: FinishedBuild['perl'], env: BuildContext['env']): FinishedBuild['perl'] {
  const added = (env.PERL5LIB ?? '').split(':').filter(isAbsolute);
  const folders = added.flatMap((folder) => [join(folder, perl.archname), resolve(folder)]);
  return { ...perl, inc: [...new Set([...folders, ...perl.inc])] };
}

function requestFor(context: BuildContext, { built, cpanMeta }: Installable): InstallRequest | undefined {
  const { env } = context;
  const { placement, module, distribution, version, prerequisites, folder: sourceFolder } = built;
  const perl = withUsersLibraries(built.perl, env);
  const facts = { module, distribution, version: version || undefined, prerequisites: prerequisites.runtime };
  return (
    placement && { ...placement, ...facts, perl, sourceFolder, env, cpanMeta, umask: installUmask(context, built) }
  );
}

/** PERL5LIB is read again, as it may have been set since configuring. */
function installationOf(
  { env }: BuildContext,
  built: FinishedBuild,
  { libraryFolder, ...files }: InstallResult,
): Installation {
  const { module, version, backend, placement } = built;
  const destdir = placement?.destdir ?? '';
  const plain = placement?.trees.find(({ role }) => role === 'lib')?.to;
  if (!plain || !libraryFolder) return { module, version, backend, ...files, destdir };
  // Perl looks into the architecture's folder below any that PERL5LIB names.
  const library = libraryFolder === `${plain}/${built.perl.archname}` ? plain : libraryFolder;
  const added = (env.PERL5LIB ?? '').split(':').filter(Boolean);
  const searched = [...built.perl.inc, ...added.map((folder) => resolve(folder))];
  const isFound = destdir || searched.includes(library) || searched.includes(libraryFolder);
  return { module, version, backend, ...files, destdir, library, ...(!isFound && { outsideInc: library }) };
}

/** Of two releases of one distribution, the one named last is installed. */
function withoutReplaced({ report }: BuildContext, outcomes: readonly Installable[]): Installable[] {
  const placeOf = ({ built }: Installable) => `${built.module} ${built.placement?.packlist}`;
  const last = new Map(outcomes.map((outcome) => [placeOf(outcome), outcome]));
  return outcomes.filter((outcome) => {
    const winner = last.get(placeOf(outcome)) ?? outcome;
    const message = `${outcome.release.name} holds ${outcome.built.module} too; ${winner.release.name} was named later, and replaces it`;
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
    text: `${dryRun ? 'would run' : 'run'} the install rules of ${module}`,
    reason: hook.reason,
  });
  if (dryRun) return;
  const { runStreamed } = await import('../builders/programs.ts');
  const reach = await targetSearchPaths(context, targetLocation(context, folder));
  const call = { argv: hook.argv, cwd: folder, env: hook.env, description: `run the install rules of ${module}` };
  await runStreamed({ ...context, ...reach }, call);
}

/** Where the author's rules do all the installing, the transaction had no part to write cpanm's note in. */
function writeLateNote(context: BuildContext, { built, cpanMeta }: Installable): void {
  const { base, isPrefix, destdir } = targetLocation(context);
  if (built.placement || !built.hook || !cpanMeta || !base || isPrefix) return;
  const folder = installMetaFolder(join(destdir + base, 'lib/perl5', built.perl.archname), cpanMeta.name);
  writeFileAtomically(context.fs, join(folder, MYMETA_JSON), cpanMeta.mymetaJson, 0o444);
  writeFileAtomically(context.fs, join(folder, INSTALL_JSON), cpanMeta.installJson, 0o444);
}

/** If this throws, nothing was changed. */
export async function commitBuilt(
  context: BuildContext,
  built: readonly Installable[],
  options: CommitOptions = {},
): Promise<Committed[]> {
  const { fs, report } = context;
  const staying = withoutReplaced(context, built);
  const requests = new Map(
    staying.flatMap((outcome) => [requestFor(context, outcome) ?? []].flat().map((request) => [outcome, request])),
  );
  const { installTogether } = await import('../install/install.ts');
  context.signal?.throwIfAborted();
  // They end while the disk is waited for.
  closeIdleStarters();
  const results = await installTogether([...requests.values()], {
    ...options,
    fs,
    onNotice: ({ kind, message }) => report(kind === 'warning' ? { kind, message } : { kind: 'stage', text: message }),
  });
  await options.afterInstall?.();
  const resultOf = new Map([...requests.keys()].map((outcome, index) => [outcome, results[index]]));

  const committed: Committed[] = [];
  for (const outcome of built) {
    const installation = installationOf(context, outcome.built, resultOf.get(outcome) ?? NOTHING_DONE);
    try {
      // Among many, what a hook prints is of interest only if it fails.
      const quiet = {
        ...context,
        echo: undefined,
        report: (event: Parameters<typeof report>[0]) => event.kind === 'output' || report(event),
      };
      if (staying.includes(outcome)) {
        const run = () => runHook(built.length > 1 ? quiet : context, outcome.built, options.dryRun);
        await (outcome.built.hook && options.aroundHook ? options.aroundHook(outcome, run) : run());
        if (!options.dryRun) writeLateNote(context, outcome);
      }
      committed.push({ outcome, installation });
    } catch (hookError) {
      committed.push({ outcome, installation, hookError });
    }
  }
  return committed;
}
