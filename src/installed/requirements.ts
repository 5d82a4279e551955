// What installed modules need at run time, from our records or from the notes that cpanm keeps in HOME/.meta.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, readText, UNREACHABLE } from '../fs/files.ts';
import type { InstalledModule } from './layout.ts';
import { readRecord } from './records.ts';

export interface CpanmNote {
  folder: string;
  /** The module whose packlist it goes with. */
  name: string;
  mtimeMs: number;
}

function readJson<Shape>(fs: FileSystem, path: string): Shape | undefined {
  try {
    return JSON.parse(readText(fs, path)) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Newest first, as cpanm leaves the notes of earlier versions behind. */
export function cpanmNotes(fs: FileSystem, home: string): CpanmNote[] {
  const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(join(home, '.meta'))) ?? [];
  const notes = entries.flatMap((entry) => {
    const folder = join(home, '.meta', entry.name);
    const file = join(folder, 'install.json');
    const name = entry.kind === 'directory' && readJson<{ name?: unknown }>(fs, file)?.name;
    return typeof name === 'string' ? [{ folder, name, mtimeMs: fs.stat(file)?.mtimeMs ?? 0 }] : [];
  });
  return notes.sort((left, right) => right.mtimeMs - left.mtimeMs);
}

/** Makes a function that gives the names of the modules that an installed one requires. */
export function requirementsReader(fs: FileSystem): (module: InstalledModule) => string[] {
  const notesByHome = new Map<string, Map<string, CpanmNote>>();
  function noteFor({ home, name }: InstalledModule): CpanmNote | undefined {
    if (!notesByHome.has(home)) {
      const oldestFirst = cpanmNotes(fs, home).reverse();
      notesByHome.set(home, new Map(oldestFirst.map((note) => [note.name, note])));
    }
    return notesByHome.get(home)?.get(name);
  }
  return (module) => {
    const record = readRecord(fs, module);
    const note = record ? undefined : noteFor(module);
    if (!note) return Object.keys(record?.prerequisites ?? {});
    const meta = readJson<{ prereqs?: { runtime?: { requires?: object } } }>(fs, join(note.folder, 'MYMETA.json'));
    return Object.keys(meta?.prereqs?.runtime?.requires ?? {});
  };
}
