// The journal lists what a transaction changes, and its file name gives the phase that has been reached:
//
//   journal.staging    New content is being written to hidden files, and old files are getting hidden backups.
//                      A new folder is filled inside a hidden staging folder, so that one rename moves all of it.
//                      Nothing visible has changed. To undo: remove the hidden files.
//   journal.applying   The hidden files are complete and synced, and are being renamed into place.
//                      To undo: rename the old files back, and remove the added files and folders.
//   journal.done       Everything is in place and synced. To finish: remove the backups and emptied folders.
import { basename, dirname, join, relative, resolve } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isInside } from '../../fs/files.ts';
import { foldCase } from '../../fs/spelling.ts';
import { createCanonicalizer, realFolder, treeOf } from '../../installed/layout.ts';
import { ModmakeError } from '../../support/errors.ts';

/** Format 1 staged the files of a new folder one by one, and cleared a folder by renaming it. */
const FORMAT = 2;
const PHASES = ['staging', 'applying', 'done'] as const;

export type JournalPhase = (typeof PHASES)[number];

export interface JournalStep {
  /** `clear` moves aside a file that blocks a new path. `clear-folder` removes a folder that `clear` steps emptied. */
  action: 'respell' | 'clear' | 'clear-folder' | 'add' | 'replace' | 'remove';
  path: string;
  /** For `respell`: the basename in its old case. */
  from?: string;
  /** For `clear-folder`: the mode with which a rollback recreates the folder. */
  mode?: number | undefined;
  /** Holds the step's hidden files. It is the nearest existing folder, so it is on the same file system as `path`. */
  workFolder: string;
}

export interface Journal {
  format: 1 | 2;
  id: string;
  /** Where the journal was written. */
  stateFolder: string;
  /** In the order in which they are applied. */
  steps: JournalStep[];
  /** Folders to make, parents first. */
  newFolders: string[];
  /** Folders to remove at the end if they are empty, children first. */
  emptiedFolders: string[];
}

export function journalPath(stateFolder: string, phase: JournalPhase): string {
  return join(stateFolder, `journal.${phase}`);
}

export function newJournal(
  stateFolder: string,
  plan: Pick<Journal, 'steps' | 'newFolders' | 'emptiedFolders'>,
): Journal {
  return { format: FORMAT, id: Math.random().toString(36).slice(2, 10), stateFolder, ...plan };
}

/** The hidden folder in which a work folder's new subfolders are filled. */
export function stagingFolderOf({ id }: Journal, workFolder: string): string {
  return `${workFolder === '/' ? '' : workFolder}/.modmake-${id}.new`;
}

/** Where a path inside a new folder is kept until that folder is renamed into place. */
export function pathInStagingFolder(journal: Journal, workFolder: string, path: string): string {
  return stagingFolderOf(journal, workFolder) + (workFolder === '/' ? path : path.slice(workFolder.length));
}

export function isInNewFolder({ action, path, workFolder }: JournalStep): boolean {
  return action === 'add' && path.includes('/', workFolder.length + 1);
}

/** The hidden file that holds a step's new content, or the backup of its old content. */
export function hiddenPath(journal: Journal, index: number, content: 'new' | 'old'): string {
  const step = journal.steps[index];
  if (step && journal.format > 1 && isInNewFolder(step))
    return pathInStagingFolder(journal, step.workFolder, step.path);
  return `${step?.workFolder}/.modmake-${journal.id}-${index}.${content}`;
}

export function writeJournal(fs: FileSystem, journal: Journal): void {
  const file = journalPath(journal.stateFolder, 'staging');
  fs.writeFile(file, '', 0o644);
  fs.writeFile(file, JSON.stringify({ ...journal, identity: fs.identityOfOwnFile(file) }));
}

export function phaseOfJournal(fs: FileSystem, stateFolder: string): JournalPhase | undefined {
  return PHASES.find((phase) => fs.lstat(journalPath(stateFolder, phase)));
}

/** Rebases the journal's paths, so that a tree that was copied, moved or unpacked from a DESTDIR recovers in place. */
function rebaseJournal(journal: Journal, stateFolder: string): Journal {
  const move = (path: string) => resolve(stateFolder, relative(journal.stateFolder, path));
  return {
    format: journal.format,
    id: journal.id,
    stateFolder,
    steps: journal.steps.map((step) => ({ ...step, path: move(step.path), workFolder: move(step.workFolder) })),
    newFolders: journal.newFolders.map(move),
    emptiedFolders: journal.emptiedFolders.map(move),
  };
}

type StoredJournal = Journal & { identity?: unknown };

function pathsIn({ steps, newFolders, emptiedFolders }: Journal): string[] {
  return [
    ...steps.flatMap(({ path, workFolder }) => [path, join(workFolder, 'hidden')]),
    ...newFolders,
    ...emptiedFolders,
  ];
}

function parseJournal(text: string): StoredJournal | undefined {
  try {
    const journal: StoredJournal = JSON.parse(text);
    const paths = [journal.stateFolder, ...pathsIn(journal)];
    const onlyRespells = journal.steps.every(({ path, from }) => !from || foldCase(from) === foldCase(basename(path)));
    return /^\w+$/.test(journal.id) && onlyRespells && paths.every((path) => path.startsWith('/'))
      ? journal
      : undefined;
  } catch {
    return undefined;
  }
}

/** Even a query runs recovery, so a copied journal or another user's must not touch anything outside its tree. */
function checkStaysInTree(fs: FileSystem, journal: Journal, file: string): void {
  const tree = realFolder(fs, treeOf(dirname(journal.stateFolder)));
  const outside = pathsIn(journal)
    .map(createCanonicalizer(fs))
    .find((path) => !isInside(resolve(path), tree));
  if (outside === undefined) return;
  const message = `this journal of an interrupted install is a copy or belongs to another user, and lists ${outside}, which is outside the install folder`;
  throw new ModmakeError('bad-journal', message, {
    file,
    hint: 'ask its owner to run modmake on the install folder; or remove this file, and reinstall what `modmake verify` reports',
  });
}

export function readJournal(fs: FileSystem, stateFolder: string, phase: JournalPhase): Journal {
  const file = journalPath(stateFolder, phase);
  const journal = parseJournal(fs.readFile(file).toString());
  // The process was interrupted while writing the journal, so it had not changed anything else yet.
  if (!journal && phase === 'staging')
    return newJournal(stateFolder, { steps: [], newFolders: [], emptiedFolders: [] });
  if (!journal || ![1, FORMAT].includes(journal.format)) {
    throw new ModmakeError('bad-journal', 'this journal of an interrupted install is damaged or has a newer format', {
      file,
      hint: 'run the modmake version that wrote it; or remove the journal, and reinstall what `modmake verify` reports',
    });
  }
  const moved = realFolder(fs, journal.stateFolder) !== realFolder(fs, stateFolder);
  const here = moved ? rebaseJournal(journal, stateFolder) : { ...journal, stateFolder };
  if (!journal.identity || journal.identity !== fs.identityOfOwnFile(file)) checkStaysInTree(fs, here, file);
  return here;
}
