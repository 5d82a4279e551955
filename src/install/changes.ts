import { dirname } from 'node:path';
import type { FileKind, FileSystem } from '../fs/file-system.ts';
import { isInside } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Journal, Step } from './journal.ts';

export type Content = Buffer | { copyOf: string } | { read(): Buffer };

export interface Write {
  path: string;
  content: Content;
  /** By default, what the process's umask gives. */
  mode?: number | undefined;
  mtimeMs?: number | undefined;
  /** The mode of any folder that must be made for it. */
  folderMode?: number | undefined;
}

/** A change to a file that many installs share. No content, before or after, means no file. */
export interface Edit extends Omit<Write, 'content' | 'mtimeMs'> {
  edit(content: Buffer | undefined): Buffer | undefined;
}

/** What one transaction does: all of it, or none. */
export interface Changes {
  writes: Write[];
  edits: Edit[];
  removals: string[];
  /** Folders to remove if they end up empty. */
  emptiedFolders: string[];
}

export const NO_CHANGES: Readonly<Changes> = { writes: [], edits: [], removals: [], emptiedFolders: [] };

export function mergeChanges(all: readonly Changes[]): Changes {
  return {
    writes: all.flatMap(({ writes }) => writes),
    edits: all.flatMap(({ edits }) => edits),
    removals: all.flatMap(({ removals }) => removals),
    emptiedFolders: all.flatMap(({ emptiedFolders }) => emptiedFolders),
  };
}

/** The same changes, made to other paths. */
export function mapPaths(changes: Changes, move: (path: string) => string): Changes {
  return {
    writes: changes.writes.map((write) => ({ ...write, path: move(write.path) })),
    edits: changes.edits.map((edit) => ({ ...edit, path: move(edit.path) })),
    removals: changes.removals.map(move),
    emptiedFolders: changes.emptiedFolders.map(move),
  };
}

/** Runs the edits against the files as they are, leaving only writes and removals. */
export function resolveEdits(fs: FileSystem, changes: Changes): Changes {
  const writes = [...changes.writes];
  const removals = [...changes.removals];
  const edited = new Map<string, { edit: Edit; before: Buffer | undefined; after: Buffer | undefined }>();
  for (const edit of changes.edits) {
    const exists = fs.stat(edit.path) !== undefined;
    const path = exists ? fs.realPath(edit.path) : edit.path;
    const earlier = edited.get(path);
    const before = earlier || !exists ? earlier?.before : fs.readFile(path);
    edited.set(path, { edit, before, after: edit.edit(earlier ? earlier.after : before) });
  }
  for (const [path, { edit, before, after }] of edited) {
    if (before && !after) removals.push(path);
    if (!after || before?.equals(after)) continue;
    writes.push({ path, content: after, mode: fs.stat(path)?.mode ?? edit.mode, folderMode: edit.folderMode });
  }
  return { ...changes, writes, removals, edits: [] };
}

function inTheWay(path: string, what: string): ModmakeError {
  return new ModmakeError('in-the-way', `${what}, so nothing was installed`, { file: path, hint: 'move it away' });
}

function filesBelow(fs: FileSystem, folder: string): string[] {
  return fs.readDirectory(folder).flatMap(({ name, kind }) => {
    return kind === 'directory' ? filesBelow(fs, `${folder}/${name}`) : `${folder}/${name}`;
  });
}

/**
 * Orders the changes so that a running perl finds what it needs: new files come before the replaced ones
 * that may use them, and old files go last.
 */
export function planSteps(fs: FileSystem, changes: Changes): Pick<Journal, 'steps' | 'newFolders' | 'emptiedFolders'> {
  const removals = new Set(changes.removals);
  const steps: Record<Step['action'], Step[]> = { clear: [], add: [], replace: [], remove: [] };
  const newFolders: string[] = [];
  const workFolders = new Map<string, string>();

  function nearestExisting(folder: string): string {
    const known = workFolders.get(folder);
    if (known) return known;
    let nearest = folder;
    if (removals.has(folder) || fs.stat(folder)?.kind !== 'directory') {
      nearest = nearestExisting(dirname(folder));
      if (removals.delete(folder)) steps.clear.push({ action: 'clear', path: folder, workFolder: nearest });
      else if (fs.lstat(folder)) throw inTheWay(folder, 'this must be a folder and is not');
      newFolders.push(folder);
    }
    workFolders.set(folder, nearest);
    return nearest;
  }

  for (const { path } of changes.writes) {
    const workFolder = nearestExisting(dirname(path));
    const kind: FileKind | undefined = workFolder === dirname(path) ? fs.lstat(path)?.kind : undefined;
    if (kind === 'directory') {
      if (!filesBelow(fs, path).every((file) => removals.delete(file))) {
        throw inTheWay(path, 'a file must go where this folder is');
      }
      steps.clear.push({ action: 'clear', path, workFolder });
    }
    const action = kind === undefined || kind === 'directory' ? 'add' : 'replace';
    steps[action].push({ action, path, workFolder });
  }
  for (const path of removals) steps.remove.push({ action: 'remove', path, workFolder: dirname(path) });

  const cleared = (folder: string) => steps.clear.some(({ path }) => folder === path || isInside(folder, path));
  const emptiedFolders = [...new Set(changes.emptiedFolders)].filter((folder) => !cleared(folder));
  return { steps: Object.values(steps).flat(), newFolders, emptiedFolders: emptiedFolders.sort().reverse() };
}

/** The folders that hold these files, and their parents, for as long as `mayGo` allows. */
export function foldersAbove(files: readonly string[], mayGo: (folder: string) => boolean): string[] {
  const folders = new Set<string>();
  for (const file of files) {
    for (let folder = dirname(file); !folders.has(folder) && mayGo(folder); folder = dirname(folder)) {
      folders.add(folder);
    }
  }
  return [...folders];
}
