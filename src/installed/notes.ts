// Install metadata: the files that cpanm, cpm and Carton keep for each release in HOME/.meta/DISTVNAME.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, readText, UNREACHABLE } from '../fs/files.ts';

export const INSTALL_NOTE = 'install.json';
export const META_NOTE = 'MYMETA.json';

export interface Note {
  folder: string;
  /** The module that the release's packlist is named after. */
  module: string | undefined;
  distribution: string;
  version: string | undefined;
}

const NAME_AND_VERSION = [/^(.+)-(v?\.?\d[^-]*)(?:-[A-Za-z]\w*)?$/, /^(.+)_(v?\d[\d.]*)$/];

/** `Foo-Bar-1.0` is version 1.0 of Foo-Bar. */
export function splitRelease(name: string): Pick<Note, 'distribution' | 'version'> {
  const [, distribution = name, version] = NAME_AND_VERSION.map((form) => form.exec(name)).find(Boolean) ?? [];
  return { distribution, version };
}

export function noteFolder(home: string, release: string): string {
  return join(home, '.meta', release);
}

export function filesOfNote({ folder }: Note): string[] {
  return [join(folder, META_NOTE), join(folder, INSTALL_NOTE)];
}

export function readJson<Shape>(fs: FileSystem, path: string): Shape | undefined {
  try {
    return JSON.parse(readText(fs, path)) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Newest first, because cpanm leaves the metadata of previous versions behind. */
export function notesIn(fs: FileSystem, home: string): Note[] {
  const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(join(home, '.meta'))) ?? [];
  const notes = entries
    .filter(({ kind }) => kind === 'directory')
    .map(({ name: release }) => {
      const folder = noteFolder(home, release);
      const file = join(folder, INSTALL_NOTE);
      const name = readJson<{ name?: unknown }>(fs, file)?.name;
      const module = typeof name === 'string' ? name : undefined;
      return { folder, module, ...splitRelease(release), mtimeMs: (module && fs.stat(file)?.mtimeMs) || 0 };
    });
  return notes.sort((left, right) => right.mtimeMs - left.mtimeMs);
}
