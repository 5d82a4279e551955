import type { FileSystem } from '../fs/file-system.ts';
import { systemErrorCode } from '../support/errors.ts';
import { describeDamage } from './contents.ts';
import type { Inventory } from './inventory.ts';
import type { InstalledModule } from './layout.ts';
import { expectedHash, readLastRecord, sha256 } from './records.ts';

export type FileState = 'intact' | 'missing' | 'changed' | 'unreadable';

export interface ModuleVerification {
  name: string;
  packlist: string;
  /** Changes can be found only with a `current` record. It is `stale` once another tool has reinstalled the module. */
  record: 'current' | 'stale' | 'none';
  missing: string[];
  changed: string[];
  unreadable: string[];
  /** What is wrong with the packlist. */
  damaged?: string;
}

/** Without `installedHash`, any file that exists counts as intact. */
export function stateOfFile(fs: FileSystem, path: string, installedHash: string | undefined): FileState {
  try {
    const kind = fs.stat(path)?.kind;
    if (kind === undefined) return 'missing';
    if (installedHash === undefined) return 'intact';
    return kind === 'file' && sha256(fs.readChunks(path)) === installedHash ? 'intact' : 'changed';
  } catch (error) {
    if (!systemErrorCode(error)) throw error;
    return 'unreadable';
  }
}

export function verifyModule(inventory: Inventory, module: InstalledModule): ModuleVerification {
  const { files, record, damage } = inventory.contents(module);
  const withoutRecord = () => (readLastRecord(inventory.fs, module) ? 'stale' : 'none');
  const result: ModuleVerification = {
    name: module.name,
    packlist: module.packlist,
    record: record ? 'current' : withoutRecord(),
    missing: [],
    changed: [],
    unreadable: [],
    ...(damage && { damaged: describeDamage(damage) }),
  };
  for (const path of files.toSorted()) {
    const state = stateOfFile(inventory.fs, path, record && expectedHash(inventory.fs, module, record, path));
    if (state !== 'intact') result[state].push(path);
  }
  return result;
}
