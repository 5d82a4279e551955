// Packlists and records contain absolute paths. After local/ is moved, copied or restored elsewhere, they still list
// the files at the old location. Those files may still exist, and must not be counted as installed or be removed.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, isInside, withContent } from '../fs/files.ts';
import { bookkeeping } from '../install/bookkeeping.ts';
import { type Changes, mergeChanges, NO_CHANGES } from '../install/changes.ts';
import { Destination } from '../install/destination.ts';
import { realFolder } from '../installed/layout.ts';
import { filesOfNote, notesIn } from '../installed/notes.ts';
import { readLastRecord } from '../installed/records.ts';
import { formatPacklist } from '../packlist/format.ts';
import { toBytes } from '../support/bytes.ts';
import type { Copy } from './survey.ts';

const BASE = /^(.+?)\/(?:lib\/perl5|bin|man\/man\d)\//;

/** The INSTALL_BASE that a distribution was installed to, if it differs from `local`. */
function formerBase(fs: FileSystem, { files }: Copy, local: string): string | undefined {
  if (files.some((path) => isInside(path, local))) return undefined;
  const inLibrary = files.find((path) => path.includes('/lib/perl5/'));
  const base = inLibrary?.slice(0, inLibrary.lastIndexOf('/lib/perl5/')) ?? BASE.exec(files[0] ?? '')?.[1];
  const realLibrary = (top: string) => realFolder(fs, join(top, 'lib', 'perl5'));
  return base && realLibrary(base) !== realLibrary(local) ? base : undefined;
}

function changesFor(destination: Destination, copy: Copy, from: string, to: string): Changes {
  const { view: fs } = destination;
  const { module } = copy;
  const moved = (paths: readonly string[]) => {
    return paths
      .filter((path) => isInside(path, from))
      .map((path) => [path, join(to, path.slice(from.length))] as const);
  };
  const files = moved(copy.files).map(([, path]) => path);
  const record = readLastRecord(fs, module);
  const hashes = moved(Object.keys(record?.files ?? {})).map(([old, path]) => [path, record?.files[old]]);
  // Copying a tree without its file times makes a record look stale, though it is still correct.
  const writes =
    record && Object.keys(record.files).sort().join() === copy.files.toSorted().join()
      ? bookkeeping(destination, module, { ...record, files: Object.fromEntries(hashes) }, record.packlist !== null)
      : [
          {
            path: module.packlist,
            content: toBytes(formatPacklist(new Map(files.map((path) => [path, undefined])))),
            mtimeMs: fs.stat(module.packlist)?.mtimeMs,
          },
        ];
  // A distribution whose files contain the old path must be rebuilt. Removing its install metadata forces that.
  const mentionsOldPlace = (path: string) => isFile(fs, path) && withContent(fs, path, (bytes) => bytes.includes(from));
  const notes = files.some(mentionsOldPlace) ? notesIn(fs, module.home) : [];
  const own = notes.filter((note) => note.module === module.name);
  const removals = own.flatMap(filesOfNote).filter((path) => isFile(fs, path));
  return { ...NO_CHANGES, writes, removals, emptiedFolders: own.map(({ folder }) => folder) };
}

/** Rewrites the paths in the packlists and records of a moved tree. Returns whether any distribution had moved. */
export async function relocate(fs: FileSystem, local: string, copies: readonly Copy[]): Promise<boolean> {
  const moves = copies.flatMap((copy) => {
    const from = formerBase(fs, copy, local);
    return from ? [{ copy, from }] : [];
  });
  if (!moves[0]) return false;
  const destination = new Destination({ fs });
  await destination.change(moves[0].copy.module.home, 'run this as the owner of the folder', () => {
    const changes = mergeChanges(moves.map(({ copy, from }) => changesFor(destination, copy, from, local)));
    return { changes, result: undefined };
  });
  return true;
}
