// Install metadata: the files that cpanm, cpm and Carton keep for each release in HOME/.meta/DISTVNAME.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, readText, UNREACHABLE } from '../fs/files.ts';
import { splitReleaseNameWithoutTrial } from '../perl/release-name.ts';

export const INSTALL_JSON = 'install.json';
export const MYMETA_JSON = 'MYMETA.json';

export interface InstallMeta {
  folder: string;
  /** The module that the release's packlist is named after. */
  module: string | undefined;
  distribution: string;
  version: string | undefined;
}

export function installMetaFolder(home: string, release: string): string {
  return join(home, '.meta', release);
}

export function installMetaFiles({ folder }: InstallMeta): string[] {
  return [join(folder, MYMETA_JSON), join(folder, INSTALL_JSON)];
}

export function readJson<Shape>(fs: FileSystem, path: string): Shape | undefined {
  try {
    return JSON.parse(readText(fs, path)) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Newest first, because cpanm leaves the metadata of previous versions behind. */
export function listInstallMeta(fs: FileSystem, home: string): InstallMeta[] {
  const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(join(home, '.meta'))) ?? [];
  const metas = entries
    .filter(({ kind }) => kind === 'directory')
    .map(({ name: release }) => {
      const folder = installMetaFolder(home, release);
      const file = join(folder, INSTALL_JSON);
      const name = readJson<{ name?: unknown }>(fs, file)?.name;
      const module = typeof name === 'string' ? name : undefined;
      return {
        folder,
        module,
        ...splitReleaseNameWithoutTrial(release),
        mtimeMs: (module && fs.stat(file)?.mtimeMs) || 0,
      };
    });
  return metas.sort((left, right) => right.mtimeMs - left.mtimeMs);
}
