// What installed modules need at run time, from our records or from the notes that cpanm keeps in HOME/.meta.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, readText, UNREACHABLE } from '../fs/files.ts';
import type { InstalledModule } from './layout.ts';
import { readRecord } from './records.ts';

function readJson<Shape>(fs: FileSystem, path: string): Shape | undefined {
  try {
    return JSON.parse(readText(fs, path)) ?? undefined;
  } catch {
    return undefined;
  }
}

/** Gives the folders of cpanm's notes on a module, newest first: it leaves those of earlier versions behind. */
export type NoteFinder = (module: InstalledModule) => string[];

function notesIn(fs: FileSystem, home: string): Map<string, string[]> {
  const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(join(home, '.meta'))) ?? [];
  const notes = entries.flatMap((entry) => {
    const folder = join(home, '.meta', entry.name);
    const file = join(folder, 'install.json');
    const name = entry.kind === 'directory' && readJson<{ name?: unknown }>(fs, file)?.name;
    return typeof name === 'string' ? [{ folder, name, mtimeMs: fs.stat(file)?.mtimeMs ?? 0 }] : [];
  });
  const byName = new Map<string, string[]>();
  for (const { name, folder } of notes.sort((left, right) => right.mtimeMs - left.mtimeMs)) {
    byName.set(name, [...(byName.get(name) ?? []), folder]);
  }
  return byName;
}

export function cpanmNoteFinder(fs: FileSystem): NoteFinder {
  const byHome = new Map<string, Map<string, string[]>>();
  return ({ home, name }) => {
    if (!byHome.has(home)) byHome.set(home, notesIn(fs, home));
    return byHome.get(home)?.get(name) ?? [];
  };
}

/** The names of the modules that an installed one requires. */
export function requirementsOf(fs: FileSystem, module: InstalledModule, notesOn: NoteFinder): string[] {
  const record = readRecord(fs, module);
  const [note] = record ? [] : notesOn(module);
  if (!note) return Object.keys(record?.prerequisites ?? {});
  const meta = readJson<{ prereqs?: { runtime?: { requires?: object } } }>(fs, join(note, 'MYMETA.json'));
  return Object.keys(meta?.prereqs?.runtime?.requires ?? {});
}
