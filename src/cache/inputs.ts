// Finds the inputs of a build that are outside its own folder, whichever builder ran it.
import { basename, dirname, isAbsolute, join, normalize } from 'node:path';
import { parseDepfile } from '../build/depfile.ts';
import { ccacheTraceOf, OFF_WHILE_TRACING } from '../builders/ccache.ts';
import type { BuildEvent } from '../builders/context.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { filesBelow, isFile, MAX_PARSED_FILE_BYTES } from '../fs/files.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import type { Environment } from '../support/process.ts';
import { PKG_CONFIG_INPUT_PREFIX } from './fingerprint.ts';

/** Makes GCC and Clang append every header that they read to `traceFile`, unless a compiler flag overrides that. */
export function tracingVariables(traceFile: string, env: Environment): Record<string, string> {
  // GCC would read the text after a space as the name of a make target.
  const forGcc = !traceFile.includes(' ') && { SUNPRO_DEPENDENCIES: `${traceFile} headers` };
  const forCcache = { CCACHE_DISABLE: env.CCACHE_DISABLE ?? OFF_WHILE_TRACING };
  return { ...forGcc, ...forCcache, CC_PRINT_HEADERS: '1', CC_PRINT_HEADERS_FILE: traceFile };
}

function textOf(fs: FileSystem, path: string): string {
  const status = fs.stat(path);
  return status?.kind === 'file' && status.size <= MAX_PARSED_FILE_BYTES ? fs.readFile(path).toString('latin1') : '';
}

/** Not inputs: modmake sets them for every build of a run, or they differ in every shell. */
const IGNORED_VARIABLES =
  /^(PATH|HOME|PWD|TMPDIR|TERM|PERL5LIB|PERL_M[MB]_\w+|PERL5_CPAN\w*_IS_RUNNING|NONINTERACTIVE_TESTING)$/;
/** Programs that report where a system library is. */
const CONFIG_PROGRAMS = /\b(pkg-config|\w+[-_]config)\b(?=[ \t]+--)/g;
/** Calls of functions that check whether a named program or module is available. */
const PROGRAM_CHECKS = /\b(?:can_run|which|find_program|check_bin|requires_external_bin)[\s(]*['"]([\w.+-]+)['"]/g;
const MODULE_CHECKS =
  /\b_?(?:can_use|can_load|ha(?:s|ve)_module|check_install|try_load\w*)[\s(]*(?:module\s*=>\s*)?['"](\w+(?:::\w+)*)['"]/g;

export interface ScriptMentions {
  inputs: string[];
  modules: string[];
  /** From `-L`. If the build found no library in such a folder, the folder appears in none of its commands. */
  libraryFolders: string[];
  usesPkgConfig: boolean;
  /** The scripts check for a compiler. If there is none, that check writes no trace file. */
  checksForCompiler: boolean;
}

function scriptsIn(fs: FileSystem, folder: string): string[] {
  const below = (part: string) => filesBelow(fs, join(folder, part)).map((name) => join(part, name));
  const atTop = fs.readDirectory(folder).map(({ name }) => name);
  return [
    ...atTop.filter((name) => /\.(PL|pl)$|^alienfile$/.test(name)),
    ...['inc', 'builder', 'hints'].flatMap(below).filter((name) => /\.p[lm]$/.test(name)),
    ...below('lib').filter((name) => name.endsWith('.PL')),
  ];
}

/** The variables, programs and modules that the author's configure and generator scripts name, declared or not. */
export function scanScripts(fs: FileSystem, folder: string): ScriptMentions {
  const texts = scriptsIn(fs, folder).map((name) => textOf(fs, join(folder, name)));
  const text = texts.join('\n');
  const found = (pattern: RegExp) => [...new Set([...text.matchAll(pattern)].map(([, name = '']) => name))];
  const variables = found(/\$ENV\{\s*['"]?(\w+)/g).filter((name) => !IGNORED_VARIABLES.test(name));
  const programs = [...found(CONFIG_PROGRAMS), ...found(PROGRAM_CHECKS)];
  return {
    inputs: [...variables.map((name) => `variable ${name}`), ...programs.map((name) => `program ${name}`)],
    modules: [...found(/\b(?:use|require)\s+([A-Z]\w*(?:::\w+)*)/g), ...found(MODULE_CHECKS)],
    libraryFolders: found(/-L(\/[\w@+./-]+)/g),
    usesPkgConfig: /pkg-?conf/i.test(text),
    checksForCompiler: /\b(?:can_cc|can_xs|have_compiler)\b/.test(text),
  };
}

/** The folders that pkg-config usually searches. Its output depends on the files there, not on the program itself. */
export function pkgConfigInputs(config: PerlConfig, env: Environment): string[] {
  const chosen = [env.PKG_CONFIG_PATH, env.PKG_CONFIG_LIBDIR].flatMap((path) => path?.split(':') ?? []);
  const usual = [...(config.libpth ?? '').split(' '), '/usr/share', '/usr/local/share', '/opt/homebrew/lib'];
  const folders = [...chosen, ...usual.map((folder) => join(folder, 'pkgconfig'))];
  return folders.filter(isAbsolute).map((folder) => PKG_CONFIG_INPUT_PREFIX + folder);
}

/** Reads the compilers' traces: Clang's list of headers, and make rules from GCC and from `-MD`. */
function readTraces(fs: FileSystem, folder: string, traceFile: string) {
  const files = filesBelow(fs, folder);
  const depfiles = files.filter((name) => /\.d(ep)?$/.test(name)).map((name) => textOf(fs, join(folder, name)));
  const trace = textOf(fs, traceFile);
  const throughCcache = textOf(fs, ccacheTraceOf(traceFile)).split(/^(?=\S)/m);
  return {
    fromClang: trace.split('\n').filter((line) => line.startsWith('/')),
    rules: [...trace.split(/^(?=headers:)/m), ...throughCcache, ...depfiles].filter(Boolean),
    objects: files.filter((name) => name.endsWith('.o') && !name.startsWith('t/')).map((name) => basename(name)),
  };
}

function headersRead(fs: FileSystem, folder: string, traceFile: string): string[] {
  const { fromClang, rules } = readTraces(fs, folder, traceFile);
  return [...fromClang, ...rules.flatMap((rule) => parseDepfile(rule))];
}

/** Whether a file was compiled without a trace of its headers. The cache could not tell when such a build is stale. */
export function hasUntracedObjects(fs: FileSystem, folder: string, traceFile: string): boolean {
  const { fromClang, rules, objects } = readTraces(fs, folder, traceFile);
  if (objects.length === 0 || fromClang.length > 0) return false;
  if (!isFile(fs, ccacheTraceOf(traceFile))) return rules.length === 0;
  // While ccache is enabled, a compile that bypasses it is not traced.
  const targets = new Set(rules.map((rule) => basename(rule.slice(0, rule.indexOf(':')).trim())));
  return objects.some((object) => !targets.has(object));
}

/** Reads the link commands, which every builder reports. Returns each path where the linker may have looked. */
function librariesLinked(events: readonly BuildEvent[], config: PerlConfig, libraryPath: string): string[] {
  const texts = events.map((event) =>
    event.kind === 'command' ? event.argv.join(' ') : event.kind === 'output' ? event.text : '',
  );
  const words = texts.flatMap((text) => text.match(/(?<=^|[\s'"])(-[lL][^\s'"]+|\/[^\s'"]+\.(?:a|so|dylib)\b)/g) ?? []);
  const after = (flag: string) => [
    ...new Set(words.filter((word) => word.startsWith(flag)).map((word) => word.slice(2))),
  ];
  const folders = [...after('-L'), ...libraryPath.split(':'), ...(config.libpth ?? '').split(' ')].filter(isAbsolute);
  const names = after('-l').flatMap((name) => [`lib${name}.${config.so || 'so'}`, `lib${name}.a`]);
  return [...words.filter(isAbsolute), ...folders.flatMap((below) => names.map((name) => join(below, name)))];
}

function compilersNamed(events: readonly BuildEvent[], config: PerlConfig, settings: readonly string[]): string[] {
  const chosen = settings.flatMap((word) => /^(?:CC|LD)=(.*)/is.exec(word)?.[1] ?? []);
  const usesCxx = events.some((event) => /\b(?:g|c|clang)\+\+ /.test(JSON.stringify(event).replaceAll('"', ' ')));
  const commands = [config.cc ?? '', config.ld ?? '', ...chosen, ...(usesCxx ? ['c++', 'g++'] : [])];
  return commands.flatMap((command) => command.split(/\s+/).filter((word) => /^[^-]/.test(word)));
}

export interface CompiledBuild {
  folder: string;
  traceFile: string;
  events: readonly BuildEvent[];
  config: PerlConfig;
  settings: readonly string[];
  libraryPath: string;
  /** The run's and the target's folders. Their files are not inputs, because their modules already are. */
  ownFolders: readonly string[];
}

/** The compiler, and the system's headers and libraries. */
export function compilerInputs(fs: FileSystem, build: CompiledBuild): string[] {
  const { folder, traceFile, events, config, ownFolders } = build;
  const read = [...headersRead(fs, folder, traceFile), ...librariesLinked(events, config, build.libraryPath)];
  // Perl's own headers change only with the perl.
  const isOutside = (path: string) =>
    !ownFolders.some((own) => path.startsWith(`${own}/`)) && !dirname(path).endsWith('/CORE');
  const files = [...new Set(read.filter(isAbsolute).map((path) => normalize(path)))].filter(isOutside);
  // Drop files that are gone, such as a probe's source. Keep missing libraries: a new one could hide the one used.
  const relevant = files.filter((path) => isFile(fs, path) || /\/lib[^/]+\.\w+$/.test(path));
  const programs = compilersNamed(events, config, build.settings).map((name) => `program ${name}`);
  return [...programs, ...relevant.map((path) => `file ${path}`)];
}

/** A failed compiler probe names no file, but a new header in one of these folders could change its result. */
export const PROBED_FOLDERS = ['folder /usr/include', 'folder /usr/local/include'];
