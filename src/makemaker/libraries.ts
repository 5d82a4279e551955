// ExtUtils::Liblist's `ext`: keeps the parts of a LIBS string that exist on this machine.
import { join } from 'node:path';
import { isDirectory, isFile, removeTree } from '../fs/files.ts';
import { findProgram, runProcess } from '../support/process.ts';
import { quoteForShell, splitShellWords } from '../support/shell.ts';
import type { Distribution } from './distribution.ts';
import { literalText } from './make/quoting.ts';

export interface FoundLibraries {
  /** For linking into a perl binary: without what perl has already. */
  extra: string;
  /** For linking the loadable library. */
  link: string;
  runPath: string;
  files: string[];
}

const FOLDER_FLAG = /^(-L|-R|-Wl,-R|-Wl,-rpath,)(.+)$/;
const FRAMEWORK_FLAG = /^(?:-(?:weak_|reexport_|lazy_)?framework|-F)$/;

/** The file in a folder that `-lNAME` or `-l:FILE` stands for. */
function libraryIn(dist: Distribution, folder: string, library: string): string | undefined {
  const endings = [dist.config.so || 'so', 'dylib', 'tbd', 'a'];
  const names = library.startsWith(':') ? [library.slice(1)] : endings.map((ending) => `lib${library}.${ending}`);
  // OpenBSD's shared libraries have no name without a version.
  if (dist.config.osname === 'openbsd' && isDirectory(dist.fs, folder)) {
    const present = dist.fs.readDirectory(folder).map(({ name }) => name);
    names.unshift(...present.filter((name) => name.startsWith(`lib${library}.so.`)));
  }
  return names.map((name) => join(folder, name)).find((path) => isFile(dist.fs, path));
}

/** The linker also searches folders that perl's configuration does not list. */
async function linkerFinds(dist: Distribution, flags: string[]): Promise<boolean> {
  const words = splitShellWords(
    `${dist.text('LD') || dist.config.ld} ${dist.text('LDDLFLAGS') || dist.config.lddlflags}`,
  );
  // On macOS, `ld` may start with a variable's setting.
  const linker = words[0]?.includes('=') ? ['env', ...words] : words;
  if (!findProgram(linker[0] ?? '', dist.env)) return false;
  const output = dist.path(`.modmake-probe-${process.pid}`);
  const argv = [...linker, ...splitShellWords(dist.env.LDFLAGS ?? ''), ...flags, '-o', output];
  const { status } = await runProcess(argv, { cwd: dist.folder, env: dist.env });
  removeTree(dist.fs, output);
  return status === 0;
}

function quoted(word: string): string {
  // The folder exists, so no sign in its name was meant for make or the shell.
  if (FOLDER_FLAG.test(word) && /[^\w ./,=+@\x80-\uffff-]/.test(word)) return literalText(quoteForShell(word));
  return word.includes(' ') ? `"${word}"` : word;
}

export async function findLibraries(dist: Distribution, specification: string): Promise<FoundLibraries> {
  const systemFolders = splitShellWords(dist.config.libpth ?? '');
  const inPerl = new Set(splitShellWords(dist.config.perllibs ?? dist.config.libs ?? ''));
  const words = splitShellWords(specification);
  const searched: string[] = [];
  const kept: string[] = [];
  const runPath = new Set<string>();
  const files: string[] = [];
  let foundAny = false;

  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, flag, folder] = FOLDER_FLAG.exec(word) ?? [];
    if (flag && folder) {
      if (!isDirectory(dist.fs, dist.path(folder))) continue;
      searched.push(dist.path(folder));
      kept.push(flag + (folder.startsWith('/') ? folder : dist.path(folder)));
    } else if (word.startsWith('-Wl,')) {
      kept.push(word);
    } else if (dist.config.osname === 'darwin' && (FRAMEWORK_FLAG.test(word) || word.startsWith('-F'))) {
      kept.push(word, ...words.splice(0, FRAMEWORK_FLAG.test(word) ? 1 : 0));
      foundAny = true;
    } else if (!word.startsWith('-l')) {
      dist.author.warn(`Unrecognized argument in LIBS ignored: '${word}'\n`);
    } else {
      const library = word.slice('-l'.length);
      const place = [...searched, ...systemFolders].find((candidate) => libraryIn(dist, candidate, library));
      if (!place && !(await linkerFinds(dist, [...searched.map((path) => `-L${path}`), word]))) {
        dist.author.warn(`Warning (mostly harmless): No library found for ${word}\n`);
        continue;
      }
      const file = place && libraryIn(dist, place, library);
      if (file) files.push(file);
      if (place && !file?.endsWith('.a') && !systemFolders.includes(place)) runPath.add(place);
      kept.push(word);
      foundAny = true;
    }
  }
  const asFlags = (flags: string[]) => (foundAny ? flags.map(quoted).join(' ') : '');
  const extra = asFlags(kept.filter((flag) => !inPerl.has(flag)));
  return { extra, link: asFlags(kept), runPath: [...runPath].join(':'), files };
}
