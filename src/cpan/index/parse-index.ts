// 02packages.details.txt: a header, an empty line, and rows of package, version and path.
import { withoutByteOrderMark } from '../../fs/files.ts';
import { errorMessage, ModmakeError } from '../../support/errors.ts';
import { MAX_INDEX_ROWS, SIZE_LIMITS, tooLarge } from '../fetch/limits.ts';

/** A field with the lines that continue it, an empty line, or a comment. */
const HEADER_LINE = /[ \t]*[A-Za-z][\w-]*:(?!:)[^\n]*\n(?:[ \t]+\S[^\n]*\n){0,99}|[ \t\n]*\n|#[^\n]*\n/y;
const ROW = /([!-~\x80-\xff]+)[ \t]+[!-~\x80-\xff]+[ \t]+[!-~\x80-\xff][^\n\0]*\n/y;
const NO_ROW = /[ \t\n]+|#[^\n]*\n/y;
/** The lines to allow for the header, when the row limit is checked before the header is parsed. */
const MAX_HEADER_LINES = 1000;
const INDEX_FIELD = /^[ \t]*(?:File|Columns|Line-Count):/im;
const PACKED = /\.(?:t?gz|t?bz2?|t?xz|zip)$/i;

function damaged(source: string, why: string): ModmakeError {
  return new ModmakeError('bad-index', `the index ${source} ${why}`, {
    hint: "ask the mirror's maintainer to regenerate it, or use another mirror",
  });
}

function notAnIndex(source: string, why: string): ModmakeError {
  return new ModmakeError('bad-index', `the index ${source} ${why}`, {
    hint: 'check the URL, and whether the server requires a login: https://USER:PASSWORD@HOST/…',
  });
}

function checkRowCount(count: number, source: string): void {
  if (count <= MAX_INDEX_ROWS) return;
  const message = `the index ${source} has more rows than the limit of ${MAX_INDEX_ROWS / 1e6} million`;
  throw new ModmakeError('too-large', message, { hint: 'check that the URL or path is correct' });
}

function countLines(bytes: Buffer): number {
  let count = 0;
  for (let end = bytes.indexOf(0x0a); end >= 0; end = bytes.indexOf(0x0a, end + 1)) count++;
  return count;
}

/** Stops as soon as the content passes a limit. */
async function gunzip(bytes: Buffer, source: string): Promise<Buffer> {
  const stream = process.getBuiltinModule('node:zlib').createGunzip({ chunkSize: 1 << 20 });
  const chunks: Buffer[] = [];
  let [size, lines] = [0, 0];
  try {
    for await (const chunk of stream.end(bytes) as AsyncIterable<Buffer>) {
      size += chunk.length;
      lines += countLines(chunk);
      if (size > SIZE_LIMITS.index) throw tooLarge(`the index ${source}, unpacked,`, SIZE_LIMITS.index);
      checkRowCount(lines - MAX_HEADER_LINES, source);
      chunks.push(chunk);
    }
  } catch (error) {
    throw error instanceof ModmakeError ? error : damaged(source, `is truncated or damaged (${errorMessage(error)})`);
  }
  return Buffer.concat(chunks);
}

/** A server may have compressed the .gz file again, or decompressed it, so the format is detected from the content. */
async function decompress(bytes: Buffer, source: string): Promise<Buffer> {
  const isPacked = ([first, second]: Buffer) => first === 0x1f && second === 0x8b;
  if (isPacked(bytes)) {
    const inner = await gunzip(bytes, source);
    return isPacked(inner) ? gunzip(inner, source) : inner;
  }
  checkRowCount(countLines(bytes) - MAX_HEADER_LINES, source);
  return bytes;
}

function withLineFeeds(bytes: Buffer): Buffer {
  if (!bytes.includes(0x0d) && bytes.at(-1) === 0x0a) return bytes;
  return Buffer.from(bytes.toString('latin1').replace(/\r\r?\n|\r|(?<![\r\n])$/g, '\n'), 'latin1');
}

function matchAt(pattern: RegExp, text: string, position: number): RegExpExecArray | null {
  pattern.lastIndex = position;
  return pattern.exec(text);
}

function headerOf(text: string): string {
  let end = 0;
  for (let line = matchAt(HEADER_LINE, text, 0); line; line = matchAt(HEADER_LINE, text, end)) end += line[0].length;
  return text.slice(0, end);
}

interface RowScan {
  /** Where each row starts. */
  starts: number[];
  /** The rows are in order, with nothing between them. */
  isSortedAndContiguous: boolean;
}

function scanRows(text: string, from: number, source: string): RowScan {
  const scan: RowScan = { starts: [], isSortedAndContiguous: true };
  let previous = '';
  for (let position = from; position < text.length; ) {
    const row = text[position] === '#' ? null : matchAt(ROW, text, position);
    const passed = row ?? matchAt(NO_ROW, text, position);
    if (!passed) {
      const line = text.slice(0, position).split('\n').length;
      throw damaged(source, `has no package, version and path on line ${line}`);
    }
    const key = row?.[1]?.toLowerCase() ?? '';
    if (!row || key < previous) scan.isSortedAndContiguous = false;
    if (row) checkRowCount(scan.starts.push(position), source);
    previous = key;
    position += passed[0].length;
  }
  return scan;
}

export function compareKeys(left: string, right: string): number {
  return left < right ? -1 : left > right ? 1 : 0;
}

function sortedRows(text: string, starts: readonly number[]): Buffer {
  const rows = starts.map((start) => {
    const [line = '', name = ''] = matchAt(ROW, text, start) ?? [];
    return { line, key: name.toLowerCase() };
  });
  rows.sort((left, right) => compareKeys(left.key, right.key));
  return Buffer.from(rows.map(({ line }) => line).join(''), 'latin1');
}

/** Validates a whole index, gzipped or not. Returns only its rows, one per line, sorted by lower-cased name. */
export async function readIndexRows(file: Buffer, source: string): Promise<Buffer> {
  const saved = withoutByteOrderMark(await decompress(file, source));
  const bytes = withLineFeeds(saved);
  const text = bytes.toString('latin1');
  if (/^\s*</.test(text)) throw notAnIndex(source, 'is a web page, not a list of packages');
  if (!/\S/.test(text)) throw damaged(source, 'is empty');

  const header = headerOf(text);
  const { starts, isSortedAndContiguous } = scanRows(text, header.length, source);
  const declaredCount = Number(/^[ \t]*Line-Count:[ \t]*(\d+)/im.exec(header)?.[1]);
  if (starts.length < declaredCount) {
    throw damaged(source, `is truncated: it has ${starts.length} rows, and its Line-Count says ${declaredCount}`);
  }
  const isCutInHeader = starts.length === 0 && declaredCount !== 0 && !header.endsWith('\n\n');
  const lastPath = text.slice(starts.at(-1) ?? text.length).split(/[ \t\n]+/)[2];
  const isCutInRow = lastPath && !/\s/.test(saved.toString('latin1', saved.length - 1)) && !PACKED.test(lastPath);
  if (isCutInHeader || isCutInRow) throw damaged(source, 'is truncated');
  // An error page can parse as an index: "Please log in" looks like a row, and "Error: no access" like a header.
  if (!INDEX_FIELD.test(header) && !PACKED.test(lastPath ?? '')) throw notAnIndex(source, 'is not a list of packages');
  return isSortedAndContiguous ? bytes.subarray(header.length) : sortedRows(text, starts);
}
