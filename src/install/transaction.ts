// One transaction at a time for each root. Those that queue up within this process share a journal and its syncs.
import { dirname } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, makeFolder, UNREACHABLE } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { canonicalPaths, realFolder, stateFolderOf } from '../installed/layout.ts';
import { errorMessage, systemErrorCode } from '../support/errors.ts';
import { type Changes, mergeChanges, NO_CHANGES } from './changes.ts';
import { commit } from './commit.ts';
import { recover, removeIfEmpty } from './recover.ts';

export interface Notice {
  kind: 'waiting' | 'warning';
  message: string;
}

export type NoticeHandler = (notice: Notice) => void;

export interface Plan<Result> {
  changes: Changes;
  result: Result;
  /** Given out once the changes are made. */
  warnings?: readonly string[];
  /** The files that the plan depends on. Plans with none in common may share a commit; one without this never does. */
  claims?: readonly string[] | undefined;
}

export interface Transaction<Result> {
  fs: FileSystem;
  stateFolder: string;
  /** The mode of the folders that must be made to hold the lock. */
  folderMode?: number | undefined;
  onNotice?: NoticeHandler | undefined;
  /** Called under the lock, perhaps more than once. `round` is the same object for as long as the tree is the same. */
  plan(round: object): Plan<Result>;
}

interface Job extends Transaction<unknown> {
  /** A shared commit has failed, and only a commit of its own can show whether this job was the cause. */
  alone: boolean;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

const MAX_LOCK_ATTEMPTS = 1000;

const queues = new WeakMap<object, Map<string, Job[]>>();

/** Every plain NodeFileSystem is the same disk, so all of them share a queue. */
function queuesOf(fs: FileSystem): Map<string, Job[]> {
  const disk = fs.constructor === NodeFileSystem ? NodeFileSystem : fs;
  const byRoot = queues.get(disk) ?? new Map<string, Job[]>();
  queues.set(disk, byRoot);
  return byRoot;
}

function missingFolders(fs: FileSystem, folder: string): string[] {
  return fs.lstat(folder) ? [] : [...missingFolders(fs, dirname(folder)), folder];
}

/**
 * Runs `work` under the lock, on a settled tree. `work` is told which folders have got a new one, and need syncing.
 * Leaves no folder of its own that is empty.
 */
async function underLock(job: Job, work: (unsynced: string[]) => Promise<void>): Promise<void> {
  const { fs, stateFolder, folderMode, onNotice } = job;
  const root = dirname(stateFolder);
  const made = new Set<string>();
  let announced = false;
  const onWait = () => {
    if (!announced) onNotice?.({ kind: 'waiting', message: `waiting for another modmake that is changing ${root}` });
    announced = true;
  };
  let release: (() => void) | undefined;
  try {
    for (let attempt = 1; !release; attempt++) {
      try {
        const missing = missingFolders(fs, stateFolder);
        for (const folder of missing) made.add(folder);
        for (const folder of missing) makeFolder(fs, folder, folderMode);
        release = await fs.lock(stateFolder, onWait);
      } catch (error) {
        // A holder that leaves the state folder empty removes it.
        const raced = ['ENOENT', 'EEXIST'].includes(systemErrorCode(error) ?? '');
        if (!raced || attempt === MAX_LOCK_ATTEMPTS) throw error;
      }
    }
    const phase = await recover(fs, stateFolder);
    const verb = phase === 'done' ? 'finished' : 'undid';
    if (phase) onNotice?.({ kind: 'warning', message: `${verb} an interrupted change to ${root}` });
    await work([...made].map((folder) => dirname(folder)));
  } finally {
    // Whatever happens here, the work stands or has been undone; the next holder clears up the rest.
    const quietly = (action: () => void) => {
      try {
        action();
      } catch {}
    };
    if (release) quietly(release);
    for (const folder of [stateFolder, ...[...made].sort().reverse()]) quietly(() => removeIfEmpty(fs, folder));
  }
}

/** Plans jobs from the head of the queue for as long as they are independent, and takes those off it. */
function planBatch(queue: Job[], fs: FileSystem, settlements: (() => void)[]): Map<Job, Plan<unknown>> {
  const batch = new Map<Job, Plan<unknown>>();
  const claimed = new Set<string>();
  const canonical = canonicalPaths(fs);
  const round = {};
  for (let job = queue[0]; job && !(job.alone && batch.size > 0); job = queue[0]) {
    const { reject } = job;
    try {
      const plan = job.plan(round);
      const alone = job.alone || batch.size + queue.length === 1;
      const claims = alone ? undefined : plan.claims?.map(canonical);
      if (batch.size > 0 && (!claims || claims.some((path) => claimed.has(path)))) break;
      batch.set(job, plan);
      queue.shift();
      if (!claims) break;
      for (const path of claims) claimed.add(path);
    } catch (error) {
      // The jobs before it may change the answer.
      if (batch.size > 0) break;
      queue.shift();
      settlements.push(() => reject(error));
    }
  }
  return batch;
}

async function commitBatch(
  queue: Job[],
  { fs, stateFolder }: Job,
  settlements: (() => void)[],
  unsynced: string[],
): Promise<void> {
  const batch = planBatch(queue, fs, settlements);
  const jobs = [...batch.keys()];
  try {
    const changes = mergeChanges([...batch.values()].map((plan) => plan.changes));
    const warn = (message: string) => jobs[0]?.onNotice?.({ kind: 'warning', message });
    await commit({ fs, stateFolder, unsynced, warn }, changes);
  } catch (error) {
    if (jobs.length > 1) queue.unshift(...jobs.map((job) => ({ ...job, alone: true })));
    else settlements.push(() => jobs[0]?.reject(error));
    return;
  }
  for (const [job, { warnings = [], result }] of batch) {
    settlements.push(() => {
      try {
        for (const message of warnings) job.onNotice?.({ kind: 'warning', message });
        job.resolve(result);
      } catch (error) {
        job.reject(error);
      }
    });
  }
}

async function drain(queue: Job[], onEmpty: () => void): Promise<void> {
  for (let first = queue[0]; first; first = queue[0]) {
    const head = first;
    // Callers hear only after the lock is released, as they may exit at once.
    const settlements: (() => void)[] = [];
    try {
      await underLock(head, (unsynced) => commitBatch(queue, head, settlements, unsynced));
    } catch (error) {
      queue.shift()?.reject(error);
    }
    for (const settlement of settlements) settlement();
  }
  onEmpty();
}

/** Plans and makes a change under the root's lock. A failure leaves the tree as it was. */
export function transact<Result>(transaction: Transaction<Result>): Promise<Result> {
  return new Promise<Result>((resolve, reject) => {
    const byRoot = queuesOf(transaction.fs);
    const key = realFolder(transaction.fs, transaction.stateFolder);
    const queue = byRoot.get(key) ?? [];
    queue.push({ ...transaction, alone: false, resolve, reject });
    if (byRoot.has(key)) return;
    byRoot.set(key, queue);
    void drain(queue, () => byRoot.delete(key));
  });
}

/**
 * For queries: waits for any change under way in these packlist homes, and settles any that was interrupted.
 * It writes nothing where there is none, and only warns where it may not write. Says whether there was any.
 */
export async function settleHomes(
  fs: FileSystem,
  homes: readonly string[],
  onNotice?: NoticeHandler,
): Promise<boolean> {
  let found = false;
  for (const stateFolder of new Set(homes.map(stateFolderOf))) {
    const names = ignoringErrors(UNREACHABLE, () => fs.readDirectory(stateFolder).map(({ name }) => name));
    if (!names || (names.length > 0 && !names.some((name) => /^(journal|lock)/.test(name)))) continue;
    found = true;
    try {
      await transact({ fs, stateFolder, onNotice, plan: () => ({ changes: NO_CHANGES, result: undefined }) });
    } catch (error) {
      if (!names.some((name) => name.startsWith('journal'))) continue;
      const message = `a change to ${dirname(stateFolder)} is under way or was interrupted, and may show in part`;
      onNotice?.({ kind: 'warning', message: `${message}: ${errorMessage(error)}` });
    }
  }
  return found;
}
