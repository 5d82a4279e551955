// Removes modules, or some of their files, from packlists, records, install metadata and perllocal.pod.
import { dirname, join } from 'node:path';
import { contentsOf } from '../../installed/contents.ts';
import { type InstallMeta, installMetaFiles } from '../../installed/install-meta.ts';
import type { InstalledModule } from '../../installed/layout.ts';
import { recordPath } from '../../installed/records.ts';
import { groupBy } from '../../support/collections.ts';
import { RemovalBoundary } from '../plan/removal-boundary.ts';
import type { TreeScan } from '../plan/tree-scan.ts';
import { NO_CHANGES, type TreeChanges } from '../transaction/changes.ts';
import type { DestinationTree } from '../transaction/destination-tree.ts';
import { removeEntriesEdit } from './perllocal.ts';
import { planEntryRemoval } from './write-records.ts';

/** Plans the removal of these modules' packlists, records and perllocal.pod entries, and of this install metadata. */
export function removeRecords(
  scan: TreeScan,
  modules: readonly InstalledModule[],
  metas: readonly InstallMeta[],
): TreeChanges {
  const byLog = groupBy(modules, ({ home }) => join(home, 'perllocal.pod'));
  const logs = [...byLog].filter(([file]) => scan.stat(file)?.kind === 'file');
  const files = [
    ...modules.flatMap((module) => [module.packlist, recordPath(module)]),
    ...metas.flatMap(installMetaFiles),
  ];
  const containers = [...modules.map((module) => dirname(recordPath(module))), ...metas.map(({ folder }) => folder)];
  return {
    writes: [],
    edits: logs.map(([file, logged]) =>
      removeEntriesEdit(
        file,
        logged.map(({ name }) => name),
      ),
    ),
    removals: files.filter((path) => scan.isRemovable(path)),
    emptiedFolders: [
      ...modules.flatMap((module) => new RemovalBoundary(scan.fs, module, []).foldersEmptiedBy([module.packlist])),
      ...containers.flatMap((folder) => [folder, dirname(folder)]),
    ],
  };
}

/** Stops listing files that another install removes. If the module has no files left, its records are removed too. */
export function unlistFiles(
  scan: TreeScan,
  destination: DestinationTree,
  module: InstalledModule,
  isRemoved: (path: string) => boolean,
): TreeChanges {
  const { files, record, damage } = contentsOf(scan.fs, module);
  if (damage) return NO_CHANGES;
  if (files.every(isRemoved)) return removeRecords(scan, [module], scan.installMetaOfModule(module));
  return { ...NO_CHANGES, writes: planEntryRemoval(destination, module, record, isRemoved) };
}
