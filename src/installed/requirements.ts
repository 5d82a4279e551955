// The run-time requirements of installed modules, from modmake's records or cpanm's install metadata.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { groupBy } from '../support/collections.ts';
import { memoize } from '../support/memoize.ts';
import { type InstallMeta, listInstallMeta, MYMETA_JSON, readJson } from './install-meta.ts';
import type { InstalledModule } from './layout.ts';
import { readRecord } from './records.ts';

/** Returns a module's install metadata, newest first. */
export type InstallMetaFinder = (module: InstalledModule) => InstallMeta[];

export function createInstallMetaFinder(fs: FileSystem): InstallMetaFinder {
  const byModule = memoize((home) => groupBy(listInstallMeta(fs, home), (meta) => meta.module));
  return ({ home, name }) => byModule(home).get(name) ?? [];
}

/** The modules that an installed one requires, with their ranges. */
export function requirementsOf(
  fs: FileSystem,
  module: InstalledModule,
  installMetaOf: InstallMetaFinder,
): Record<string, unknown> {
  const record = readRecord(fs, module);
  const [meta] = record ? [] : installMetaOf(module);
  if (!meta) return record?.prerequisites ?? {};
  type RuntimePrereqs = { prereqs?: { runtime?: { requires?: Record<string, unknown> } } };
  return readJson<RuntimePrereqs>(fs, join(meta.folder, MYMETA_JSON))?.prereqs?.runtime?.requires ?? {};
}
