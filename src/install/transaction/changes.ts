import { dirname } from 'node:path';
import type { Extent } from '../../fs/extents.ts';
import type { FileSystem } from '../../fs/file-system.ts';

export type FileContent = Buffer | { copyOf: string } | { read(): Buffer; extent?: Extent };

export interface FileWrite {
  path: string;
  content: FileContent;
  /** Defaults to the mode that the process's umask gives. */
  mode?: number | undefined;
  mtimeMs?: number | undefined;
  /** The mode of any parent folder that must be created. */
  folderMode?: number | undefined;
}

/** An edit to a shared log such as perllocal.pod; skipped if the file is not writable. Undefined means no file. */
export interface FileEdit extends Omit<FileWrite, 'content' | 'mtimeMs'> {
  edit(content: Buffer | undefined): Buffer | undefined;
}

/** A rename that changes only the case of a name. `from` is the old basename. */
export interface Respelling {
  path: string;
  from: string;
}

/** Everything that one transaction changes. It is applied completely or not at all. */
export interface TreeChanges {
  writes: FileWrite[];
  edits: FileEdit[];
  removals: string[];
  /** Folders to remove if they end up empty. */
  emptiedFolders: string[];
  respellings?: Respelling[] | undefined;
}

export const NO_CHANGES: Readonly<TreeChanges> = { writes: [], edits: [], removals: [], emptiedFolders: [] };

export function mergeChanges(all: readonly TreeChanges[]): TreeChanges {
  return {
    writes: all.flatMap(({ writes }) => writes),
    edits: all.flatMap(({ edits }) => edits),
    removals: all.flatMap(({ removals }) => removals),
    emptiedFolders: all.flatMap(({ emptiedFolders }) => emptiedFolders),
    respellings: all.flatMap(({ respellings = [] }) => respellings),
  };
}

/** Returns the same changes with `move` applied to every path. */
export function mapPaths(changes: TreeChanges, move: (path: string) => string): TreeChanges {
  return {
    writes: changes.writes.map((write) => ({ ...write, path: move(write.path) })),
    edits: changes.edits.map((edit) => ({ ...edit, path: move(edit.path) })),
    removals: changes.removals.map(move),
    emptiedFolders: changes.emptiedFolders.map(move),
    respellings: changes.respellings?.map(({ path, from }) => ({ path: move(path), from })),
  };
}

/** Runs the edits on the files' current content, and turns them into writes and removals. */
export function resolveEdits(fs: FileSystem, changes: TreeChanges): TreeChanges {
  const writes = [...changes.writes];
  const removals = [...changes.removals];
  const edited = new Map<string, { edit: FileEdit; before: Buffer | undefined; after: Buffer | undefined }>();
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

/** The folders that hold these files and their ancestors, stopping at the first that `accept` rejects. */
export function foldersAbove(files: readonly string[], accept: (folder: string) => boolean): string[] {
  const folders = new Set<string>();
  for (const file of files) {
    for (let folder = dirname(file); !folders.has(folder) && accept(folder); folder = dirname(folder)) {
      folders.add(folder);
    }
  }
  return [...folders];
}
