// Precompiled headers in the cache: a folder for each compiler, perl and set of flags. GCC does not notice that a
// header which went into one has changed, or that it is damaged, so a note beside it has the sums of both.
import {
  appendFileSync,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join } from 'node:path';
import { parseDepfile } from '../../build/depfile.ts';
import { digestOf } from '../../build/stamps.ts';
import { sumOfFile } from '../../fs/disk-thread.ts';
import { makeCacheSection } from '../../support/cache-folder.ts';
import { ignoreSystemErrors, rethrowUnlessSystemError } from '../../support/errors.ts';

const [HEADER, NOTE, USES] = ['EXTERN.h.gch', 'note.json', 'uses'];

/** Making one takes as long as three compiles save. */
const USES_BEFORE_MAKING = 3;

interface Note {
  /** The headers that went into it. */
  sources: string[];
  sum: string;
}

/** Compiles a header with the given further arguments, and says whether that worked. */
export type HeaderCompiler = (words: readonly string[]) => Promise<boolean>;

async function sumOfAll(header: string, sources: readonly string[]): Promise<string> {
  const own = await sumOfFile('crc32', header);
  return digestOf([own, ...sources.map((path) => path + digestOf(readFileSync(path)))].join('\0'));
}

function parsedNote(text: string): Note | undefined {
  try {
    const { sources, sum } = JSON.parse(text) as Note;
    return { sources: sources.map(String), sum };
  } catch {
    return undefined;
  }
}

export class StoredHeader {
  readonly folder: string;
  #checking: Promise<string[] | undefined> | undefined;
  #wasTried = false;

  constructor(folder: string) {
    this.folder = folder;
  }

  /** The headers that it stands for, if it is there and sound, or has been asked for often enough to be made now. */
  async sources(compile: HeaderCompiler): Promise<string[] | undefined> {
    this.#checking ??= this.#check().catch(rethrowUnlessSystemError);
    const known = await this.#checking;
    if (known || this.#wasTried || (ignoreSystemErrors(() => this.#countUse()) ?? 0) < USES_BEFORE_MAKING) return known;
    // Other compiles go on without it meanwhile.
    this.#wasTried = true;
    const made = await this.#make(compile).catch(rethrowUnlessSystemError);
    this.#checking = Promise.resolve(made);
    return made;
  }

  async #check(): Promise<string[] | undefined> {
    const [header, notePath] = [join(this.folder, HEADER), join(this.folder, NOTE)];
    const note = parsedNote(readFileSync(notePath, 'utf8'));
    if (!note || note.sum !== (await sumOfAll(header, note.sources))) return undefined;
    // `cache prune` goes by this.
    for (const path of [header, notePath]) ignoreSystemErrors(() => utimesSync(path, new Date(), new Date()));
    return note.sources;
  }

  #countUse(): number {
    makeCacheSection(dirname(this.folder));
    mkdirSync(this.folder, { recursive: true });
    appendFileSync(join(this.folder, USES), '.');
    return statSync(join(this.folder, USES)).size;
  }

  async #make(compile: HeaderCompiler): Promise<string[] | undefined> {
    const stem = join(this.folder, Math.random().toString(36).slice(2));
    const [source, listing, header, note] = [`${stem}.h.tmp`, `${stem}.d.tmp`, `${stem}.gch.tmp`, `${stem}.json.tmp`];
    try {
      // If this try fails, the next is as far off as the first was.
      rmSync(join(this.folder, USES), { force: true });
      writeFileSync(source, '#include <EXTERN.h>\n#include <perl.h>\n');
      if (!(await compile(['-MD', '-MT', 'header', '-MF', listing, '-x', 'c-header', source, '-o', header]))) return;
      const sources = parseDepfile(readFileSync(listing, 'utf8')).filter((path) => path !== source);
      writeFileSync(note, JSON.stringify({ sources, sum: await sumOfAll(header, sources) } satisfies Note));
      renameSync(header, join(this.folder, HEADER));
      renameSync(note, join(this.folder, NOTE));
      return sources;
    } finally {
      for (const path of [source, listing, header, note]) rmSync(path, { force: true });
    }
  }
}
