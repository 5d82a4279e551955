// `modmake vendor`: makes vendor/cache a mirror of the locked releases. Carton can install from it too.
import { basename, dirname, join } from 'node:path';
import { isArchiveName } from '../archive/names.ts';
import type { Context } from '../builders/context.ts';
import { formatIndex, writeIndex } from '../cpan/index-writer.ts';
import type { Fetched, Release, ReleaseSource } from '../cpan/release.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { filesBelow, isFile, isInside, writeFileAtomically } from '../fs/files.ts';
import { foldersAbove } from '../install/changes.ts';
import { removeIfEmpty } from '../install/recover.ts';
import { hashOfFile } from '../installed/records.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import type { Setting } from './inputs.ts';
import { withSyncLock } from './local.ts';
import { Lock } from './lock.ts';
import { readLocked } from './locked.ts';
import { lockedRelease, ownUrlOf } from './pins.ts';
import type { SourceChoices } from './request.ts';
import { settleStaged, stageFiles, withLock } from './saving.ts';
import { ELSEWHERE, openSource, vendoredPath } from './source.ts';
import { linkFinder, whyIndexIsForeign } from './vendor-ownership.ts';

export interface Vendored {
  releases: string[];
  /** Paths of archives. */
  added: string[];
  /** Archives that are not locked. They are removed only with `prune`. */
  unlocked: string[];
}

async function packed(checkout: string): Promise<Buffer> {
  const { create } = await import('tar');
  const filter = (path: string) => basename(path) !== '.git';
  return create({ cwd: dirname(checkout), gzip: true, portable: true, filter }, [basename(checkout)]).concat();
}

async function place(
  fs: FileSystem,
  release: Release,
  fetched: Fetched,
  path: string,
  isShared: boolean,
): Promise<boolean> {
  const isGit = release.origin.kind === 'git';
  if (isGit ? isFile(fs, path) : hashOfFile(fs, path) === fetched.sha256) return false;
  if (isShared && fs.lstat(path)) {
    const details = { file: path, hint: 'move it elsewhere, or give this application its own vendor/cache' };
    throw new ModmakeError(
      'shared-mirror',
      'this file differs from the locked archive, and is not replaced because others may use it',
      details,
    );
  }
  writeFileAtomically(fs, path, isGit ? await packed(fetched.path) : fs.readFile(fetched.path));
  return true;
}

type Checked = Fetched & { whyUnchecked?: string };

/** Describes a checkout for comparison: the target of each symlink, and the hash of each other file. */
function contentOf(fs: FileSystem, checkout: string): string {
  const names = filesBelow(fs, checkout).filter((name) => !name.split('/').includes('.git'));
  const describe = (path: string) => (fs.lstat(path)?.kind === 'symlink' ? fs.readLink(path) : hashOfFile(fs, path));
  return JSON.stringify(names.sort().map((name) => [name, describe(join(checkout, name))]));
}

/**
 * Fetches a release, and distrusts the vendored archive in two cases. A git archive with no hash yet is compared with
 * the repository. An archive from a URL is downloaded again if `update` has locked a different hash.
 */
async function fetchChecked({ fs, application }: Setting, source: ReleaseSource, release: Release): Promise<Checked> {
  const path = vendoredPath(application, release);
  const isStale = release.sha256 && ownUrlOf(release) && hashOfFile(fs, path) !== release.sha256;
  const fetched = await source.fetch(isStale ? { ...release, skipsVendor: true } : release);
  if (release.origin.kind !== 'git' || release.sha256 || !isFile(fs, path)) return fetched;
  const checkout = await source.fetch({ ...release, skipsVendor: true }).catch((error) => {
    if (!(error instanceof ModmakeError) || error.code === 'interrupted') throw error;
    return errorMessage(error);
  });
  if (typeof checkout === 'string') return { ...fetched, whyUnchecked: checkout };
  if (contentOf(fs, checkout.path) === contentOf(fs, fetched.path)) return fetched;
  throw new ModmakeError('checksum-mismatch', `its files differ from those of commit ${checkout.commit}`, {
    file: path,
    hint: 'remove it, and run `modmake vendor` again',
  });
}

/** Throws if any fetch fails, so that an incomplete vendor/cache is never mistaken for a complete one. */
async function fetchAll(releases: readonly Release[], fetch: (release: Release) => Promise<Checked>) {
  const results = await Promise.allSettled(releases.map(fetch));
  const errors = results.flatMap((result) => (result.status === 'rejected' ? [result.reason] : []));
  if (errors.length === 0) return results.flatMap((result) => (result.status === 'fulfilled' ? result.value : []));
  const [first] = errors;
  if (errors.length === 1 || !(first instanceof ModmakeError) || first.code === 'interrupted') throw first;
  const lines = [
    `${errors.length} locked releases could not be fetched, so nothing was changed:`,
    ...errors.map(errorMessage),
  ];
  throw new ModmakeError(first.code, lines.join('\n  '), { hint: first.hint });
}

type VendorOptions = SourceChoices & { prune?: boolean | undefined };

async function vendorLocked(context: Context, setting: Setting, choices: VendorOptions): Promise<Vendored> {
  const { application, fs } = setting;
  const { vendorCache } = application;
  const { saved, cpanfile, pins, lock } = await readLocked(setting);
  const releases = lock.entries.map((entry) => lockedRelease(lock, entry, pins));
  const paths = releases.map((release) => vendoredPath(application, release));
  const linkTo = linkFinder(fs, application.root);
  const whyForeign = whyIndexIsForeign(fs, application, linkTo, formatIndex(releases));
  const source = openSource(context, application, cpanfile, choices, false);
  const warn = (message: string) => context.report({ kind: 'warning', message });
  const added: string[] = [];
  const sums = new Map(lock.sums);
  try {
    for (const [index, fetched] of (
      await fetchAll(releases, (each) => fetchChecked(setting, source, each))
    ).entries()) {
      const [release, path, entry] = [releases[index] as Release, paths[index] as string, lock.entries[index]];
      if (await place(fs, release, fetched, path, Boolean(whyForeign || linkTo(path)))) added.push(path);
      const sha256 = fetched.sha256 ?? hashOfFile(fs, path);
      if (fetched.whyUnchecked) warn(`no hash was recorded for ${release.name}: ${fetched.whyUnchecked}`);
      else if (entry && sha256) sums.set(entry.pathname, sha256);
    }
  } finally {
    await source.close();
  }
  if (whyForeign)
    warn(
      `${vendorCache} may be a shared mirror, because ${whyForeign}; its index and its other archives were not changed`,
    );
  else writeIndex(vendorCache, releases, fs);
  await (await stageFiles(setting, saved, withLock(saved, lock, new Lock(lock.entries, sums)))).put();

  const present = (whyForeign ? [] : ['authors/id', ELSEWHERE]).flatMap((top) => {
    return filesBelow(fs, join(vendorCache, top)).map((name) => join(vendorCache, top, name));
  });
  const others = present.filter((path) => isArchiveName(path) && !paths.includes(path));
  const unlocked = others.filter((path) => !linkTo(path));
  const links = new Set(choices.prune ? others.flatMap((path) => linkTo(path) ?? []) : []);
  for (const link of links) warn(`${link}, so nothing is pruned there`);
  const going = choices.prune ? unlocked : [];
  for (const path of going) fs.removeFile(path);
  for (const folder of foldersAbove(going, (path) => isInside(path, vendorCache))
    .sort()
    .reverse())
    removeIfEmpty(fs, folder);
  return { releases: releases.map(({ name }) => name), added, unlocked };
}

/** Writes cpanfile.sums, so it takes the same file lock as a sync. */
export function vendor(context: Context, setting: Setting, choices: VendorOptions): Promise<Vendored> {
  return withSyncLock(context, setting.application, async () => {
    await settleStaged(context, setting, true);
    return vendorLocked(context, setting, choices);
  });
}
