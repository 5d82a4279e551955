// A build's fingerprint has a digest of each input. Storing, checking and explaining it all use the same observer.
import { hash, randomUUID } from 'node:crypto';
import { basename } from 'node:path';
import type { BuildContext } from '../builders/context.ts';
import { type TargetLocation, targetLocation } from '../builders/target-library.ts';
import { checksumOfFile } from '../fs/disk-thread.ts';
import { ignoringErrors, SHORTEST_FULL_CHUNK, UNREACHABLE } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { sha256 } from '../installed/records.ts';
import { memoize } from '../support/memoize.ts';
import { launcherPath, modmakeVersion } from '../support/package.ts';
import { findProgram } from '../support/process.ts';
import { splitOptionWords } from '../support/shell.ts';

/**
 * Maps each input's name to its digest. The name says what to read, and `--explain` prints it: `the perl`,
 * `variable CFLAGS`, `file /usr/include/z.h`. Names are stored in the cache.
 */
export type Fingerprint = Record<string, string>;

export type InputObserver = (name: string) => string;

const BUILD_VARIABLES = new RegExp(
  `^(${[
    'CC|CXX|LD|AR|(C|CC|CPP|CXX|LD)FLAGS|(C_|CPLUS_)INCLUDE_PATH|CPATH|LIBRARY_PATH|LD_RUN_PATH|PKG_CONFIG\\w*',
    'MACOSX_DEPLOYMENT_TARGET|SDKROOT|ARCHFLAGS|SOURCE_DATE_EPOCH|PERL5OPT|PERL_MM_SHEBANG|PERL_CORE|PERL_USE_UNSAFE_INC',
    'PUREPERL_ONLY|PERL_ONLY|ALIEN_\\w+|EU_INSTALL_\\w+|MODULEBUILDRC',
  ].join('|')})$`,
);

const VERSION_INPUT = "modmake's version";
const PERL_INPUT = 'the perl';
const SETTINGS_INPUT = 'the settings';
const VARIABLES_INPUT = 'the set of compiler and perl variables';
/** The inputs of every build. */
export const GENERAL_INPUTS = [VERSION_INPUT, PERL_INPUT, SETTINGS_INPUT, VARIABLES_INPUT];
export const TARGET_INPUT = 'the target folder';
/** A Makefile that is cached for its install hook calls modmake and Node by their paths. */
export const OWN_PATH_INPUT = 'the path of modmake or Node';
export const PKG_CONFIG_INPUT_PREFIX = 'what pkg-config knows from ';

/** Only digests are stored, because a variable may contain a secret. */
function digest(value: unknown): string {
  return hash('sha256', JSON.stringify(value) ?? '', 'base64url').slice(0, 22);
}

function ifReadable<Value>(read: () => Value): Value | undefined {
  return ignoringErrors([...UNREACHABLE, 'EISDIR'], read);
}

export function fingerprintOf(names: Iterable<string>, observe: InputObserver): Fingerprint {
  return Object.fromEntries([...new Set(names)].sort().map((name) => [name, observe(name)]));
}

export function digestOfFingerprints(fingerprints: readonly Fingerprint[]): string {
  return digest(fingerprints);
}

/** Says which input has changed. Undefined if none has. */
export function whyStale(fingerprint: Fingerprint, observe: InputObserver): string | undefined {
  const changed = Object.keys(fingerprint).find((name) => observe(name) !== fingerprint[name]);
  return changed && `${changed} changed`;
}

const LIBRARY_INPUT = /^file .*\.(?:a|so|dylib)$/;

/** Reads the inputs that come from this machine and this run's settings. Each input is read only once. */
export class MachineInputs {
  readonly #context: BuildContext;
  readonly #target: TargetLocation;
  readonly #perl: string;
  readonly #digests = new Map<string, string>();
  /** Errors are ignored here, because `observe` then reads the file itself and gets the same error. */
  readonly #hashOf = memoize((path) => checksumOfFile('sha256', path).catch(() => undefined));

  /** `perl` identifies the target perl, and changes when that perl changes. */
  constructor(context: BuildContext, target: TargetLocation, perl: string) {
    this.#context = context;
    this.#target = target;
    this.#perl = perl;
  }

  readonly observe: InputObserver = (name) => {
    const value = this.#digests.get(name) ?? this.#readInput(name);
    this.#digests.set(name, value);
    return value;
  };

  /** Hashes the C libraries among these inputs on the disk thread, so that `observe` does not have to. */
  async prepare(names: readonly string[]): Promise<void> {
    const { fs } = this.#context;
    const files = fs.constructor === NodeFileSystem ? names.filter((name) => LIBRARY_INPUT.test(name)) : [];
    const hashing = files.map(async (name) => {
      const real = this.#digests.has(name) ? undefined : ifReadable(() => fs.realPath(name.slice('file '.length)));
      const hash = real && (await this.#hashOf(real));
      if (hash) this.#digests.set(name, hash);
    });
    await Promise.all(hashing);
  }

  get buildVariables(): string[] {
    return Object.keys(this.#context.env)
      .filter((name) => BUILD_VARIABLES.test(name) && this.#context.env[name] !== undefined)
      .sort();
  }

  #readInput(name: string): string {
    const { env } = this.#context;
    const subject = name.slice(name.indexOf(' ') + 1);
    if (name.startsWith('variable ')) return digest(env[subject]);
    if (name.startsWith('file ')) return ifReadable(() => this.#hashOfContent(subject)) ?? '';
    if (name.startsWith('folder ')) return digest(this.#namesIn(subject));
    if (name.startsWith(PKG_CONFIG_INPUT_PREFIX)) return this.#pcFilesIn(name.slice(PKG_CONFIG_INPUT_PREFIX.length));
    if (name.startsWith('program ')) {
      const path = this.#realProgram(subject);
      return path ? this.observe(`file ${path}`) : '';
    }
    if (name === OWN_PATH_INPUT) return digest([launcherPath, process.execPath]);
    if (name === TARGET_INPUT) return digest([this.#target.base, this.#target.destdir]);
    if (name === VERSION_INPUT) return digest(modmakeVersion);
    if (name === PERL_INPUT) return digest(this.#perl);
    if (name === SETTINGS_INPUT) return digest(this.#settings());
    if (name === VARIABLES_INPUT) return digest(this.buildVariables);
    // An input that cannot be read must never match, or a build that depends on it would always be reused.
    return randomUUID();
  }

  /** A link such as /usr/lib/ccache/gcc is a wrapper, which runs the next program of the same name on PATH. */
  #realProgram(name: string): string | undefined {
    const { fs, env } = this.#context;
    const isWrapper = (path: string) => /^(s?ccache|distcc)$/.test(basename(path)) && basename(path) !== basename(name);
    const first = findProgram(name, env);
    const real = first && fs.realPath(first);
    if (!real || !isWrapper(real)) return real;
    const allOnPath = (env.PATH ?? '').split(':').flatMap((PATH) => findProgram(basename(name), { PATH }) ?? []);
    return allOnPath.map((path) => fs.realPath(path)).find((path) => !isWrapper(path));
  }

  /** Hashes the content, not the stamp, so that the cache also works on a new machine with the same packages. */
  #hashOfContent(path: string): string | undefined {
    const { fs } = this.#context;
    const size = fs.stat(path)?.size;
    if (size === undefined) return undefined;
    // Hash a large library only once, although it may have several paths, as when /lib links to /usr/lib.
    const real = size < SHORTEST_FULL_CHUNK ? path : fs.realPath(path);
    return real === path ? sha256(fs.readChunks(path)) : this.observe(`file ${real}`);
  }

  #namesIn(folder: string): string[] | undefined {
    const entries = ifReadable(() => this.#context.fs.readDirectory(folder));
    return entries?.map(({ name }) => name).sort();
  }

  #pcFilesIn(folder: string): string {
    const names = this.#namesIn(folder) ?? [];
    const files = names.flatMap((name) => (name.endsWith('.pc') ? [`file ${folder}/${name}`] : []));
    return digest(fingerprintOf(files, this.observe));
  }

  /** Leaves out the target's path, so that a build whose files do not contain that path can be installed elsewhere. */
  #settings(): unknown {
    const { env, options } = this.#context;
    const { base, isPrefix } = this.#target;
    const withoutTarget = (args: readonly string[] = []) =>
      args
        .join('\0')
        .replace(/(^|\0)(--)?(install[_-]base|prefix|destdir)[=\0][^\0]*/gi, '')
        .replace(/^\0/, '');
    const fromEnvironment = [env.PERL_MM_OPT, env.PERL_MB_OPT].map((text) =>
      withoutTarget(splitOptionWords(text ?? '')),
    );
    const { xsubpp = 'modmake', hideSymbols = false, allowUndefined = false, manPages = true } = options;
    const choices = [xsubpp, hideSymbols, allowUndefined, manPages, options.chooseLikeCpanm ?? false];
    return [
      base !== undefined,
      isPrefix,
      withoutTarget(options.arguments),
      fromEnvironment,
      choices,
      this.#otherTargets(),
    ];
  }

  /** Each of these variables affects only one builder, which may therefore install outside the run's target. */
  #otherTargets(): unknown {
    return ['PERL_MM_OPT', 'PERL_MB_OPT'].map((ignored) => {
      const { base, destdir } = targetLocation({
        ...this.#context,
        env: { ...this.#context.env, [ignored]: undefined },
      });
      return base === this.#target.base && destdir === this.#target.destdir ? null : [base, destdir];
    });
  }
}
