import { normalize } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile } from '../fs/files.ts';
import { damagedPacklistError } from '../packlist/format.ts';
import { readPacklist } from '../packlist/read.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import { type InstalledModule, moduleAt, modulePath, rootOf } from './layout.ts';
import { type InstallRecord, readRecord } from './records.ts';

export interface ModuleContents {
  files: string[];
  /** What is wrong with the packlist. `files` then holds what could still be read. */
  damage?: ModmakeError | undefined;
  record?: InstallRecord | undefined;
}

const NEEDS_NORMALIZING = /\/\/|\/\.\.\//;

function hasModuleBeside(fs: FileSystem, packlist: string): boolean {
  const { name, home } = moduleAt(packlist);
  return [home, rootOf(home)].some((folder) => isFile(fs, `${folder}/${modulePath(name)}.pm`));
}

/** The files that a packlist lists, without consulting the record. */
export function listedFiles(
  fs: FileSystem,
  { packlist, isPlainFile, text }: Pick<InstalledModule, 'packlist' | 'isPlainFile' | 'text'>,
): ModuleContents {
  try {
    if (!isPlainFile && !isFile(fs, packlist))
      return { files: [], damage: damagedPacklistError(packlist, 'it is not a file') };
    const entries = [...new Set(readPacklist(fs, packlist, true, text).map(({ path }) => path))];
    const files = entries
      .filter((path) => path[0] === '/')
      .map((path) => (NEEDS_NORMALIZING.test(path) ? normalize(path) : path));
    if (entries.length === 0 && hasModuleBeside(fs, packlist)) {
      return { files, damage: damagedPacklistError(packlist, 'it is empty, but the module is installed') };
    }
    const stray = entries.find((path) => path[0] !== '/');
    if (stray === undefined) return { files };
    return {
      files,
      damage: damagedPacklistError(packlist, `${JSON.stringify(stray.slice(0, 60))} is not an absolute path`),
    };
  } catch (error) {
    const damage = error instanceof ModmakeError ? error : damagedPacklistError(packlist, errorMessage(error));
    return { files: [], damage };
  }
}

/** A module's files: the exact names in its record if that is current, or else its packlist's. */
export function contentsOf(fs: FileSystem, module: InstalledModule): ModuleContents {
  const record = readRecord(fs, module);
  return record ? { files: Object.keys(record.files), record } : listedFiles(fs, module);
}

/** Formats a packlist error as one line of a warning. */
export function describeDamage(damage: ModmakeError): string {
  return `${damage.file}${damage.line ? `:${damage.line}` : ''}: ${damage.message}`;
}
