import { ModmakeError } from '../support/errors.ts';
import { ArchiveContents } from './archive-contents.ts';
import { type ArchiveEntry, type EntrySink, MAX_BUFFERED_BYTES } from './entry.ts';

/** Checks a whole archive before anything is written, and keeps its entries in memory unless they are too large. */
export class ArchiveScan implements EntrySink {
  readonly contents: ArchiveContents = new ArchiveContents();
  private buffered: { entry: ArchiveEntry; pieces: Buffer[] }[] | undefined = [];
  private bytes = 0;

  begin(given: ArchiveEntry): void {
    const entry = this.contents.add(given);
    this.bytes += given.size + given.path.length + given.target.length;
    if (this.bytes > MAX_BUFFERED_BYTES) this.buffered = undefined;
    this.buffered?.push({ entry, pieces: [] });
  }

  add(piece: Buffer): void {
    this.buffered?.at(-1)?.pieces.push(piece);
  }

  requireEntries(): void {
    if (!this.contents.isEmpty) return;
    throw new ModmakeError('empty-archive', 'the archive is empty', { hint: 'download it again' });
  }

  /** Sends the checked entries to `sink`. Returns false if they were too large to keep in memory. */
  replay(sink: EntrySink): boolean {
    for (const { entry, pieces } of this.buffered ?? []) {
      sink.begin(entry);
      for (const piece of pieces) sink.add(piece);
    }
    return this.buffered !== undefined;
  }
}
