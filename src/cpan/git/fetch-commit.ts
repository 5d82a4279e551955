// Fetches a release from git. The cache stores each commit as one tar file. Unlike a repository, a tar file needs no
// file lock, can be verified by its hash, and can be pruned by its age.
import { existsSync, renameSync } from 'node:fs';
import { basename, join } from 'node:path';
import { unpackArchive } from '../../archive/unpack.ts';
import { ModmakeError } from '../../support/errors.ts';
import { holdCredentials } from '../fetch/credentials.ts';
import { sha256OfFile } from '../fetch/hash.ts';
import { SIZE_LIMITS } from '../fetch/limits.ts';
import { statFile } from '../fetch/local-files.ts';
import type { FetchedRelease, Origin } from '../release.ts';
import type { CpanSession } from '../session.ts';
import { ScratchRepository } from './scratch-repository.ts';

type GitOrigin = Extract<Origin, { kind: 'git' }>;

interface CommitArchive {
  tar: string;
  commit: string;
}

const FULL_HASH = /^(?:[0-9a-f]{40}|[0-9a-f]{64})$/;
/** Matches what git forbids in a ref name, and what it would read as an option, a refspec or a revision expression. */
const BAD_REF = /^[-+/]|[\s\p{Cc}~^:?*[\\]|\.\.|@\{|^$/u;
/** Matches a URL that git or ssh would read as an option, and `helper::address`, which runs a program. */
const BAD_URL = /^(?:[\w+]+:\/\/)?(?:[^/@]*@)?-|^[\w+.-]+::|\p{Cc}|^$/u;

function checkOrigin(url: string, { ref, commit }: GitOrigin): void {
  const refuse = (text: string, kind: string) => {
    throw new ModmakeError('bad-git-origin', `${JSON.stringify(text)} is not ${kind}`, {
      hint: 'write a git URL, and then a branch, a tag or a commit: https://HOST/NAME.git@REF',
    });
  };
  if (BAD_URL.test(url)) refuse(url, 'the URL of a git repository');
  if (ref !== undefined && BAD_REF.test(ref)) refuse(ref, 'the name of a branch, tag or commit');
  if (commit !== undefined && !FULL_HASH.test(commit)) refuse(commit, 'a full commit hash');
}

/** git takes a colon before any slash to mean a host. */
function isOnThisMachine(url: string): boolean {
  return /^file:\/\//i.test(url) || !/^[^/]*:/.test(url);
}

async function findCachedCommit(session: CpanSession, key: string): Promise<CommitArchive | undefined> {
  const store = session.store('git');
  const { sha256, commit } = store.readRecord(key) ?? {};
  if (typeof commit !== 'string' || !FULL_HASH.test(commit)) return undefined;
  const tar = await store.findByHash(sha256);
  return tar === undefined ? undefined : { tar, commit };
}

async function fetchCommit(session: CpanSession, url: string, revision: string): Promise<CommitArchive> {
  const repository = new ScratchRepository(session.scratchPath(), url, session.options.env, session.signal);
  const tar = session.scratchPath();
  try {
    const commit = await repository.fetch(revision);
    await repository.exportTo(tar, commit);
    statFile(tar, SIZE_LIMITS.archive);
    const [store, sha256] = [session.store('git'), await sha256OfFile(tar)];
    await store.addByHash(sha256, tar);
    for (const name of new Set([commit, revision])) await store.writeRecord(`${url}\n${name}`, { sha256, commit });
    return { tar, commit };
  } finally {
    repository.remove();
  }
}

async function getCommitArchive(session: CpanSession, url: string, revision: string): Promise<CommitArchive> {
  const isOffline = session.options.offline && !isOnThisMachine(url);
  // Branches and tags can move, so they are looked up in the cache only when offline.
  const cached =
    isOffline || FULL_HASH.test(revision) ? await findCachedCommit(session, `${url}\n${revision}`) : undefined;
  if (cached) return cached;
  if (!isOffline) return fetchCommit(session, url, revision);
  throw new ModmakeError('offline', `${url} at ${revision} is not in the cache, and cannot be fetched with --offline`, {
    hint: 'run this once without --offline',
  });
}

/** Unpacks the commit's files into a new folder, which the caller may build in. */
export async function fetchFromGit(session: CpanSession, origin: GitOrigin, name: string): Promise<FetchedRelease> {
  const url = holdCredentials(origin.url);
  checkOrigin(url, origin);
  const { tar, commit } = await getCommitArchive(session, url, origin.commit ?? origin.ref ?? 'HEAD');
  const home = session.scratchPath();
  const path = join(home, basename(name).replace(/^\.*$/, 'top'));
  try {
    renameSync(await unpackArchive(tar, home), path);
  } catch (error) {
    if (!(error instanceof ModmakeError)) throw error;
    throw new ModmakeError(error.code, error.message, { file: `${url}@${commit}` });
  }
  if (existsSync(join(path, '.gitmodules'))) session.warn(`the submodules of ${url} are not fetched`);
  return { path, commit };
}
