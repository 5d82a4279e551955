// Packlists and records contain absolute paths. After local/ is moved, copied or restored elsewhere, they still list
// the files at the old location. Those files may still exist, and must not be counted as installed or be removed.
import { join } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isFile, isInside, withContent } from '../../fs/files.ts';
import { planRecordWrites } from '../../install/records/write-records.ts';
import { mergeChanges, NO_CHANGES, type TreeChanges } from '../../install/transaction/changes.ts';
import { DestinationTree } from '../../install/transaction/destination-tree.ts';
import { installMetaFiles, listInstallMeta } from '../../installed/install-meta.ts';
import { realFolder } from '../../installed/layout.ts';
import { readLastRecord } from '../../installed/records.ts';
import { formatPacklist } from '../../packlist/format.ts';
import { toBytes } from '../../support/bytes.ts';
import type { InstalledDistribution } from './scan-local.ts';

const BASE = /^(.+?)\/(?:lib\/perl5|bin|man\/man\d)\//;

/** The INSTALL_BASE that a distribution was installed to, if it differs from `local`. */
function previousBase(fs: FileSystem, { files }: InstalledDistribution, local: string): string | undefined {
  if (files.some((path) => isInside(path, local))) return undefined;
  const inLibrary = files.find((path) => path.includes('/lib/perl5/'));
  const base = inLibrary?.slice(0, inLibrary.lastIndexOf('/lib/perl5/')) ?? BASE.exec(files[0] ?? '')?.[1];
  const realLibrary = (top: string) => realFolder(fs, join(top, 'lib', 'perl5'));
  return base && realLibrary(base) !== realLibrary(local) ? base : undefined;
}

function changesFor(destination: DestinationTree, dist: InstalledDistribution, from: string, to: string): TreeChanges {
  const { view: fs } = destination;
  const { module } = dist;
  const moved = (paths: readonly string[]) => {
    return paths
      .filter((path) => isInside(path, from))
      .map((path) => [path, join(to, path.slice(from.length))] as const);
  };
  const files = moved(dist.files).map(([, path]) => path);
  const record = readLastRecord(fs, module);
  const hashes = moved(Object.keys(record?.files ?? {})).map(([old, path]) => [path, record?.files[old]]);
  // Copying a tree without its file times makes a record look stale, though it is still correct.
  const writes =
    record && Object.keys(record.files).sort().join() === dist.files.toSorted().join()
      ? planRecordWrites(
          destination,
          module,
          { ...record, files: Object.fromEntries(hashes) },
          record.packlist !== null,
        )
      : [
          {
            path: module.packlist,
            content: toBytes(formatPacklist(new Map(files.map((path) => [path, undefined])))),
            mtimeMs: fs.stat(module.packlist)?.mtimeMs,
          },
        ];
  // A distribution whose files contain the old path must be rebuilt. Removing its install metadata forces that.
  const containsOldPath = (path: string) => isFile(fs, path) && withContent(fs, path, (bytes) => bytes.includes(from));
  const installMetas = files.some(containsOldPath) ? listInstallMeta(fs, module.home) : [];
  const own = installMetas.filter((installMeta) => installMeta.module === module.name);
  const removals = own.flatMap(installMetaFiles).filter((path) => isFile(fs, path));
  return { ...NO_CHANGES, writes, removals, emptiedFolders: own.map(({ folder }) => folder) };
}

/** Rewrites the paths in the packlists and records of a moved tree. Returns whether any distribution had moved. */
export async function relocate(
  fs: FileSystem,
  local: string,
  dists: readonly InstalledDistribution[],
): Promise<boolean> {
  const moves = dists.flatMap((dist) => {
    const from = previousBase(fs, dist, local);
    return from ? [{ dist, from }] : [];
  });
  if (!moves[0]) return false;
  const destination = new DestinationTree({ fs });
  await destination.change(moves[0].dist.module.home, 'run this as the owner of the folder', () => {
    const changes = mergeChanges(moves.map(({ dist, from }) => changesFor(destination, dist, from, local)));
    return { changes, result: undefined };
  });
  return true;
}
