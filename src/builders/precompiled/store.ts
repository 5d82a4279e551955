// Caches precompiled headers, in a folder for each compiler, perl and set of flags. GCC does not notice if such a
// header is damaged or its source headers have changed, so note.json has a checksum that covers both.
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
import { checksumOfFile } from '../../fs/disk-thread.ts';
import { makeCacheSection } from '../../support/cache-folder.ts';
import { ignoreSystemErrors, rethrowUnlessSystemError } from '../../support/errors.ts';

const [HEADER_FILE, INFO_FILE, USES_FILE] = ['EXTERN.h.gch', 'note.json', 'uses'];

/** Precompiling takes about as much time as it saves in three compiles. */
const USES_BEFORE_MAKING = 3;

interface HeaderInfo {
  /** The headers that the precompiled header was made from. */
  sources: string[];
  sum: string;
}

/** Compiles a header with these extra arguments, and returns whether it succeeded. */
export type HeaderCompiler = (args: readonly string[]) => Promise<boolean>;

async function sumOfAll(header: string, sources: readonly string[]): Promise<string> {
  const own = await checksumOfFile('crc32', header);
  return digestOf([own, ...sources.map((path) => path + digestOf(readFileSync(path)))].join('\0'));
}

function parseHeaderInfo(text: string): HeaderInfo | undefined {
  try {
    const { sources, sum } = JSON.parse(text) as HeaderInfo;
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

  /** The precompiled header's sources, or undefined if there is no valid header. Makes one after enough uses. */
  async sources(compile: HeaderCompiler): Promise<string[] | undefined> {
    this.#checking ??= this.#check().catch(rethrowUnlessSystemError);
    const known = await this.#checking;
    if (known || this.#wasTried || (ignoreSystemErrors(() => this.#countUse()) ?? 0) < USES_BEFORE_MAKING) return known;
    // Until the header is ready, other compiles run without it.
    this.#wasTried = true;
    const made = await this.#make(compile).catch(rethrowUnlessSystemError);
    this.#checking = Promise.resolve(made);
    return made;
  }

  async #check(): Promise<string[] | undefined> {
    const [header, infoPath] = [join(this.folder, HEADER_FILE), join(this.folder, INFO_FILE)];
    const info = parseHeaderInfo(readFileSync(infoPath, 'utf8'));
    if (!info || info.sum !== (await sumOfAll(header, info.sources))) return undefined;
    // `cache prune` reads this time to find unused files.
    for (const path of [header, infoPath]) ignoreSystemErrors(() => utimesSync(path, new Date(), new Date()));
    return info.sources;
  }

  #countUse(): number {
    makeCacheSection(dirname(this.folder));
    mkdirSync(this.folder, { recursive: true });
    appendFileSync(join(this.folder, USES_FILE), '.');
    return statSync(join(this.folder, USES_FILE)).size;
  }

  async #make(compile: HeaderCompiler): Promise<string[] | undefined> {
    const stem = join(this.folder, Math.random().toString(36).slice(2));
    const [source, depfile, header, info] = [`${stem}.h.tmp`, `${stem}.d.tmp`, `${stem}.gch.tmp`, `${stem}.json.tmp`];
    try {
      // Reset the count, so that a failed attempt is not repeated at every compile.
      rmSync(join(this.folder, USES_FILE), { force: true });
      writeFileSync(source, '#include <EXTERN.h>\n#include <perl.h>\n');
      if (!(await compile(['-MD', '-MT', 'header', '-MF', depfile, '-x', 'c-header', source, '-o', header]))) return;
      const sources = parseDepfile(readFileSync(depfile, 'utf8')).filter((path) => path !== source);
      writeFileSync(info, JSON.stringify({ sources, sum: await sumOfAll(header, sources) } satisfies HeaderInfo));
      renameSync(header, join(this.folder, HEADER_FILE));
      renameSync(info, join(this.folder, INFO_FILE));
      return sources;
    } finally {
      for (const path of [source, depfile, header, info]) rmSync(path, { force: true });
    }
  }
}
