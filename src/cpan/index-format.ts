// 02packages.details.txt: a header, an empty line, and rows of package, version and path.
import { promisify } from 'node:util';
import { withoutByteOrderMark } from '../fs/files.ts';
import { errorMessage, ModmakeError } from '../support/errors.ts';
import { SIZE_LIMITS, tooLarge } from './limits.ts';

/** A field with the lines that continue it, an empty line, or a comment. */
const HEADER_LINE = /[ \t]*[A-Za-z][\w-]*:(?!:)[^\n]*\n(?:[ \t]+\S[^\n]*\n){0,99}|[ \t\n]*\n|#[^\n]*\n/y;
const ROW = /([!-~\x80-\xff]+)[ \t]+[!-~\x80-\xff]+[ \t]+[!-~\x80-\xff][^\n\0]*\n/y;
const NO_ROW = /[ \t\n]+|#[^\n]*\n/y;
const INDEX_FIELD = /^[ \t]*(?:File|Columns|Line-Count):/im;
const PACKED = /\.(?:t?gz|t?bz2?|t?xz|zip)$/i;

function damaged(source: string, why: string): ModmakeError {
  return new ModmakeError('bad-index', `the index ${source} ${why}`, {
    hint: 'have the mirror write it again, or use another mirror',
  });
}

function notAnIndex(source: string, why: string): ModmakeError {
  return new ModmakeError('bad-index', `the index ${source} ${why}`, {
    hint: 'check the address, and whether the server wants you to log in: https://USER:PASSWORD@HOST/…',
  });
}

/** A server may have packed the packed file again, or unpacked it, so only the content tells. */
async function unpacked(bytes: Buffer, source: string, layersLeft = 2): Promise<Buffer> {
  if (bytes[0] !== 0x1f || bytes[1] !== 0x8b || layersLeft === 0) return bytes;
  const gunzip = promisify(process.getBuiltinModule('node:zlib').gunzip);
  const inner = await gunzip(bytes, { maxOutputLength: SIZE_LIMITS.index, chunkSize: 1 << 20 }).catch((error) => {
    if (error instanceof RangeError) throw tooLarge(`the index ${source}, unpacked,`, SIZE_LIMITS.index);
    throw damaged(source, `is cut short or damaged (${errorMessage(error)})`);
  });
  return unpacked(inner, source, layersLeft - 1);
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

interface Scan {
  /** Where each row starts. */
  starts: number[];
  /** The rows are in order, with nothing between them. */
  isTidy: boolean;
}

function scanRows(text: string, from: number, source: string): Scan {
  const scan: Scan = { starts: [], isTidy: true };
  let previous = '';
  for (let position = from; position < text.length; ) {
    const row = text[position] === '#' ? null : matchAt(ROW, text, position);
    const passed = row ?? matchAt(NO_ROW, text, position);
    if (!passed) {
      const line = text.slice(0, position).split('\n').length;
      throw damaged(source, `has no package, version and path on line ${line}`);
    }
    const key = row?.[1]?.toLowerCase() ?? '';
    if (!row || key < previous) scan.isTidy = false;
    if (row) scan.starts.push(position);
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

/** Checks a whole index, packed or not. Returns its rows alone, one a line, in the order of their lower-cased names. */
export async function readIndexRows(file: Buffer, source: string): Promise<Buffer> {
  const saved = withoutByteOrderMark(await unpacked(file, source));
  const bytes = withLineFeeds(saved);
  const text = bytes.toString('latin1');
  if (/^\s*</.test(text)) throw notAnIndex(source, 'is a web page, not a list of packages');
  if (!/\S/.test(text)) throw damaged(source, 'is empty');

  const header = headerOf(text);
  const { starts, isTidy } = scanRows(text, header.length, source);
  const promised = Number(/^[ \t]*Line-Count:[ \t]*(\d+)/im.exec(header)?.[1]);
  if (starts.length < promised) {
    throw damaged(source, `is cut short: it has ${starts.length} rows, and its Line-Count says ${promised}`);
  }
  const isCutInHeader = starts.length === 0 && promised !== 0 && !header.endsWith('\n\n');
  const lastPath = text.slice(starts.at(-1) ?? text.length).split(/[ \t\n]+/)[2];
  const isCutInRow = lastPath && !/\s/.test(saved.toString('latin1', saved.length - 1)) && !PACKED.test(lastPath);
  if (isCutInHeader || isCutInRow) throw damaged(source, 'is cut short');
  // A message such as "Please log in" has the shape of a row, and "Error: no access" that of a header.
  if (!INDEX_FIELD.test(header) && !PACKED.test(lastPath ?? '')) throw notAnIndex(source, 'is not a list of packages');
  return isTidy ? bytes.subarray(header.length) : sortedRows(text, starts);
}
