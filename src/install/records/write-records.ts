import type { InstalledModule } from '../../installed/layout.ts';
import { formatRecord, type InstallRecord, readRecord, recordPath, sha256 } from '../../installed/records.ts';
import { fitsInPacklist, formatPacklist, withRelocations } from '../../packlist/format.ts';
import { readPacklist } from '../../packlist/read.ts';
import { toBytes } from '../../support/bytes.ts';
import type { FileWrite } from '../transaction/changes.ts';
import type { DestinationTree } from '../transaction/destination-tree.ts';

const IN_BLIB = /\/blib\/(?:arch|lib)$/;

/**
 * Returns the writes for a module's packlist and record, skipping either if it is up to date.
 * A temporary tree gets no record: a tree under DESTDIR, or a blib (Inline installs into a blib).
 */
export function planRecordWrites(
  destination: DestinationTree,
  module: InstalledModule,
  fields: Omit<InstallRecord, 'packlist'>,
  withPacklist: boolean,
): FileWrite[] {
  const { view, fileMode, folderMode } = destination;
  const current = readRecord(view, module);
  const writes: FileWrite[] = [];
  let packlist: InstallRecord['packlist'] = null;
  if (withPacklist) {
    const names = Object.keys(fields.files).filter(fitsInPacklist);
    const entries = new Map(names.map((name) => [name, undefined]));
    const content = toBytes(formatPacklist(fields.relocatable ? withRelocations(module.packlist, entries) : entries));
    const written = { path: module.packlist, sha256: sha256([content]) };
    // An even second is preserved by tar and every file system, and another tool's write almost never has that time.
    const mtimeMs = Math.floor(Date.now() / 2000) * 2000;
    const unchanged = current?.packlist?.sha256 === written.sha256 ? current.packlist : undefined;
    packlist = { ...written, mtimeMs: unchanged?.mtimeMs ?? mtimeMs };
    const mode = view.stat(module.packlist)?.mode ?? fileMode;
    if (!unchanged) writes.push({ path: module.packlist, content, mode, folderMode, mtimeMs });
  }
  const text = formatRecord({ ...fields, packlist });
  if (!destination.hasDestdir && !IN_BLIB.test(module.home) && (!current || text !== formatRecord(current))) {
    writes.push({ path: recordPath(module), content: Buffer.from(text), mode: fileMode, folderMode });
  }
  return writes;
}

/** Returns the writes that remove files from a module's packlist, and from its record if the record is current. */
export function planEntryRemoval(
  destination: DestinationTree,
  module: InstalledModule,
  record: InstallRecord | undefined,
  isRemoved: (path: string) => boolean,
): FileWrite[] {
  if (record) {
    const files = Object.fromEntries(Object.entries(record.files).filter(([path]) => !isRemoved(path)));
    return planRecordWrites(destination, module, { ...record, files }, true);
  }
  const { view } = destination;
  const remaining = readPacklist(view, module.packlist, true).filter(({ path }) => !isRemoved(path));
  const content = toBytes(formatPacklist(new Map(remaining.map(({ path, attributes }) => [path, attributes]))));
  return [{ path: module.packlist, content, mode: view.stat(module.packlist)?.mode }];
}
