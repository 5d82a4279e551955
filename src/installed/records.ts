// What modmake knows of an install beyond its packlist. The format is in docs/stored-formats.md.
import { dirname, join, relative, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, readText, UNREACHABLE } from '../fs/files.ts';
import { type InstalledModule, packlistPath, realFolder, rootOf, stateFolderOf } from './layout.ts';

const FORMAT = 1;

export interface InstallRecord {
  module: string;
  distribution: string | null;
  version: string | null;
  prerequisites: Record<string, string>;
  perl: { version: string; archname: string };
  /** The packlist as it was written; null after NO_PACKLIST. */
  packlist: { path: string; sha256: string; mtimeMs: number } | null;
  /** The exact name of each file, and its SHA-256. */
  files: Record<string, string>;
  /** For each file that another module of the same transaction had the last word on, that module. */
  overruledBy?: Record<string, string>;
  /** The target of the link that each file was written through, by its path below the tree. Earlier versions had none. */
  links?: Record<string, string>;
  /** The files behind a link that a repair had to leave as they were, by the same paths. */
  notRepaired?: string[];
  /** The packlist has `relocate_as`: the files move with it. */
  relocatable?: true;
}

export function sha256(chunks: Iterable<Uint8Array>): string {
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  for (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

/** Undefined if no file that we can read is there. */
export function hashOfFile(fs: FileSystem, path: string): string | undefined {
  return ignoringErrors(UNREACHABLE, () => (fs.stat(path)?.kind === 'file' ? sha256(fs.readChunks(path)) : undefined));
}

function recordPrefix(home: string): string {
  const architecture = relative(rootOf(home), home);
  return architecture && `${architecture}@`;
}

export function recordPath({ home, name }: InstalledModule): string {
  return join(stateFolderOf(home), 'records', `${recordPrefix(home)}${name.replace(/::|\//g, '+')}.json`);
}

const RECORD_START = /^\{\s*"format": 1,\s*"module": "([\w:]+)",\s*"distribution": "([^"\\]+)"/;

/** The module and distribution of each record in a home, stale or not, from its first lines alone. */
export function recordedIn(fs: FileSystem, home: string): { module: InstalledModule; distribution: string }[] {
  const [folder, prefix] = [join(stateFolderOf(home), 'records'), recordPrefix(home)];
  const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(folder)) ?? [];
  return entries.flatMap(({ name: file, kind }) => {
    if (kind !== 'file' || !file.startsWith(prefix)) return [];
    const start = ignoringErrors(UNREACHABLE, () => fs.readStart(`${folder}/${file}`, 1024));
    const [, name, distribution] = RECORD_START.exec(start ?? '') ?? [];
    return name && distribution ? { module: { name, home, packlist: packlistPath(home, name) }, distribution } : [];
  });
}

export function formatRecord(record: InstallRecord): string {
  return `${JSON.stringify({ format: FORMAT, ...record }, null, 1)}\n`;
}

function isTextMap(value: unknown): boolean {
  return typeof value === 'object' && value !== null && Object.values(value).every((item) => typeof item === 'string');
}

function isRecord(value: (Partial<InstallRecord> & { format?: unknown }) | null): value is InstallRecord {
  if (value?.format !== FORMAT) return false;
  const { files, prerequisites, overruledBy = {}, links = {}, notRepaired = [], perl, version, packlist } = value;
  return (
    [files, prerequisites, overruledBy, links].every(isTextMap) &&
    Array.isArray(notRepaired) &&
    [perl?.version, perl?.archname, version ?? ''].every((text) => typeof text === 'string') &&
    (packlist === null || typeof packlist?.path === 'string')
  );
}

/** The record of a module that may have moved with its perl, as it would have been written here. */
function relocated(fs: FileSystem, module: InstalledModule, record: InstallRecord): InstallRecord {
  if (!record.relocatable || !record.packlist || record.packlist.path === module.packlist) return record;
  const [from, to] = [dirname(record.packlist.path), realFolder(fs, dirname(module.packlist))];
  const move = (byPath: Record<string, string>) => {
    return Object.fromEntries(
      Object.entries(byPath).map(([path, value]) => [resolve(to, relative(from, path)), value]),
    );
  };
  const moved = { ...record, files: move(record.files), packlist: { ...record.packlist, path: module.packlist } };
  return record.overruledBy ? { ...moved, overruledBy: move(record.overruledBy) } : moved;
}

/** The last record that modmake wrote, whether or not it still holds. One that is damaged counts as none. */
export function readLastRecord(fs: FileSystem, module: InstalledModule): InstallRecord | undefined {
  try {
    const path = recordPath(module);
    const record = fs.stat(path)?.kind === 'file' ? JSON.parse(readText(fs, path)) : null;
    return isRecord(record) ? relocated(fs, module, record) : undefined;
  } catch {
    return undefined;
  }
}

/** Another tool that installs the module writes the packlist again, which changes at least its date. */
export function isCurrent(fs: FileSystem, module: InstalledModule, record: InstallRecord): boolean {
  const status = fs.stat(module.packlist);
  if (!record.packlist || !status) return !record.packlist && !status;
  return status.mtimeMs === record.packlist.mtimeMs && hashOfFile(fs, module.packlist) === record.packlist.sha256;
}

/** The module's record, unless it has gone stale. */
export function readRecord(fs: FileSystem, module: InstalledModule): InstallRecord | undefined {
  const record = readLastRecord(fs, module);
  return record && isCurrent(fs, module, record) ? record : undefined;
}

/** The hash that one of a module's files should have: the other module's, for as long as that has the last word. */
export function expectedHash(
  fs: FileSystem,
  { home }: InstalledModule,
  record: InstallRecord,
  path: string,
): string | undefined {
  const name = record.overruledBy?.[path];
  const winner = name === undefined ? undefined : readRecord(fs, { name, home, packlist: packlistPath(home, name) });
  return winner?.files[path] ?? record.files[path];
}

/** Even in a stale record, a file that still has its hash is one that modmake wrote. */
export function filesStillAsRecorded(fs: FileSystem, record: InstallRecord | undefined): string[] {
  return Object.entries(record?.files ?? {}).flatMap(([path, hash]) => (hashOfFile(fs, path) === hash ? path : []));
}
