// A record is what modmake stores about an install besides its packlist. The format is in docs/stored-formats.md.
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
  /** For each file that another module of the same transaction installed instead, that module's name. */
  overruledBy?: Record<string, string>;
  /** For each file written through a link, by path relative to the tree: the link's target. Absent in old records. */
  links?: Record<string, string>;
  /** The files behind a link that a repair had to skip, as paths relative to the tree. */
  notRepaired?: string[];
  /** The packlist has `relocate_as`: the files move with it. */
  relocatable?: true;
}

export function sha256(chunks: Iterable<Uint8Array>): string {
  const hash = process.getBuiltinModule('node:crypto').createHash('sha256');
  for (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}

/** Undefined if there is no readable file at the path. */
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

/** Lists the module and distribution of each record in a home, even a stale one. Reads only the start of each file. */
export function listRecords(fs: FileSystem, home: string): { module: InstalledModule; distribution: string }[] {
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

/** Rebases a record's paths if the module has been moved along with its relocatable perl. */
function rebaseRecord(fs: FileSystem, module: InstalledModule, record: InstallRecord): InstallRecord {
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

/** Reads the last record that modmake wrote, even if it is stale. Undefined if it is missing or damaged. */
export function readLastRecord(fs: FileSystem, module: InstalledModule): InstallRecord | undefined {
  try {
    const path = recordPath(module);
    const record = fs.stat(path)?.kind === 'file' ? JSON.parse(readText(fs, path)) : null;
    return isRecord(record) ? rebaseRecord(fs, module, record) : undefined;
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

/** The hash that a module's file should have. For an overruled file, the winning module's current record decides. */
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
