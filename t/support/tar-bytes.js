// Tar archives made byte by byte, for the forms that tar itself will not write.
import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { Header } from 'tar/header';
import { unpackArchive } from '../../src/archive/unpack.ts';
import { scratch } from './helpers.js';

export function member({ data = '', ...fields }) {
  const block = Buffer.alloc(512);
  new Header({ type: 'File', mode: 0o644, mtime: new Date(0), size: data.length, ...fields }).encode(block);
  return Buffer.concat([block, Buffer.from(data), Buffer.alloc(-data.length & 511)]);
}

export const tarOf = (...members) => Buffer.concat([...members.map(member), Buffer.alloc(1024)]);
export const link = (path, linkpath) => ({ path, linkpath, type: 'SymbolicLink' });

export function unpackBytes(t, bytes, options) {
  const folder = scratch(t, { archive: bytes });
  return unpackArchive(join(folder, 'archive'), join(folder, 'out'), options);
}

export async function assertRefused(t, bytes, code, message) {
  const folder = scratch(t, { archive: bytes });
  const file = join(folder, 'archive');
  await assert.rejects(unpackArchive(file, join(folder, 'out')), { code, message, file });
  const left = fs.readdirSync(folder, { recursive: true }).filter((name) => name !== 'out');
  assert.deepEqual(left, ['archive']);
}
