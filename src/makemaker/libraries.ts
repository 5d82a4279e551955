// ExtUtils::Liblist's `ext`: keeps the parts of a LIBS string that exist on this machine.
import { join } from 'node:path';
import { removeTree } from '../fs/files.ts';
import { findProgram, runProcess } from '../support/process.ts';
import { quoteForShell, splitShellWords } from '../support/shell.ts';
import type { Distribution } from './distribution.ts';
import { isAccessibleFile, isAccessibleFolder, listIfAccessible } from './file-tests.ts';
import { literalText, pathMacro } from './make/quoting.ts';

export interface FoundLibraries {
  /** For linking into a perl binary: omits the libraries that perl already links. */
  extra: string;
  /** For linking the loadable library. */
  link: string;
  runPath: string;
  files: string[];
}

const FOLDER_FLAG = /^(-L|-R|-Wl,-R,?|-Wl,-rpath[,=])(.+)$/;
const FRAMEWORK_FLAG = /^(?:-(?:weak_|reexport_|lazy_)?framework|-F)$/;
/** Flags that the compiler passes to the linker, or translates into libraries itself. */
const LINKER_FLAG = /^(?:-Wl,.*|-pthreads?|-fopenmp(?:=\w+)?)$/;

/** The file in a folder that `-lNAME` or `-l:FILE` stands for. */
function libraryIn(dist: Distribution, folder: string, library: string): string | undefined {
  const suffixes = [dist.config.so || 'so', 'dylib', 'tbd', 'a'];
  const names = library.startsWith(':') ? [library.slice(1)] : suffixes.map((suffix) => `lib${library}.${suffix}`);
  // OpenBSD's shared libraries have no name without a version.
  if (dist.config.osname === 'openbsd') {
    const present = listIfAccessible(dist.fs, folder) ?? [];
    names.unshift(...present.filter((name) => name.startsWith(`lib${library}.so.`)));
  }
  return names.map((name) => join(folder, name)).find((path) => isAccessibleFile(dist.fs, path));
}

/** Runs a trial link, because the linker also searches folders that perl's configuration does not list. */
async function linkerFinds(dist: Distribution, flags: string[]): Promise<boolean> {
  const words = splitShellWords(
    `${dist.text('LD') || dist.config.ld} ${dist.text('LDDLFLAGS') || dist.config.lddlflags}`,
  );
  // On macOS, `ld` may start with an environment assignment (NAME=VALUE).
  const linker = words[0]?.includes('=') ? ['env', ...words] : words;
  if (!findProgram(linker[0] ?? '', dist.env)) return false;
  const output = dist.path(`.modmake-probe-${process.pid}`);
  const argv = [...linker, ...splitShellWords(dist.env.LDFLAGS ?? ''), ...flags, '-o', output];
  const { status } = await runProcess(argv, { cwd: dist.folder, env: dist.env });
  removeTree(dist.fs, output);
  return status === 0;
}

function quoted(word: string): string {
  return word.includes(' ') ? `"${word}"` : word;
}

/** The folder exists, so special characters in its name are literal, and are quoted for make and the shell. */
function folderFlag(flag: string, folder: string): string {
  const word = flag + folder;
  return /[^\w ./,=+@\x80-\uffff-]/.test(word) ? literalText(quoteForShell(word)) : flag + quoted(folder);
}

/** The run-path flag in the form that perl's own link flags use. Few compilers accept a bare `-R`. */
function runPathFlag({ config }: Distribution, given: string): string {
  if (config.osname === 'darwin') return '-Wl,-rpath,';
  if (/-Wl,-[Rr]/.test(config.lddlflags ?? '')) return '-Wl,-R';
  if (/(^|\s)-R/.test(config.lddlflags ?? '')) return '-R';
  return given === '-R' ? '-Wl,-rpath,' : given;
}

/** The flag for a run path that is not an existing folder: `$ORIGIN/lib`, or one the install creates. Keeps macros. */
function unresolvedRunPathFlag(folder: string): string {
  return pathMacro(quoteForShell(`-Wl,-rpath,${folder.replace(/\$+\{?(ORIGIN|LIB|PLATFORM)\b\}?/g, '$$$1')}`));
}

/** Whether the run-time linker searches the folder by default. Some of `libpth`, such as /usr/pkg/lib, it does not. */
function isAlwaysSearched(folder: string, systemFolders: string[]): boolean {
  return systemFolders.includes(folder) && /^(\/usr)?\/lib/.test(folder);
}

export async function findLibraries(dist: Distribution, specification: string): Promise<FoundLibraries> {
  const systemFolders = (dist.config.libpth ?? '')
    .trim()
    .split(/\s+(?=\/)/)
    .filter(Boolean);
  const inPerl = new Set(splitShellWords(dist.config.perllibs ?? dist.config.libs ?? ''));
  const words = splitShellWords(specification);
  const namesLibraries = words.some((word) => word.startsWith('-l'));
  const searched: string[] = [];
  const kept: string[] = [];
  const runPath = new Set<string>();
  const files: string[] = [];
  let foundAny = false;
  let hasUnresolvedRunPath = false;

  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const [, flag, folder] = FOLDER_FLAG.exec(word) ?? [];
    if (flag && folder && !/^[$@]/.test(folder) && isAccessibleFolder(dist.fs, dist.path(folder))) {
      searched.push(dist.path(folder));
      const spelling = flag === '-L' ? flag : runPathFlag(dist, flag);
      kept.push(folderFlag(spelling, folder.startsWith('/') ? folder : dist.path(folder)));
    } else if (flag && folder) {
      if (flag !== '-L') kept.push(unresolvedRunPathFlag(folder));
      hasUnresolvedRunPath ||= flag !== '-L';
    } else if (LINKER_FLAG.test(word)) {
      kept.push(word.includes('$ORIGIN') ? literalText(quoteForShell(word.replaceAll('$$', '$'))) : quoted(word));
    } else if (dist.config.osname === 'darwin' && (FRAMEWORK_FLAG.test(word) || word.startsWith('-F'))) {
      kept.push(...[word, ...words.splice(0, FRAMEWORK_FLAG.test(word) ? 1 : 0)].map(quoted));
      foundAny = true;
    } else if (!word.startsWith('-l')) {
      dist.author.warn(`Unrecognized argument in LIBS ignored: '${word}'\n`);
    } else {
      const library = word.slice('-l'.length);
      const libraryFolder = [...searched, ...systemFolders].find((candidate) => libraryIn(dist, candidate, library));
      if (!libraryFolder && !(await linkerFinds(dist, [...searched.map((path) => `-L${path}`), word]))) {
        dist.author.warn(`Warning (mostly harmless): No library found for ${word}\n`);
        continue;
      }
      const file = libraryFolder && libraryIn(dist, libraryFolder, library);
      if (file) files.push(file);
      if (libraryFolder && !file?.endsWith('.a') && !isAlwaysSearched(libraryFolder, systemFolders))
        runPath.add(libraryFolder);
      kept.push(quoted(word));
      foundAny = true;
    }
  }
  // A linker that is given one run path no longer reads LD_RUN_PATH.
  if (hasUnresolvedRunPath) kept.push(...[...runPath].map((folder) => folderFlag('-Wl,-rpath,', folder)));
  const isUsable = foundAny || (!namesLibraries && kept.some((flag) => !/^["']?-L/.test(flag)));
  const link = isUsable ? kept : [];
  const extra = link.filter((flag) => !inPerl.has(flag));
  return { extra: extra.join(' '), link: link.join(' '), runPath: [...runPath].join(':'), files };
}
