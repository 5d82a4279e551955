// Runs git in a scratch repository, to fetch one commit from a remote repository.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ModmakeError } from '../../support/errors.ts';
import { type Environment, type ProcessResult, runProcess } from '../../support/process.ts';
import { loginOf, withHeldCredentials, withoutCredentials } from '../fetch/credentials.ts';
import { stallSeconds } from '../fetch/limits.ts';
import { StalledError, Watchdog } from '../fetch/watchdog.ts';

/** These are set while a git hook runs, and would make our commands act on the user's own repository. */
const REPOSITORY_VARIABLE =
  /^GIT_(?:DIR|WORK_TREE|INDEX_FILE|COMMON_DIR|NAMESPACE|PREFIX|SHALLOW_FILE|GRAFT_FILE|QUARANTINE_PATH|.*OBJECT_DIRECTOR.*)$/;

const NO_SUCH_REF = /couldn't find remote ref/;
/** git's errors when a shallow fetch cannot work: an old or "dumb" HTTP server, or another hash algorithm. */
const NEEDS_FULL_CLONE = /unadvertised object|not our ref|shallow|algorithm|object format/i;

/** Reads the password from the environment, which other users cannot see. It is set up for the URL's origin only. */
const CREDENTIAL_HELPER = `!f() { printf 'username=%s\\npassword=%s\\n' "$MODMAKE_GIT_USER" "$MODMAKE_GIT_PASSWORD"; }; f`;

const FAILURE_HINT = 'check the URL, and that git can clone it without prompting for input';
const TIMEOUT_HINT = `${FAILURE_HINT}; if the server is slow, set MODMAKE_HTTP_TIMEOUT to more seconds`;

const PROGRESS = /^(?:Cloning into .*|.*\d+% \(\d+\/\d+\).*)[\r\n]/gm;

interface GitConfig {
  settings: string[];
  env: Environment;
}

function gitConfigFor(url: string, given: Environment): GitConfig {
  const inherited = Object.entries(given).filter(([name]) => !REPOSITORY_VARIABLE.test(name));
  const env = { ...Object.fromEntries(inherited), LC_ALL: 'C', GIT_TERMINAL_PROMPT: '0' };
  const settings = [
    'core.hooksPath=/dev/null',
    'core.autocrlf=false',
    'core.eol=lf',
    'core.attributesFile=/dev/null',
    'tar.umask=022',
    'gc.auto=0',
    'maintenance.auto=false',
    // git shows no progress for a fetch of fewer objects than this limit, and the watchdog needs progress.
    'fetch.unpackLimit=1',
    // git follows a redirect to any protocol that is allowed.
    ...(/^https:/i.test(url) ? ['protocol.http.allow=never', 'protocol.ftp.allow=never'] : []),
  ];
  const held = withHeldCredentials(url);
  const login = /^https?:/i.test(held) && URL.canParse(held) ? loginOf(new URL(held)) : undefined;
  if (!login) return { settings, env };
  return {
    // The empty helper clears the user's own, which might store the password.
    settings: [...settings, 'credential.helper=', `credential.${new URL(held).origin}.helper=${CREDENTIAL_HELPER}`],
    env: { ...env, MODMAKE_GIT_USER: login.user, MODMAKE_GIT_PASSWORD: login.password },
  };
}

export class ScratchRepository {
  readonly #folder: string;
  readonly #url: string;
  readonly #config: GitConfig;
  readonly #signal: AbortSignal;
  readonly #silentSeconds: number;

  constructor(folder: string, url: string, env: Environment, signal: AbortSignal) {
    this.#folder = folder;
    this.#url = url;
    this.#config = gitConfigFor(url, env);
    this.#signal = signal;
    // A server may take a long time to prepare a pack before it sends anything.
    this.#silentSeconds = 4 * stallSeconds(env);
  }

  /** Fetches what a branch, a tag or a commit's hash names, and returns the commit. */
  async fetch(revision: string): Promise<string> {
    await this.#gitOrThrow(['init', '--quiet', '--bare', '--template=', this.#folder]);
    const shallow = [
      'fetch',
      '--progress',
      '--depth=1',
      '--no-tags',
      '--no-recurse-submodules',
      '--',
      this.#url,
      revision,
    ];
    const { status, stderr } = await this.#git([`--git-dir=${this.#folder}`, ...shallow]);
    if (status === 0) return this.#resolveCommit('FETCH_HEAD', revision);
    const message = stderr.toString();
    const isUnknown = NO_SUCH_REF.test(message);
    // An unknown ref may be an abbreviated commit hash, which only a full clone can resolve.
    if (isUnknown && !/^[0-9a-f]{4,}$/i.test(revision)) throw this.#noSuchRef(revision);
    if (!isUnknown && !NEEDS_FULL_CLONE.test(message)) throw this.#failure(message);
    this.remove();
    await this.#gitOrThrow(['clone', '--progress', '--mirror', '--template=', '--', this.#url, this.#folder]);
    return this.#resolveCommit(revision, revision);
  }

  /** Writes the commit's files, as a checkout has them, into a tar file below one top folder. */
  async exportTo(tar: string, commit: string): Promise<void> {
    mkdirSync(join(this.#folder, 'info'), { recursive: true });
    writeFileSync(join(this.#folder, 'info', 'attributes'), '* -export-ignore -export-subst\n');
    await this.#gitOrThrow([
      `--git-dir=${this.#folder}`,
      'archive',
      '--format=tar',
      '--prefix=top/',
      '-o',
      tar,
      commit,
    ]);
  }

  remove(): void {
    rmSync(this.#folder, { recursive: true, force: true });
  }

  async #resolveCommit(name: string, revision: string): Promise<string> {
    const args = [`--git-dir=${this.#folder}`, 'rev-parse', '--verify', '--quiet', `${name}^{commit}`];
    const { status, stdout } = await this.#git(args);
    if (status !== 0) throw this.#noSuchRef(revision);
    return stdout.toString().trim();
  }

  #noSuchRef(revision: string): ModmakeError {
    const what = revision === 'HEAD' ? 'default branch' : `branch, tag or commit ${revision}`;
    return new ModmakeError('no-such-ref', `${this.#url} has no ${what}`, {
      hint: 'check the ref, which may have been removed or rewritten',
    });
  }

  /** git has no time limit of its own over SSH or git://, so its progress is watched. */
  async #git(args: readonly string[]): Promise<ProcessResult> {
    const { settings, env } = this.#config;
    const argv = ['git', ...settings.flatMap((setting) => ['-c', setting]), ...args];
    const watchdog = new Watchdog(this.#silentSeconds, this.#signal);
    const running = runProcess(argv, {
      env,
      direct: true,
      signal: watchdog.signal,
      onWaiting: () => watchdog.restartTimer(),
    });
    try {
      return await watchdog.watch(running);
    } catch (error) {
      // Wait for git to exit before its folder is removed.
      await running.catch(() => undefined);
      throw error instanceof StalledError ? this.#failure(error.message, TIMEOUT_HINT) : error;
    }
  }

  async #gitOrThrow(args: readonly string[]): Promise<void> {
    const { status, stderr } = await this.#git(args);
    if (status !== 0) throw this.#failure(stderr.toString());
  }

  #failure(output: string, hint = FAILURE_HINT): ModmakeError {
    // The user's git configuration may have rewritten our URL to one that contains a token.
    const message = output.replace(PROGRESS, '').replace(/[a-z+]+:\/\/[^\s']+/g, withoutCredentials);
    return new ModmakeError('git-failed', `git cannot fetch ${this.#url}:\n${message.trimEnd()}`, { hint });
  }
}
