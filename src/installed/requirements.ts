// The run-time requirements of installed modules, from modmake's records or cpanm's install metadata.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { groupBy } from '../support/collections.ts';
import { memoize } from '../support/memoize.ts';
import type { InstalledModule } from './layout.ts';
import { META_NOTE, type Note, notesIn, readJson } from './notes.ts';
import { readRecord } from './records.ts';

/** Returns a module's install metadata, newest first. */
export type NoteFinder = (module: InstalledModule) => Note[];

export function cpanmNoteFinder(fs: FileSystem): NoteFinder {
  const byModule = memoize((home) => groupBy(notesIn(fs, home), (note) => note.module));
  return ({ home, name }) => byModule(home).get(name) ?? [];
}

/** The modules that an installed one requires, with their ranges. */
export function requirementsOf(fs: FileSystem, module: InstalledModule, notesOn: NoteFinder): Record<string, unknown> {
  const record = readRecord(fs, module);
  const [note] = record ? [] : notesOn(module);
  if (!note) return record?.prerequisites ?? {};
  type Meta = { prereqs?: { runtime?: { requires?: Record<string, unknown> } } };
  return readJson<Meta>(fs, join(note.folder, META_NOTE))?.prereqs?.runtime?.requires ?? {};
}
