// Checks an archive against the hash that is known for it, or else against the CHECKSUMS beside it.
import { statSync } from 'node:fs';
import { basename } from 'node:path';
import { checksumOfFile } from '../../fs/disk-thread.ts';
import { ModmakeError } from '../../support/errors.ts';
import { type CpanSession, getOrCreate, isSourceFailure } from '../session.ts';
import type { Checksums } from './checksums.ts';
import { SIZE_LIMITS } from './limits.ts';
import { readLocalFile, statFile } from './local-files.ts';

export interface LocalArchive {
  path: string;
  sha256: string;
}

/** A path or URL where an archive may be. */
export interface ArchiveLocation {
  /** A path, or a URL without credentials. */
  location: string;
  isRemote: boolean;
  /** Set if it is in a mirror: the archive's path below `authors/id/`, and the location of its folder's CHECKSUMS. */
  listed?: { pathname: string; checksums: string };
}

function mismatch(location: string, what: string, found: string, wanted: string, authority: string): ModmakeError {
  const message = `checksum mismatch for ${location}: its ${what} is ${found}, but ${authority} ${wanted}`;
  return new ModmakeError('checksum-mismatch', message, {
    hint: 'the archive is damaged or has been changed; get it again from a source that you trust',
  });
}

export class ArchiveVerifier {
  readonly #session: CpanSession;
  readonly #lists = new Map<string, Promise<Checksums | undefined>>();

  constructor(session: CpanSession) {
    this.#session = session;
  }

  /** Starts downloading CHECKSUMS in the background. A failure is reported later, by `verify`. */
  prefetchChecksums(source: ArchiveLocation): void {
    this.#listFor(source).catch(() => undefined);
  }

  /** Throws on a mismatch. Returns false if there is no checksum to compare with. */
  async verify(archive: LocalArchive, source: ArchiveLocation, expected: string | undefined): Promise<boolean> {
    if (expected === undefined) return this.#verifyByList(archive, source);
    if (archive.sha256 === expected) return true;
    throw mismatch(source.location, 'SHA-256', archive.sha256, expected, 'the lockfile or MetaCPAN says');
  }

  async #verifyByList({ path, sha256 }: LocalArchive, source: ArchiveLocation): Promise<boolean> {
    const list = await this.#listFor(source);
    if (!list || !source.listed) return false;
    const { pathname, checksums } = source.listed;
    const entry = list.get(basename(pathname));
    if (entry) (await import('./checksums.ts')).checkFolderOf(entry, pathname, checksums);
    const compare = (field: string, what: string, found: string) => {
      const wanted = entry?.get(field)?.toLowerCase() ?? found;
      if (wanted !== found) throw mismatch(source.location, what, found, wanted, `${checksums} says`);
      return true;
    };
    if (entry?.has('sha256')) return compare('sha256', 'SHA-256', sha256);
    compare('size', 'size', String(statSync(path).size));
    if (entry?.has('md5')) return compare('md5', 'MD5', await checksumOfFile('md5', path));
    this.#session.warn(
      `${checksums} has no checksum for ${basename(pathname)}, so modmake uses the archive without checking it`,
    );
    return false;
  }

  async #listFor({ listed, isRemote }: ArchiveLocation): Promise<Checksums | undefined> {
    return listed && getOrCreate(this.#lists, listed.checksums, () => this.#read(listed.checksums, isRemote));
  }

  async #read(location: string, isRemote: boolean): Promise<Checksums | undefined> {
    const path = isRemote ? await this.#download(location) : statFile(location, SIZE_LIMITS.checksums) && location;
    return path ? (await import('./checksums.ts')).parseChecksums(readLocalFile(path), location) : undefined;
  }

  async #download(url: string): Promise<string | undefined> {
    try {
      const reply = await this.#session.download({ url, limit: SIZE_LIMITS.checksums, isText: true });
      return reply.kind === 'file' && !reply.isWebPage ? reply.path : undefined;
    } catch (error) {
      // An object store answers 403 for a file that is not there.
      if (isSourceFailure(error) && error.code === 'access-denied') return undefined;
      throw error;
    }
  }
}
