// Compares MANIFEST with the files on disk, and updates it.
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
import { findSkipped, type SkipOrigin } from './skip.ts';

/** A broken or circular symlink is neither a file nor a folder. */
function resolvedKind(fs: FileSystem, path: string): string | undefined {
  try {
    return fs.stat(path)?.kind;
  } catch (error) {
    if (systemErrorCode(error) === 'ELOOP') return undefined;
    throw error;
  }
}

/** Every file below a folder. Symlinks are followed, except to an ancestor folder. */
function findFiles(fs: FileSystem, folder: string, prefix = '', ancestors: readonly string[] = []): string[] {
  const realFolder = fs.realPath(folder);
  if (ancestors.includes(realFolder)) return [];
  return fs.readDirectory(folder).flatMap((entry) => {
    const path = join(folder, entry.name);
    const kind = entry.kind === 'symlink' ? resolvedKind(fs, path) : entry.kind;
    if (kind === 'directory') return findFiles(fs, path, `${prefix}${entry.name}/`, [...ancestors, realFolder]);
    return kind === 'file' ? [prefix + entry.name] : [];
  });
}

function missingFiles(fs: FileSystem, folder: string, lines: readonly ManifestLine[]): string[] {
  const isMissing = (name: string) => resolvedKind(fs, join(folder, name)) !== 'file';
  return listedNames(lines).filter(isMissing).sort(compareNames);
}

/** Matches a module's source, but not a copy made by an editor or a version control system. */
const MODULE = /^(?:lib\/(?!.*\/\.|\.)(?!(?:.*\/)?_darcs\/).*|\w+)\.(?:pm|pod|xs)$/;

interface ManifestComparison {
  /** Neither listed nor skipped. */
  unlisted: string[];
  /** Unlisted modules that only the default patterns skip: `\bCVS\b` also matches lib/CVS.pm. */
  hidden: string[];
  /** The skipped files, among those listed or on disk. */
  skipped: Map<string, SkipOrigin>;
}

function compare(fs: FileSystem, folder: string, lines: readonly ManifestLine[]): ManifestComparison {
  const listed = new Set(listedNames(lines));
  const others = findFiles(fs, folder).filter((name) => !listed.has(name));
  const skipped = findSkipped(fs, folder, [...listed, ...others.sort(compareNames)]);
  const isHiddenModule = (name: string) => skipped.get(name) === 'default' && MODULE.test(name);
  const hidden = others.filter(isHiddenModule);
  // A module that the author has listed stays, even if a default pattern matches it.
  for (const name of [...listed].filter(isHiddenModule)) skipped.delete(name);
  return { unlisted: others.filter((name) => !skipped.has(name)), hidden, skipped };
}

export function requireManifest(fs: FileSystem, folder: string): ManifestLine[] {
  const lines = readManifest(fs, folder);
  if (lines) return lines;
  throw new ModmakeError('no-manifest', `there is no MANIFEST in ${folder}`, {
    hint: 'run `modmake manifest` to list the files of the release',
  });
}

/** The files that MANIFEST lists but that do not exist. Undefined if there is no MANIFEST. */
export function findMissingManifestFiles(fs: FileSystem, folder: string): string[] | undefined {
  const lines = readManifest(fs, folder);
  return lines && missingFiles(fs, folder, lines);
}

export function checkManifest(fs: FileSystem, folder: string): { missing: string[]; unlisted: string[] } {
  const lines = requireManifest(fs, folder);
  return { missing: missingFiles(fs, folder, lines), unlisted: compare(fs, folder, lines).unlisted };
}

/** A warning for each source file that is in this folder but would be left out of the release. */
export function omissionWarnings(fs: FileSystem, folder: string): string[] {
  const { unlisted, hidden } = compare(fs, folder, readManifest(fs, folder) ?? []);
  const isSource = (name: string) => MODULE.test(name) || /^(?:lib|bin|script|share)\/|^t\/.*\.t$/.test(name);
  return [
    ...unlisted
      .filter(isSource)
      .map((name) => `${name} is left out of the release because it is not in MANIFEST; run \`modmake manifest\``),
    ...hidden.map((name) => `the default skip list keeps ${name} out of the release; add it to MANIFEST to include it`),
  ];
}

export function skippedFiles(fs: FileSystem, folder: string): string[] {
  return [...findSkipped(fs, folder, findFiles(fs, folder)).keys()].sort(compareNames);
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
 * A listed file that is missing stays listed, because a later step may generate it.
 */
export function updateManifest(fs: FileSystem, folder: string): { added: string[]; removed: string[] } {
  const existing = readManifest(fs, folder);
  const lines = existing ?? [];
  const { unlisted, skipped } = compare(fs, folder, lines);
  const isSkipped = (name: string) => skipped.has(name);
  const removed = listedNames(lines).filter(isSkipped).sort(compareNames);
  const added = [...unlisted, ...(existing ? [] : ['MANIFEST'])].sort(compareNames);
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
