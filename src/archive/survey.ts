import { ModmakeError } from '../support/errors.ts';
import { Contents } from './contents.ts';
import { type ArchiveEntry, type EntrySink, MAX_HELD_BYTES } from './entry.ts';

/** Checks a whole archive before anything is written, and keeps its entries in memory unless they are too large. */
export class Survey implements EntrySink {
  readonly contents: Contents = new Contents();
  private held: { entry: ArchiveEntry; pieces: Buffer[] }[] | undefined = [];
  private bytes = 0;

  begin(given: ArchiveEntry): void {
    const entry = this.contents.add(given);
    this.bytes += given.size + given.path.length + given.target.length;
    if (this.bytes > MAX_HELD_BYTES) this.held = undefined;
    this.held?.push({ entry, pieces: [] });
  }

  add(piece: Buffer): void {
    this.held?.at(-1)?.pieces.push(piece);
  }

  requireEntries(): void {
    if (!this.contents.isEmpty) return;
    throw new ModmakeError('empty-archive', 'the archive is empty', { hint: 'download it again' });
  }

  /** Sends the checked entries to `sink`. Returns false if they were too large to keep in memory. */
  replay(sink: EntrySink): boolean {
    for (const { entry, pieces } of this.held ?? []) {
      sink.begin(entry);
      for (const piece of pieces) sink.add(piece);
    }
    return this.held !== undefined;
  }
}
