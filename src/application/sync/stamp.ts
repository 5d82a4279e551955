// stamp.json has digests of the last sync's inputs, and of the sizes and times of the files that it left. If both still
// match, a sync has nothing to do. This is only an optimization: without the stamp, a sync reads every file.
import { lstatSync, readdirSync, readFileSync, realpathSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { isInside, writeFileAtomically } from '../../fs/files.ts';
import { sha256 } from '../../installed/records.ts';
import type { PerlTarget } from '../../perl/interpreter.ts';
import { findRealPerl, perlIdentity } from '../../perl/real-perl.ts';
import { systemErrorCode } from '../../support/errors.ts';
import { modmakeVersion } from '../../support/package.ts';
import { findProgram } from '../../support/process.ts';
import { INSTALL_FOLDERS, syncFolderOf } from '../application.ts';
import type { ApplicationContext, ApplicationFiles } from '../application-files.ts';
import type { Cpanfile } from '../cpanfile/cpanfile.ts';
import type { BaseSyncOptions, SyncResult } from '../sync-types.ts';

const FORMAT = 1;

export interface SyncInputs {
  cpanfile: Cpanfile;
  saved: ApplicationFiles;
  options: BaseSyncOptions;
}

interface SyncStamp {
  format: number;
  /** The digest of the `SyncInputs`. */
  asked: string;
  /** A frozen sync may leave unused lockfile entries, which a normal sync would remove. */
  frozen: boolean;
  releases: string[];
  extraneous?: string[] | undefined;
  /** The perl's executable and core library folders. */
  perlPaths: string[];
  /** Relative to local/. */
  paths: string[];
  state: string;
}

function stampPath({ application }: ApplicationContext): string {
  return join(syncFolderOf(application), 'stamp.json');
}

export function removeStamp(appContext: ApplicationContext): void {
  if (appContext.fs.lstat(stampPath(appContext))) appContext.fs.removeFile(stampPath(appContext));
}

/** Avoids `interpreter()` if it can, because that loads more code than a sync with nothing to do needs. */
async function identityOfPerl({ interpreter }: ApplicationContext, choice: string | undefined): Promise<string> {
  const path = findProgram(choice ?? 'perl');
  if (!path) return perlIdentity(await interpreter());
  const { command, executable } = await findRealPerl(path);
  return perlIdentity({ kind: 'system', command: [command], executable });
}

/** Every option that changes what a sync installs must be in this digest. */
async function digestOfInputs(
  appContext: ApplicationContext,
  { cpanfile, saved, options: { without = [], perl } }: SyncInputs,
): Promise<string> {
  const declarations = cpanfile.declarations.map(({ line: _, options, ...rest }) => {
    return JSON.stringify([rest, Object.entries(options).sort()]);
  });
  // Two applications with identical files may share a library, and each must still record what it uses.
  const locations = [appContext.application.cpanfile, appContext.application.local];
  const settings = [modmakeVersion, locations, await identityOfPerl(appContext, perl), without.toSorted()];
  const files = [saved.snapshot, saved.sums].map((content) => content && sha256([content]));
  return sha256([Buffer.from(JSON.stringify([settings, files, declarations.sort()]))]);
}

/** Includes the ctime because, unlike the mtime, a program cannot set it back. */
function digestOfFileStamps(local: string, { paths, perlPaths }: Pick<SyncStamp, 'paths' | 'perlPaths'>): string {
  const numbers = new Float64Array(3 * (paths.length + perlPaths.length));
  const mayBeMissing = { throwIfNoEntry: false } as const;
  let at = 0;
  const addStatus = (status: ReturnType<typeof lstatSync> & {}) => {
    numbers[at++] = Number(status.size);
    numbers[at++] = Number(status.mtimeMs);
    numbers[at++] = Number(status.ctimeMs);
  };
  for (const status of perlPaths.map((path) => statSync(path, mayBeMissing))) if (status) addStatus(status);
  for (const path of paths) {
    const status = lstatSync(`${local}/${path}`, mayBeMissing);
    if (status) addStatus(status);
    else at += 3;
  }
  return sha256([new Uint8Array(numbers.buffer)]);
}

/** Lists recursively, and also adds the symbolic links that it finds to `links`. */
function pathsBelow(local: string, path: string, links: string[]): string[] {
  const entries = readdirSync(`${local}/${path}`, { withFileTypes: true });
  return entries.flatMap((entry) => {
    const inner = `${path}/${entry.name}`;
    if (entry.isSymbolicLink()) links.push(`${local}/${inner}`);
    return entry.isDirectory() ? [inner, ...pathsBelow(local, inner, links)] : inner;
  });
}

/** The names of the installed releases, if neither the inputs nor local/ have changed since the last sync. */
export async function releasesIfUnchanged(
  appContext: ApplicationContext,
  inputs: SyncInputs,
): Promise<Pick<SyncResult, 'releases' | 'extraneous'> | undefined> {
  try {
    const stamp: SyncStamp = JSON.parse(readFileSync(stampPath(appContext), 'utf8'));
    const { frozen, exact } = inputs.options;
    if (stamp.format !== FORMAT || (stamp.frozen && !frozen) || (stamp.extraneous && exact)) return undefined;
    const inputsMatch = stamp.asked === (await digestOfInputs(appContext, inputs));
    if (!inputsMatch || stamp.state !== digestOfFileStamps(appContext.application.local, stamp)) return undefined;
    return { releases: [...stamp.releases], ...(stamp.extraneous && { extraneous: [...stamp.extraneous] }) };
  } catch {
    // The stamp is missing or damaged, so a full sync is needed.
    return undefined;
  }
}

export interface FinishedSync {
  releases: string[];
  extraneous?: string[] | undefined;
  target: PerlTarget;
  /** Files that were intact at `checkedAt`. The builds may have taken minutes since then. */
  keptFiles: readonly string[];
  checkedAt: number;
}

export async function writeStamp(
  appContext: ApplicationContext,
  inputs: SyncInputs,
  finished: FinishedSync,
): Promise<void> {
  const { local } = appContext.application;
  const { path, config } = finished.target;
  try {
    const tops = INSTALL_FOLDERS.filter((name) =>
      statSync(join(local, name), { throwIfNoEntry: false })?.isDirectory(),
    );
    const links: string[] = [];
    const paths = [...INSTALL_FOLDERS, ...tops.flatMap((name) => pathsBelow(local, name, links))];
    // The stamp would not notice a change to the target of a link that points outside these folders.
    const isWatched = (real: string) => tops.some((name) => isInside(real, realpathSync(join(local, name))));
    if (!links.every((link) => isWatched(realpathSync(link)))) return;
    // A name that is not UTF-8 was decoded wrongly, so its file would always seem to be missing.
    if (paths.some((name) => name.includes('\ufffd'))) return;
    const watched = { paths, perlPaths: [path, config.privlibexp, config.archlibexp].flatMap((each) => each || []) };
    const state = digestOfFileStamps(local, watched);
    if (finished.keptFiles.some((file) => lstatSync(file).ctimeMs > finished.checkedAt + 1)) return;
    const digest = await digestOfInputs(appContext, inputs);
    const stamp: SyncStamp = {
      format: FORMAT,
      asked: digest,
      frozen: inputs.options.frozen ?? false,
      releases: finished.releases,
      extraneous: finished.extraneous,
      state,
      ...watched,
    };
    writeFileAtomically(appContext.fs, stampPath(appContext), JSON.stringify(stamp));
  } catch (error) {
    if (!systemErrorCode(error)) throw error;
  }
}
