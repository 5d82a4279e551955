// Runs one transaction at a time on each root. Transactions queued in this process share a journal and its disk syncs.
import { dirname } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, makeFolder, UNREACHABLE } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { createCanonicalizer, realFolder, stateFolderOf } from '../../installed/layout.ts';
import { errorMessage, systemErrorCode } from '../../support/errors.ts';
import { mergeChanges, NO_CHANGES, type TreeChanges } from './changes.ts';
import { commitChanges } from './commit-changes.ts';
import { recover, removeIfEmpty } from './recover.ts';

export interface Notice {
  kind: 'waiting' | 'warning';
  message: string;
}

export type NoticeHandler = (notice: Notice) => void;

export interface TransactionPlan<Result> {
  changes: TreeChanges;
  result: Result;
  /** Reported after the changes are committed. */
  warnings?: readonly string[];
  /** The files that the plan depends on. Plans with discontext claims may share a commit. Undefined means never share. */
  claims?: readonly string[] | undefined;
}

export interface Transaction<Result> {
  fs: FileSystem;
  stateFolder: string;
  /** The mode of the folders that must be created to hold the file lock. */
  folderMode?: number | undefined;
  onNotice?: NoticeHandler | undefined;
  /** Called under the file lock, perhaps more than once. `batchKey` is the same object until the tree changes. */
  plan(batchKey: object): TransactionPlan<Result>;
}

interface QueuedTransaction extends Transaction<unknown> {
  /** Set after a shared commit has failed: the job is retried alone, to find out whether it was the cause. */
  alone: boolean;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

const MAX_LOCK_ATTEMPTS = 1000;

const queues = new WeakMap<object, Map<string, QueuedTransaction[]>>();

/** Every plain NodeFileSystem is the same disk, so all of them share a queue. */
function queuesOf(fs: FileSystem): Map<string, QueuedTransaction[]> {
  const disk = fs.constructor === NodeFileSystem ? NodeFileSystem : fs;
  const byRoot = queues.get(disk) ?? new Map<string, QueuedTransaction[]>();
  queues.set(disk, byRoot);
  return byRoot;
}

function missingFolders(fs: FileSystem, folder: string): string[] {
  return fs.lstat(folder) ? [] : [...missingFolders(fs, dirname(folder)), folder];
}

/**
 * Takes the file lock, recovers any interrupted transaction, and runs `work`. `work` gets the parents of the folders
 * created for the lock, which need syncing. Afterwards, removes the created folders and the state folder if empty.
 */
async function withRootLock(job: QueuedTransaction, work: (unsynced: string[]) => Promise<void>): Promise<void> {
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
        // Retry if the previous lock holder has just removed the empty state folder.
        const raced = ['ENOENT', 'EEXIST'].includes(systemErrorCode(error) ?? '');
        if (!raced || attempt === MAX_LOCK_ATTEMPTS) throw error;
      }
    }
    const phase = await recover(fs, stateFolder);
    const verb = phase === 'done' ? 'finished' : 'undid';
    if (phase) onNotice?.({ kind: 'warning', message: `${verb} an interrupted change to ${root}` });
    await work([...made].map((folder) => dirname(folder)));
  } finally {
    // Ignore cleanup errors: the work is already committed or rolled back, and the next lock holder cleans up.
    const quietly = (action: () => void) => {
      try {
        action();
      } catch {}
    };
    if (release) quietly(release);
    for (const folder of [stateFolder, ...[...made].sort().reverse()]) quietly(() => removeIfEmpty(fs, folder));
  }
}

/** Takes jobs from the head of the queue and plans them, until one depends on a job already in the batch. */
function planBatch(
  queue: QueuedTransaction[],
  fs: FileSystem,
  callbacks: (() => void)[],
): Map<QueuedTransaction, TransactionPlan<unknown>> {
  const batch = new Map<QueuedTransaction, TransactionPlan<unknown>>();
  const claimed = new Set<string>();
  const canonical = createCanonicalizer(fs);
  const batchKey = {};
  for (let job = queue[0]; job && !(job.alone && batch.size > 0); job = queue[0]) {
    const { reject } = job;
    try {
      const plan = job.plan(batchKey);
      const alone = job.alone || batch.size + queue.length === 1;
      const claims = alone ? undefined : plan.claims?.map(canonical);
      if (batch.size > 0 && (!claims || claims.some((path) => claimed.has(path)))) break;
      batch.set(job, plan);
      queue.shift();
      if (!claims) break;
      for (const path of claims) claimed.add(path);
    } catch (error) {
      // The jobs already in the batch may fix the error, so plan this job again after they are committed.
      if (batch.size > 0) break;
      queue.shift();
      callbacks.push(() => reject(error));
    }
  }
  return batch;
}

async function commitBatch(
  queue: QueuedTransaction[],
  { fs, stateFolder }: QueuedTransaction,
  callbacks: (() => void)[],
  unsynced: string[],
): Promise<void> {
  const batch = planBatch(queue, fs, callbacks);
  const jobs = [...batch.keys()];
  try {
    const changes = mergeChanges([...batch.values()].map((plan) => plan.changes));
    const warn = (message: string) => jobs[0]?.onNotice?.({ kind: 'warning', message });
    await commitChanges({ fs, stateFolder, unsynced, warn }, changes);
  } catch (error) {
    if (jobs.length > 1) queue.unshift(...jobs.map((job) => ({ ...job, alone: true })));
    else callbacks.push(() => jobs[0]?.reject(error));
    return;
  }
  for (const [job, { warnings = [], result }] of batch) {
    callbacks.push(() => {
      try {
        for (const message of warnings) job.onNotice?.({ kind: 'warning', message });
        job.resolve(result);
      } catch (error) {
        job.reject(error);
      }
    });
  }
}

async function drain(queue: QueuedTransaction[], onEmpty: () => void): Promise<void> {
  for (let first = queue[0]; first; first = queue[0]) {
    const head = first;
    // Notify callers only after the file lock is released, because they may exit the process at once.
    const callbacks: (() => void)[] = [];
    try {
      await withRootLock(head, (unsynced) => commitBatch(queue, head, callbacks, unsynced));
    } catch (error) {
      queue.shift()?.reject(error);
    }
    for (const callback of callbacks) callback();
  }
  onEmpty();
}

/** Plans and commits a change under the root's file lock. A failure leaves the tree unchanged. */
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
 * For queries: waits for running transactions in these packlist homes, and recovers interrupted ones. Returns whether
 * it found any. It writes nothing if there are none, and only warns if recovery fails, as in a read-only tree.
 */
export async function recoverHomes(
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
      const message = `a change to ${dirname(stateFolder)} is running or was interrupted, and may be partly applied`;
      onNotice?.({ kind: 'warning', message: `${message}: ${errorMessage(error)}` });
    }
  }
  return found;
}
