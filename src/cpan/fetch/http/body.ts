// Saves a response body to a file, with a size limit, and undoes any Content-Encoding.
import { createHash } from 'node:crypto';
import { closeSync, createReadStream, openSync, writeFileSync } from 'node:fs';
import type { Readable, Transform } from 'node:stream';
import { errorMessage, ModmakeError, systemErrorCode } from '../../../support/errors.ts';
import { tooLarge } from '../limits.ts';
import { NonRetryableError } from './download-errors.ts';

export interface SavedFile {
  path: string;
  sha256: string;
  /** The file's first bytes, as Latin-1. */
  start: string;
}

export interface BodyDestination {
  path: string;
  /** For messages. */
  url: string;
  limit: number;
}

const GZIP_MAGIC = '\x1f\x8b';
const START_BYTES = 64;

function withSaveError<Result>({ path, url }: BodyDestination, write: () => Result): Result {
  try {
    return write();
  } catch (error) {
    throw new ModmakeError('cannot-save', `cannot save ${url} as ${path} (${systemErrorCode(error)})`, {
      hint: 'free some disk space there, or set TMPDIR to another folder',
    });
  }
}

export async function saveBody(
  body: Readable,
  to: BodyDestination,
  onBytes?: (received: number) => void,
): Promise<SavedFile> {
  const hash = createHash('sha256');
  const descriptor = withSaveError(to, () => openSync(to.path, 'w'));
  let [received, start] = [0, ''];
  try {
    for await (const chunk of body as AsyncIterable<Buffer>) {
      received += chunk.length;
      if (received > to.limit) throw tooLarge(to.url, to.limit);
      start += chunk.toString('latin1', 0, START_BYTES - start.length);
      hash.update(chunk);
      withSaveError(to, () => writeFileSync(descriptor, chunk));
      onBytes?.(received);
    }
  } finally {
    closeSync(descriptor);
  }
  return { path: to.path, sha256: hash.digest('hex'), start };
}

function decoderFor(encoding: string): Transform {
  const zlib = process.getBuiltinModule('node:zlib');
  if (encoding === 'br') return zlib.createBrotliDecompress();
  if (/^(?:(?:x-)?gzip|deflate)$/.test(encoding)) return zlib.createUnzip();
  throw new NonRetryableError(`the server used the unknown encoding ${JSON.stringify(encoding)}`);
}

async function withDecoded<Result>(file: SavedFile, encoding: string, use: (body: Readable) => Promise<Result>) {
  const { pipeline } = process.getBuiltinModule('node:stream');
  const decoder = decoderFor(encoding);
  try {
    return await use(pipeline(createReadStream(file.path), decoder, () => undefined));
  } catch (error) {
    throw error instanceof ModmakeError
      ? error
      : new Error(`its ${encoding} encoding is damaged (${errorMessage(error)})`);
  }
}

async function startsAsGzip(body: Readable): Promise<boolean> {
  for await (const chunk of body as AsyncIterable<Buffer>) return chunk.toString('latin1', 0, 2) === GZIP_MAGIC;
  return false;
}

/** Undoes a Content-Encoding. Many servers say `gzip` for a .gz file sent unchanged. That file stays compressed. */
export async function decodeBody(file: SavedFile, header: string | undefined, to: BodyDestination): Promise<SavedFile> {
  const encoding = header?.trim().toLowerCase();
  if (!encoding || /^(?:identity|none|binary|utf-8)$/.test(encoding)) return file;
  if (/^(?:x-)?gzip$/.test(encoding)) {
    if (!file.start.startsWith(GZIP_MAGIC)) return file;
    const hasGzipName = /\.t?gz(?:[?#]|$)/i.test(to.url);
    if (hasGzipName && !(await withDecoded(file, encoding, startsAsGzip))) return file;
  }
  return withDecoded(file, encoding, (body) => saveBody(body, { ...to, path: `${to.path}.decoded` }));
}
