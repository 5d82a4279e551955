// Removes modules, or some of their files, from packlists, records, install metadata and perllocal.pod.
import { dirname, join } from 'node:path';
import { contentsOf } from '../installed/contents.ts';
import type { InstalledModule } from '../installed/layout.ts';
import { filesOfNote, type Note } from '../installed/notes.ts';
import { recordPath } from '../installed/records.ts';
import { groupBy } from '../support/collections.ts';
import { withoutEntries } from './bookkeeping.ts';
import { Boundary } from './boundary.ts';
import { type Changes, NO_CHANGES } from './changes.ts';
import type { Destination } from './destination.ts';
import { removingEntries } from './perllocal.ts';
import type { Survey } from './survey.ts';

/** Plans the removal of these modules' packlists, records and perllocal.pod entries, and of this install metadata. */
export function forgetting(survey: Survey, modules: readonly InstalledModule[], notes: readonly Note[]): Changes {
  const byLog = groupBy(modules, ({ home }) => join(home, 'perllocal.pod'));
  const logs = [...byLog].filter(([file]) => survey.stat(file)?.kind === 'file');
  const files = [...modules.flatMap((module) => [module.packlist, recordPath(module)]), ...notes.flatMap(filesOfNote)];
  const containers = [...modules.map((module) => dirname(recordPath(module))), ...notes.map(({ folder }) => folder)];
  return {
    writes: [],
    edits: logs.map(([file, logged]) =>
      removingEntries(
        file,
        logged.map(({ name }) => name),
      ),
    ),
    removals: files.filter((path) => survey.isRemovable(path)),
    emptiedFolders: [
      ...modules.flatMap((module) => new Boundary(survey.fs, module, []).foldersEmptiedBy([module.packlist])),
      ...containers.flatMap((folder) => [folder, dirname(folder)]),
    ],
  };
}

/** Stops listing files that another install removes. If the module has no files left, its records are removed too. */
export function disowning(
  survey: Survey,
  destination: Destination,
  module: InstalledModule,
  isGone: (path: string) => boolean,
): Changes {
  const { files, record, damage } = contentsOf(survey.fs, module);
  if (damage) return NO_CHANGES;
  if (files.every(isGone)) return forgetting(survey, [module], survey.notesOnModule(module));
  return { ...NO_CHANGES, writes: withoutEntries(destination, module, record, isGone) };
}
