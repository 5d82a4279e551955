// Test scripts are two fifths of the files in real releases. When none will run, each can be a link to one stand-in.
// Only `*.t` is left out, and every name stays: build scripts list tests, check MANIFEST, and load modules from t/.
import { systemErrorCode } from '../support/errors.ts';
import type { Contents } from './contents.ts';
import type { ArchiveEntry, EntrySink } from './entry.ts';

/** The content of each script that was left out. A build that has copied it needs the whole archive. */
export const STAND_IN: Buffer = Buffer.from('die "modmake did not unpack this file, as no tests were to run\\n";\n');

class StandIns implements EntrySink {
  private readonly sink: EntrySink;
  private readonly prefixes: readonly string[];
  private first: string | undefined;
  private isLeftOut = false;

  constructor(sink: EntrySink, prefixes: readonly string[]) {
    this.sink = sink;
    this.prefixes = prefixes;
  }

  begin(entry: ArchiveEntry): void {
    const { path, kind } = entry;
    this.isLeftOut = kind === 'file' && path.endsWith('.t') && this.prefixes.some((prefix) => path.startsWith(prefix));
    if (this.isLeftOut && this.linkToFirst(entry)) return;
    this.sink.begin(entry);
    if (!this.isLeftOut) return;
    this.sink.add(STAND_IN);
    this.first = path;
  }

  add(piece: Buffer): void {
    if (!this.isLeftOut) this.sink.add(piece);
  }

  /** Some disks have no hard links, and all have a limit to them. */
  private linkToFirst(entry: ArchiveEntry): boolean {
    if (this.first === undefined) return false;
    try {
      this.sink.begin({ ...entry, kind: 'hardlink', target: this.first });
      return true;
    } catch (error) {
      if (systemErrorCode(error)) return false;
      throw error;
    }
  }
}

/** Leaves out the scripts in `folders`, unless the archive has a link, which might lead to one of them. */
export function withStandIns(sink: EntrySink, contents: Contents, folders: readonly string[]): EntrySink {
  if (folders.length === 0 || contents.hasLinks) return sink;
  const top = contents.topFolder();
  const prefixes = folders.map((name) => (top === undefined ? `${name}/` : `${top}/${name}/`));
  return new StandIns(sink, prefixes);
}
