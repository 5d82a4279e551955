// The cpanfile and the lock change only with the tree. Their new contents are put on disk beside them before the
// commit, so that a full disk changes nothing, and are renamed into place after it.
import { basename, dirname, join } from 'node:path';
import { ignoringErrors, UNREACHABLE } from '../fs/files.ts';
import { errorMessage, ModmakeError, systemErrorCode } from '../support/errors.ts';
import { INPUTS, readSaved, type Saved, type Setting } from './inputs.ts';
import type { Lock } from './lock.ts';
import { formatSnapshot } from './snapshot.ts';
import { formatSums } from './sums.ts';

export interface StagedFiles {
  put(): Promise<void>;
  /** Does nothing after `put`. */
  discard(): void;
}

function isSame(left: Buffer | undefined, right: Buffer | undefined): boolean {
  return left && right ? left.equals(right) : left === right;
}

export function changedInputs(before: Saved, after: Saved): (keyof Saved)[] {
  return INPUTS.filter((name) => !isSame(before[name], after[name]));
}

/** A file that says the same as before keeps its bytes, however it was saved. */
export function withLock(saved: Saved, before: Lock, after: Lock): Saved {
  const [snapshot, sums] = [formatSnapshot(after.entries), formatSums(after.sums)];
  return {
    cpanfile: saved.cpanfile,
    snapshot: saved.snapshot && snapshot === formatSnapshot(before.entries) ? saved.snapshot : Buffer.from(snapshot),
    sums: sums === formatSums(before.sums) ? saved.sums : Buffer.from(sums),
  };
}

/** A link is followed, and stays a link. */
function placesOf({ fs, application }: Setting, name: keyof Saved): { path: string; staged: string } {
  const path = fs.stat(application[name]) ? fs.realPath(application[name]) : application[name];
  return { path, staged: join(dirname(path), `.${basename(path)}.modmake-new`) };
}

/** Also for what a run that was killed has left. */
export function discardStaged(setting: Setting): void {
  for (const name of INPUTS) {
    ignoringErrors([...UNREACHABLE, 'EROFS', 'EPERM'], () => setting.fs.removeFile(placesOf(setting, name).staged));
  }
}

export async function stageFiles(setting: Setting, before: Saved, after: Saved): Promise<StagedFiles> {
  const { fs, application } = setting;
  const changed = changedInputs(before, after);
  const edited = changedInputs(before, readSaved(setting)).find((name) => changed.includes(name));
  if (edited) {
    throw new ModmakeError('changed-meanwhile', 'this was edited while modmake worked; nothing was changed', {
      file: application[edited],
      hint: 'run the command again',
    });
  }
  const files = changed.map((name) => ({ ...placesOf(setting, name), content: after[name] ?? '' }));
  for (const { path, staged, content } of files) {
    try {
      fs.writeFile(staged, content, fs.stat(path)?.mode);
      await fs.sync([staged]);
    } catch (error) {
      discardStaged(setting);
      if (!systemErrorCode(error)) throw error;
      const reason = /: ([^,]+)/.exec(errorMessage(error))?.[1] ?? systemErrorCode(error);
      throw new ModmakeError('cannot-write-lock', `cannot be written: ${reason}; nothing was changed`, {
        file: path,
        hint: ['ENOSPC', 'EDQUOT'].includes(systemErrorCode(error) ?? '')
          ? 'free some space, and try again'
          : '`modmake sync --frozen` installs without writing the lock',
      });
    }
  }
  return {
    async put() {
      for (const { path, staged } of files) fs.rename(staged, path);
      await fs.sync([...new Set(files.map(({ path }) => dirname(path)))]);
    },
    discard: () => discardStaged(setting),
  };
}
