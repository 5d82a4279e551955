// Compares MANIFEST with the files that are there, and brings it up to date.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { writeFileAtomically } from '../fs/files.ts';
import { ModmakeError, systemErrorCode } from '../support/errors.ts';
import {
  compareNames,
  formatManifest,
  listedNames,
  type ManifestLine,
  manifestLine,
  readManifest,
} from './manifest-file.ts';
import { loadSkipRule } from './skip.ts';

/** A link that leads nowhere, or round in a circle, is neither a file nor a folder. */
function kindBehindLinks(fs: FileSystem, path: string): string | undefined {
  try {
    return fs.stat(path)?.kind;
  } catch (error) {
    if (systemErrorCode(error) === 'ELOOP') return undefined;
    throw error;
  }
}

/** Every file below a folder. Links are followed, except back into a folder that holds them. */
function findFiles(fs: FileSystem, folder: string, prefix = '', ancestors: readonly string[] = []): string[] {
  const realFolder = fs.realPath(folder);
  if (ancestors.includes(realFolder)) return [];
  return fs.readDirectory(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    const kind = entry.kind === 'symlink' ? kindBehindLinks(fs, path) : entry.kind;
    if (kind === 'directory') return findFiles(fs, path, `${prefix}${entry.name}/`, [...ancestors, realFolder]);
    return kind === 'file' ? [prefix + entry.name] : [];
  });
}

function missingFiles(fs: FileSystem, folder: string, lines: readonly ManifestLine[]): string[] {
  const isMissing = (name: string) => kindBehindLinks(fs, join(folder, name)) !== 'file';
  return listedNames(lines).filter(isMissing).sort(compareNames);
}

function unlistedFiles(fs: FileSystem, folder: string, lines: readonly ManifestLine[]): string[] {
  const isSkipped = loadSkipRule(fs, folder);
  const listed = new Set(listedNames(lines));
  return findFiles(fs, folder)
    .filter((name) => !listed.has(name) && !isSkipped(name))
    .sort(compareNames);
}

export function requireManifest(fs: FileSystem, folder: string): ManifestLine[] {
  const lines = readManifest(fs, folder);
  if (lines) return lines;
  throw new ModmakeError('no-manifest', `there is no MANIFEST in ${folder}`, {
    hint: 'run `modmake manifest` to list the files of the release',
  });
}

/** The files that MANIFEST lists and that are not there. Undefined if there is no MANIFEST. */
export function missingFromKit(fs: FileSystem, folder: string): string[] | undefined {
  const lines = readManifest(fs, folder);
  return lines && missingFiles(fs, folder, lines);
}

export function checkManifest(fs: FileSystem, folder: string): { missing: string[]; unlisted: string[] } {
  const lines = requireManifest(fs, folder);
  return { missing: missingFiles(fs, folder, lines), unlisted: unlistedFiles(fs, folder, lines) };
}

export function skippedFiles(fs: FileSystem, folder: string): string[] {
  return findFiles(fs, folder).filter(loadSkipRule(fs, folder)).sort(compareNames);
}

/** Puts each of the sorted names after the last line that sorts before it, which keeps a sorted file sorted. */
function insertNames(lines: readonly ManifestLine[], names: readonly string[]): ManifestLine[] {
  const pending = [...names];
  const firstEntry = lines.findIndex(({ name }) => name !== undefined);
  const heading = firstEntry < 0 ? lines : lines.slice(0, firstEntry);
  const reversed: ManifestLine[] = [];
  for (const line of lines.slice(heading.length).reverse()) {
    while (line.name !== undefined && pending.length > 0 && compareNames(pending.at(-1) ?? '', line.name) > 0) {
      reversed.push(manifestLine(pending.pop() ?? ''));
    }
    reversed.push(line);
  }
  return [...heading, ...pending.map((name) => manifestLine(name)), ...reversed.reverse()];
}

/**
 * Adds the files that are new and removes those that are now skipped, leaving every other line as it is.
 * A listed file that is missing stays: it may be one that a later step makes.
 */
export function updateManifest(fs: FileSystem, folder: string): { added: string[]; removed: string[] } {
  const existing = readManifest(fs, folder);
  const lines = existing ?? [];
  const isSkipped = loadSkipRule(fs, folder);
  const removed = listedNames(lines).filter(isSkipped).sort(compareNames);
  const added = [...unlistedFiles(fs, folder, lines), ...(existing ? [] : ['MANIFEST'])].sort(compareNames);
  const unwritable = added.find((name) => /[\r\n]/.test(name));
  if (unwritable) {
    throw new ModmakeError('bad-file-name', `MANIFEST cannot list ${JSON.stringify(unwritable)}: it has a line break`, {
      hint: 'rename the file, or add a pattern for it to MANIFEST.SKIP',
    });
  }
  if (added.length > 0 || removed.length > 0) {
    const kept = lines.filter(({ name }) => name === undefined || !isSkipped(name));
    const path = join(folder, 'MANIFEST');
    writeFileAtomically(fs, path, formatManifest(insertNames(kept, added)), fs.stat(path)?.mode);
  }
  return { added, removed };
}
