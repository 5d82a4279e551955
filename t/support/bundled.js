import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { scratch } from './helpers.js';

/** A PATH on which there is node and nothing else. */
export function nodeOnlyPath(t) {
  const folder = scratch(t);
  symlinkSync(process.execPath, join(folder, 'node'));
  return folder;
}
