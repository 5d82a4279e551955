// The temporary folders of one run. Nothing is created until a folder is needed.
import { join } from 'node:path';
import type { BuildContext } from '../builders/context.ts';
import { targetLocation } from '../builders/target-library.ts';
import { fallbackTemporaryFolders } from '../builders/temporary-folder.ts';
import { removeTree } from '../fs/files.ts';
import { ignoreSystemErrors, ModmakeError } from '../support/errors.ts';
import { runProcess } from '../support/process.ts';
import { makeScratchFolder, type ScratchFolder } from '../support/scratch.ts';

const ROOM_FOR_LIBRARY = '/lib/perl5/x86_64-linux-gnu-thread-multi'.length;
const ROOM_FOR_PERL_PREFIX = 32;
const DISCARD_BATCH_SIZE = 3;

export class ScratchSpace {
  readonly #context: BuildContext;
  #made: { scratch: ScratchFolder; home: string } | undefined;
  #count = 0;
  #toDiscard: string[] = [];
  #discarding: Promise<unknown> = Promise.resolve();

  constructor(context: BuildContext) {
    this.#context = context;
  }

  #make(): { scratch: ScratchFolder; home: string } {
    if (this.#made) return this.#made;
    const scratch = makeScratchFolder(fallbackTemporaryFolders(this.#context));
    // A library's run path is rewritten in place, so a build folder's path must be no shorter than the final one.
    const longest = (targetLocation(this.#context).base?.length ?? ROOM_FOR_PERL_PREFIX) + ROOM_FOR_LIBRARY;
    const padding = '_'.repeat(Math.max(longest - scratch.path.length, 0));
    this.#made = { scratch, home: join(scratch.path, ...(padding.match(/.{1,200}/g) ?? [])) };
    return this.#made;
  }

  get root(): string {
    return this.#make().scratch.path;
  }

  newFolder(): string {
    const folder = join(this.#make().home, String(++this.#count));
    this.#context.fs.makeDirectory(folder);
    return folder;
  }

  /** Removes folders in the background, in batches. `finishDiscarding` and `remove` delete whatever is left. */
  discard(folder: string): void {
    if (this.#toDiscard.push(folder) !== DISCARD_BATCH_SIZE) return;
    const removeWaiting = () => runProcess(['/bin/rm', '-rf', '--', ...this.#toDiscard.splice(0)], { env: {} });
    this.#discarding = this.#discarding.then(removeWaiting).catch(() => {});
  }

  async finishDiscarding(): Promise<void> {
    await this.#discarding;
    for (const folder of this.#toDiscard.splice(0)) ignoreSystemErrors(() => removeTree(this.#context.fs, folder));
  }

  /** The folders will be removed, so an error that names a file in them is changed to name the release. */
  explain(thrown: unknown, release: string): unknown {
    const scratch = this.#made?.scratch;
    const error = scratch?.explain(thrown) ?? thrown;
    if (!(error instanceof ModmakeError) || !scratch || !error.file?.startsWith(scratch.path)) return error;
    return new ModmakeError(error.code, error.message, { file: release, hint: error.hint, cause: error });
  }

  async remove(): Promise<void> {
    await this.finishDiscarding();
    this.#made?.scratch.remove();
  }
}
