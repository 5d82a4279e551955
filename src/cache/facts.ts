// A build's fingerprint has a digest of each input. Storing, checking and explaining it all use the same observer.
import { hash } from 'node:crypto';
import { basename } from 'node:path';
import type { BuildContext } from '../builders/context.ts';
import { type TargetLocation, targetLocation } from '../builders/target-library.ts';
import { sumOfFile } from '../fs/disk-thread.ts';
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
export type Facts = Record<string, string>;

export type Observe = (name: string) => string;

const STEERING_VARIABLES = new RegExp(
  `^(${[
    'CC|CXX|LD|AR|(C|CC|CPP|CXX|LD)FLAGS|(C_|CPLUS_)INCLUDE_PATH|CPATH|LIBRARY_PATH|LD_RUN_PATH|PKG_CONFIG\\w*',
    'MACOSX_DEPLOYMENT_TARGET|SDKROOT|ARCHFLAGS|SOURCE_DATE_EPOCH|PERL5OPT|PERL_MM_SHEBANG|PERL_CORE|PERL_USE_UNSAFE_INC',
    'PUREPERL_ONLY|PERL_ONLY|ALIEN_\\w+|EU_INSTALL_\\w+|MODULEBUILDRC',
  ].join('|')})$`,
);

export const GENERAL_FACTS = [
  "modmake's version",
  'the perl',
  'the settings',
  'the set of compiler and perl variables',
];
export const TARGET_FACT = 'the target folder';
/** A Makefile that is cached for its install hook calls modmake and Node by their paths. */
export const OWN_PATH_FACT = 'the path of modmake or Node';
export const PC_FILES_IN = 'what pkg-config knows from ';

/** Only digests are stored, because a variable may contain a secret. */
function digest(value: unknown): string {
  return hash('sha256', JSON.stringify(value) ?? '', 'base64url').slice(0, 22);
}

function reachable<Value>(look: () => Value): Value | undefined {
  return ignoringErrors([...UNREACHABLE, 'EISDIR'], look);
}

export function record(names: Iterable<string>, observe: Observe): Facts {
  return Object.fromEntries([...new Set(names)].sort().map((name) => [name, observe(name)]));
}

export function digestOfFacts(facts: readonly Facts[]): string {
  return digest(facts);
}

/** Says which input has changed. Undefined if none has. */
export function whyStale(facts: Facts, observe: Observe): string | undefined {
  const changed = Object.keys(facts).find((name) => observe(name) !== facts[name]);
  return changed && `${changed} changed`;
}

const LIBRARY = /^file .*\.(?:a|so|dylib)$/;

/** Reads the inputs that come from this machine and this run's settings. Each input is read only once. */
export class Surroundings {
  readonly #context: BuildContext;
  readonly #place: TargetLocation;
  readonly #perl: string;
  readonly #seen = new Map<string, string>();
  /** Errors are ignored here, because `observe` then reads the file itself and gets the same error. */
  readonly #hashOf = memoize((path) => sumOfFile('sha256', path).catch(() => undefined));

  /** `perl` identifies the target perl, and changes when that perl changes. */
  constructor(context: BuildContext, place: TargetLocation, perl: string) {
    this.#context = context;
    this.#place = place;
    this.#perl = perl;
  }

  readonly observe: Observe = (name) => {
    const value = this.#seen.get(name) ?? this.#look(name);
    this.#seen.set(name, value);
    return value;
  };

  /** Hashes the C libraries among these inputs on the disk thread, so that `observe` does not have to. */
  async prepare(names: readonly string[]): Promise<void> {
    const { fs } = this.#context;
    const files = fs.constructor === NodeFileSystem ? names.filter((name) => LIBRARY.test(name)) : [];
    const hashing = files.map(async (name) => {
      const real = this.#seen.has(name) ? undefined : reachable(() => fs.realPath(name.slice('file '.length)));
      const hash = real && (await this.#hashOf(real));
      if (hash) this.#seen.set(name, hash);
    });
    await Promise.all(hashing);
  }

  get steeringVariables(): string[] {
    return Object.keys(this.#context.env)
      .filter((name) => STEERING_VARIABLES.test(name) && this.#context.env[name] !== undefined)
      .sort();
  }

  #look(name: string): string {
    const { env } = this.#context;
    const subject = name.slice(name.indexOf(' ') + 1);
    if (name.startsWith('variable ')) return digest(env[subject]);
    if (name.startsWith('file ')) return reachable(() => this.#contentOf(subject)) ?? '';
    if (name.startsWith('folder ')) return digest(this.#namesIn(subject));
    if (name.startsWith(PC_FILES_IN)) return this.#pcFilesIn(name.slice(PC_FILES_IN.length));
    if (name.startsWith('program ')) {
      const path = this.#realProgram(subject);
      return path ? this.observe(`file ${path}`) : '';
    }
    if (name === OWN_PATH_FACT) return digest([launcherPath, process.execPath]);
    if (name === TARGET_FACT) return digest([this.#place.base, this.#place.destdir]);
    return digest([modmakeVersion, this.#perl, this.#settings(), this.steeringVariables][GENERAL_FACTS.indexOf(name)]);
  }

  /** A link such as /usr/lib/ccache/gcc is a wrapper, which runs the next program of the same name on PATH. */
  #realProgram(name: string): string | undefined {
    const { fs, env } = this.#context;
    const isStandIn = (path: string) => /^(s?ccache|distcc)$/.test(basename(path)) && basename(path) !== basename(name);
    const first = findProgram(name, env);
    const real = first && fs.realPath(first);
    if (!real || !isStandIn(real)) return real;
    const namesakes = (env.PATH ?? '').split(':').flatMap((PATH) => findProgram(basename(name), { PATH }) ?? []);
    return namesakes.map((path) => fs.realPath(path)).find((path) => !isStandIn(path));
  }

  /** Hashes the content, not the stamp, so that the cache also works on a new machine with the same packages. */
  #contentOf(path: string): string | undefined {
    const { fs } = this.#context;
    const size = fs.stat(path)?.size;
    if (size === undefined) return undefined;
    // Hash a large library only once, although it may have several paths, as when /lib links to /usr/lib.
    const real = size < SHORTEST_FULL_CHUNK ? path : fs.realPath(path);
    return real === path ? sha256(fs.readChunks(path)) : this.observe(`file ${real}`);
  }

  #namesIn(folder: string): string[] | undefined {
    const entries = reachable(() => this.#context.fs.readDirectory(folder));
    return entries?.map(({ name }) => name).sort();
  }

  #pcFilesIn(folder: string): string {
    const names = this.#namesIn(folder) ?? [];
    const files = names.flatMap((name) => (name.endsWith('.pc') ? [`file ${folder}/${name}`] : []));
    return digest(record(files, this.observe));
  }

  /** Leaves out the target's path, so that a build whose files do not contain that path can be installed elsewhere. */
  #settings(): unknown {
    const { env, options } = this.#context;
    const { base, isPrefix } = this.#place;
    const placeless = (words: readonly string[] = []) =>
      words
        .join('\0')
        .replace(/(^|\0)(--)?(install[_-]base|prefix|destdir)[=\0][^\0]*/gi, '')
        .replace(/^\0/, '');
    const standing = [env.PERL_MM_OPT, env.PERL_MB_OPT].map((text) => placeless(splitOptionWords(text ?? '')));
    const { xsubpp = 'modmake', hideSymbols = false, allowUndefined = false, manPages = true } = options;
    const choices = [xsubpp, hideSymbols, allowUndefined, manPages, options.chooseLikeCpanm ?? false];
    return [base !== undefined, isPrefix, placeless(options.arguments), standing, choices, this.#otherPlaces()];
  }

  /** Each of these variables affects only one builder, which may therefore install outside the run's target. */
  #otherPlaces(): unknown {
    return ['PERL_MM_OPT', 'PERL_MB_OPT'].map((unheeded) => {
      const { base, destdir } = targetLocation({
        ...this.#context,
        env: { ...this.#context.env, [unheeded]: undefined },
      });
      return base === this.#place.base && destdir === this.#place.destdir ? null : [base, destdir];
    });
  }
}
