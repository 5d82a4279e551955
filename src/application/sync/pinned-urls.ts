// For a `url` in authors/id/, or a `dist` with its own `mirror`, the lockfile stores only the path. The cpanfile may
// now name a different archive with the same path, such as a patched one. Only the archive's hash shows that.
import type { ReleaseSource } from '../../cpan/release.ts';
import { isFile } from '../../fs/files.ts';
import { ModmakeError } from '../../support/errors.ts';
import { libraryOf } from '../application.ts';
import { decodeText, parseApplicationCpanfile } from '../application-files.ts';
import { type Pin, pinFor, pinnedUrlOf, pinsOf } from '../cpanfile/pins.ts';
import { Lockfile } from '../lockfile/lockfile.ts';
import type { LockfileEntry } from '../lockfile/snapshot.ts';
import { vendoredPath } from '../vendor/vendored-source.ts';
import type { SyncState } from './state.ts';

/** Whether this command is the `add` that put the URL into the cpanfile. */
async function isNewlyAdded({ request, appContext, before }: SyncState, pin: Pin): Promise<boolean> {
  if (!request.edit) return false;
  const earlier = pinsOf(
    await parseApplicationCpanfile(appContext, decodeText(before.cpanfile)),
    appContext.application,
  );
  return !earlier.some(({ release }) => pinnedUrlOf(release) === pinnedUrlOf(pin.release));
}

/** Undefined if the download is not needed, or fails. The fetch for the release's build then reports any error. */
async function hashAtUrl(
  state: SyncState,
  pin: Pin,
  isNew: boolean,
  source: ReleaseSource,
): Promise<string | undefined> {
  const { fs, application } = state.appContext;
  const isFreshBundle = isFile(fs, vendoredPath(application, pin.release)) && !fs.stat(libraryOf(application));
  if (isFreshBundle && !isNew) return undefined;
  try {
    return (await source.fetch({ ...pin.release, skipsVendor: true })).sha256;
  } catch (error) {
    if (isNew || !(error instanceof ModmakeError) || error.code === 'interrupted') throw error;
    return undefined;
  }
}

function archiveMismatchError({ appContext }: SyncState, { name }: LockfileEntry, { module }: Pin): ModmakeError {
  const message = `the archive at the cpanfile's URL for ${module} is not the locked release ${name}: its SHA-256 differs`;
  return new ModmakeError('checksum-mismatch', message, {
    file: appContext.application.sums,
    hint: `if you trust the new archive, run \`modmake update ${module}\``,
  });
}

/** Drops the entries that `add` has given a different archive. Any other hash mismatch is an error. */
export async function checkPinnedUrls(state: SyncState, source: ReleaseSource): Promise<SyncState> {
  const { lockfile, pins, required, request } = state;
  const urlPins = pins.filter(
    ({ module, release }) =>
      release.origin.kind === 'mirror' && pinnedUrlOf(release) && required.some((each) => each.module === module),
  );
  if (request.frozen || urlPins.length === 0) return state;
  const [entries, sums] = [new Set(lockfile.entries), new Map(lockfile.sums)];
  for (const entry of lockfile.entries) {
    const pin = pinFor(entry, urlPins);
    if (!pin) continue;
    const isNew = await isNewlyAdded(state, pin);
    const found = await hashAtUrl(state, pin, isNew, source);
    if (!found || found === sums.get(entry.pathname)) continue;
    if (isNew) entries.delete(entry);
    else if (sums.has(entry.pathname)) throw archiveMismatchError(state, entry, pin);
    sums.set(entry.pathname, found);
  }
  return { ...state, lockfile: new Lockfile([...entries], sums) };
}
