// Prepares a release's source folder, and reads what can be known before the release is configured.
import { basename, join } from 'node:path';
import { STATE_FOLDER } from '../build/state-file.ts';
import type { BuildContext } from '../builders/context.ts';
import { buildFolderFor } from '../builders/folder.ts';
import type { FetchedRelease, Provides, Release } from '../cpan/release.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { filesBelow, isFile, removeTree } from '../fs/files.ts';
import type { Meta } from '../meta/meta.ts';
import type { ProvidedPackages } from '../meta/provides.ts';
import { distributionOfLocalName } from '../perl/release-name.ts';
import { ModmakeError } from '../support/errors.ts';

const HASH_NAME = /\/[0-9a-f]{64}$/;

/** A release for a path on this machine. `name` is the path as the user wrote it. */
export function localRelease(fs: FileSystem, name: string, resolved: string): Release {
  const kind = isFile(fs, resolved) ? 'archive' : 'folder';
  const distribution = distributionOfLocalName(basename(resolved).replace(/\.(tar\.\w+|t[gbx]z2?|zip|tar)$/i, ''));
  return { name, distribution, origin: { kind, path: resolved } };
}

export function requireLocalSource({ fs }: BuildContext, { name, origin }: Release): void {
  if (origin.kind !== 'folder' && origin.kind !== 'archive') return;
  if (!fs.stat(origin.path)) {
    const hint = /^\w+(-[A-Za-z]\w*)+$/.test(name)
      ? `if you mean a module, write ${name.replaceAll('-', '::')}`
      : undefined;
    throw new ModmakeError('no-distribution', 'there is no such folder or archive', { file: name, hint });
  }
  if (origin.kind === 'archive' && /^(Makefile\.(PL|mjs)|Build\.PL)$/.test(basename(origin.path))) {
    throw new ModmakeError('no-distribution', 'this is not an archive', { file: name, hint: 'give its folder' });
  }
}

/** The folder to build in. An archive is unpacked below `scratch()`. */
export async function prepareSourceFolder(
  context: BuildContext,
  release: Release,
  fetched: FetchedRelease,
  scratch: () => string,
): Promise<string> {
  const { kind } = release.origin;
  if (kind === 'folder' || kind === 'git') return buildFolderFor(context, fetched.path);
  const { unpackArchive } = await import('../archive/unpack.ts');
  const folder = await unpackArchive(fetched.path, join(scratch(), 'source')).catch((error) => {
    // A download is stored under its hash, which would tell the user nothing.
    if (!(error instanceof ModmakeError) || !HASH_NAME.test(fetched.path) || error.file !== fetched.path) throw error;
    throw new ModmakeError(error.code, `${release.name}: ${error.message}`, { hint: error.hint });
  });
  // If the author packed the state folder by mistake, its settings must not apply to this user.
  removeTree(context.fs, join(folder, STATE_FOLDER));
  return buildFolderFor(context, folder, fetched.path);
}

export function versionsOf(packages: ProvidedPackages): Provides {
  return Object.fromEntries(Object.entries(packages).map(([name, { version }]) => [name, version ?? null]));
}

/** The modules in lib/, by file name, which avoids reading each file. Undefined if the release may have others. */
export function modulesByLayout(fs: FileSystem, folder: string, meta: Meta | undefined): string[] | undefined {
  if (meta?.provides || fs.readDirectory(folder).some(({ name }) => /\.pm(\.PL)?$/.test(name))) return undefined;
  const names = filesBelow(fs, join(folder, 'lib')).flatMap((file) => /^(.+)\.pm(\.PL)?$/.exec(file)?.[1] ?? []);
  return names.length > 0 ? names.map((name) => name.replaceAll('/', '::')) : undefined;
}
