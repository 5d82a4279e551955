import { basename, join, resolve } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { RootedFileSystem } from '../../fs/rooted-file-system.ts';
import { stateFolderOf } from '../../installed/layout.ts';
import { ModmakeError, systemErrorCode, systemErrorReason } from '../../support/errors.ts';
import { mapPaths } from './changes.ts';
import { createFolderResolver, resolveWritePaths } from './resolve-paths.ts';
import { type NoticeHandler, recoverHomes, type TransactionPlan, transact } from './transaction.ts';

export interface DestinationOptions {
  fs?: FileSystem | undefined;
  destdir?: string | undefined;
  /** Replaces the process's umask for new folders, the packlist and perllocal.pod. */
  umask?: number | undefined;
  dryRun?: boolean | undefined;
  onNotice?: NoticeHandler | undefined;
}

const NOT_WRITABLE_CODES = ['EACCES', 'EPERM', 'EROFS'];

/** The tree that is being changed. Plans use final paths, and this class prefixes them with DESTDIR. */
export class DestinationTree {
  readonly disk: FileSystem;
  /** The tree addressed by final paths, without DESTDIR. */
  readonly view: FileSystem;
  readonly hasDestdir: boolean;
  readonly fileMode: number | undefined;
  readonly folderMode: number | undefined;
  readonly #destdir: string;
  readonly #options: DestinationOptions;

  constructor(options: DestinationOptions) {
    this.#options = options;
    this.#destdir = resolve(options.destdir || '/');
    this.hasDestdir = this.#destdir !== '/';
    this.disk = options.fs ?? new NodeFileSystem();
    this.view = this.hasDestdir ? new RootedFileSystem(this.disk, this.#destdir) : this.disk;
    this.fileMode = options.umask === undefined ? undefined : 0o666 & ~options.umask;
    this.folderMode = options.umask === undefined ? undefined : 0o777 & ~options.umask;
  }

  onDisk(path: string): string {
    return this.hasDestdir ? join(this.#destdir, path) : path;
  }

  /** Waits for a running transaction on the root of `home`, and recovers an interrupted one. */
  async recover(home: string): Promise<void> {
    await recoverHomes(this.disk, [this.onDisk(home)], this.#options.onNotice);
  }

  /** Runs a plan as one transaction on the root of `home`. `permissionHint` is shown if the tree is not writable. */
  async change<Result>(
    home: string,
    permissionHint: string,
    plan: (batchKey: object) => TransactionPlan<Result>,
  ): Promise<Result> {
    const { dryRun, onNotice } = this.#options;
    const onDisk = (path: string) => this.onDisk(path);
    if (dryRun) {
      await this.recover(home);
      const { result, warnings = [] } = plan({});
      for (const message of warnings) onNotice?.({ kind: 'warning', message });
      return result;
    }
    const planOnDisk = (batchKey: object) => {
      const planned = plan(batchKey);
      const changes = this.hasDestdir ? mapPaths(planned.changes, onDisk) : planned.changes;
      return {
        ...planned,
        changes: resolveWritePaths(this.disk, changes, this.#destdir),
        claims: planned.claims?.map(onDisk),
      };
    };
    try {
      const stateFolder = createFolderResolver(this.disk, this.#destdir)(onDisk(stateFolderOf(home)));
      return await transact({ fs: this.disk, stateFolder, folderMode: this.folderMode, onNotice, plan: planOnDisk });
    } catch (error) {
      throw explainSystemError(error, onDisk(home), permissionHint);
    }
  }
}

function hintForError(code: string, file: string): string | undefined {
  if (['ENOSPC', 'EDQUOT'].includes(code)) return 'free some space, and try again';
  // FAT, exFAT and SMB report a forbidden character with these unspecific codes.
  if (!['ENOENT', 'EINVAL', 'EILSEQ'].includes(code) || !basename(file).includes(':')) return undefined;
  return 'this disk may not allow a colon in a name; INSTALLMAN3DIR=none leaves out the manual pages';
}

function explainSystemError(error: unknown, home: string, permissionHint: string): unknown {
  const code = systemErrorCode(error);
  if (!code) return error;
  const { target, path } = error as { target?: string; path?: unknown };
  const file = target ?? (typeof path === 'string' && !path.includes('/.modmake') ? path : home);
  const reason = systemErrorReason(error);
  const details = { file, cause: error };
  if (NOT_WRITABLE_CODES.includes(code)) {
    return new ModmakeError('not-writable', `${reason}; nothing was changed`, { ...details, hint: permissionHint });
  }
  const hint = hintForError(code, file);
  return new ModmakeError('cannot-change-tree', `${reason}; nothing was changed`, { ...details, hint });
}
