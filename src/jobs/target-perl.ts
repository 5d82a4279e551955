// What a run must know about the target perl. Asking perl takes longer than a whole cached run, so answers are cached.
import { join, resolve } from 'node:path';
import { digestOf, stampOf } from '../build/stamps.ts';
import type { BuildContext } from '../builders/context.ts';
import { isDirectory, writeFileAtomically } from '../fs/files.ts';
import type { Interpreter, PerlTarget } from '../perl/interpreter.ts';
import { perlIdentity } from '../perl/real-perl.ts';
import { fromBytes } from '../support/bytes.ts';
import { cacheSection } from '../support/cache-folder.ts';
import { ignoreSystemErrors } from '../support/errors.ts';

/** A version, or null, for each module that this perl was released with and has not deprecated. */
type CoreList = Record<string, string | null>;

const PRINT_CORE_LIST = String.raw`require Module::CoreList;
  my $modules = $Module::CoreList::version{ 0 + $] } or exit 1;
  for ( keys %$modules ) {
    print "$_ ", defined $modules->{$_} ? $modules->{$_} : '', "\n" unless eval { Module::CoreList::is_deprecated($_) };
  }`;

const EVALUATE = String.raw`local $/; my $value = eval <STDIN>; print "\0$value" if defined $value`;

export class TargetPerl {
  readonly interpreter: Interpreter;
  /** Changes when the perl does. */
  readonly identity: string;
  readonly #context: BuildContext;
  readonly #cache: string | undefined;
  #target: Promise<PerlTarget> | undefined;
  #core: Promise<CoreList | null> | undefined;

  constructor(context: BuildContext, interpreter: Interpreter, cache: string | undefined) {
    const { fs, options } = context;
    const described = options.targetConfig && resolve(options.targetConfig);
    this.interpreter = interpreter;
    this.identity = digestOf(
      JSON.stringify([perlIdentity(interpreter), described && [fs.realPath(described), stampOf(fs, described)]]),
    );
    this.#context = context;
    this.#cache = cache;
  }

  async #cached<Answer>(key: string, ask: () => Promise<Answer>): Promise<Answer> {
    const { fs } = this.#context;
    if (this.#cache === undefined || this.interpreter.kind === 'bundled') return ask();
    const path = join(cacheSection(this.#cache, 'perls'), `${this.identity}-${key}`);
    const stored = ignoreSystemErrors(() => fs.readFile(path).toString()) ?? '';
    const text = stored.slice(stored.indexOf('\n') + 1);
    if (stored.startsWith(`${digestOf(text)}\n`)) return JSON.parse(text) as Answer;
    const answer = await ask();
    // Do not cache null: the failure may be temporary, or be fixed by installing a package.
    if (answer === null) return answer;
    const written = JSON.stringify(answer);
    ignoreSystemErrors(() => writeFileAtomically(fs, path, `${digestOf(written)}\n${written}`));
    return answer;
  }

  /** Its `inc` is what the perl searches with this run's PERL5LIB. */
  target(): Promise<PerlTarget> {
    this.#target ??= this.#describe();
    return this.#target;
  }

  async #describe(): Promise<PerlTarget> {
    const { fs, env } = this.#context;
    const added = ({ PERL5LIB, PERLLIB }: typeof env) => (PERL5LIB ?? PERLLIB ?? '').split(':').filter(Boolean);
    // These two variables also add to `@INC`, and their additions cannot be removed, so they are part of the cache key.
    const additions = [process.env.PERL5OPT, process.env.PERL_USE_UNSAFE_INC];
    const key = additions.some(Boolean) ? `target-${digestOf(JSON.stringify(additions))}` : 'target';
    const target = await this.#cached(key, async () => {
      const { path, config, inc } = await this.interpreter.target();
      const lastAdded = added(process.env).map((folder) => inc.indexOf(folder));
      return { path, config, inc: inc.slice(Math.max(-1, ...lastAdded) + 1) };
    });
    const { version = '', archname = '' } = target.config;
    const withSubfolders = (folder: string) =>
      [join(version, archname), version, archname]
        .map((below) => resolve(folder, below))
        .filter((path) => isDirectory(fs, path));
    const inc = added(env).flatMap((folder) => [...withSubfolders(folder), resolve(folder)]);
    return { ...target, inc: [...inc, ...target.inc] };
  }

  /** Null where Module::CoreList is not installed, or does not know this perl. */
  coreList(): Promise<CoreList | null> {
    this.#core ??= this.#cached('core', async () => {
      const env = { ...this.#context.env, PERL5LIB: undefined, PERLLIB: undefined, PERL5OPT: undefined };
      const { status, stdout } = await this.interpreter.run(['-e', PRINT_CORE_LIST], { env });
      const rows = [...stdout.toString().matchAll(/^(\S+) (.*)$/gm)];
      return status === 0 ? Object.fromEntries(rows.map(([, module, version]) => [module, version || null])) : null;
    });
    return this.#core;
  }

  /** Evaluates a `$VERSION` line that is not a literal. */
  readonly evaluate = async (code: string): Promise<string | null> => {
    const { env, signal } = this.#context;
    const { stdout } = await this.interpreter.run(['-e', EVALUATE], { input: code, env, signal });
    return fromBytes(stdout).split('\0')[1] ?? null;
  };
}
