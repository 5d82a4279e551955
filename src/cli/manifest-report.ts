import { resolve } from 'node:path';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { checkManifest } from '../release/manifest.ts';
import { printResult } from './output.ts';

/** Prints how MANIFEST and the files differ, and returns the number of differences. */
export function reportManifestFaults(folder: string): number {
  const { missing, unlisted } = checkManifest(new NodeFileSystem(), resolve(folder));
  for (const name of missing) printResult(`No such file: ${name}\n`);
  for (const name of unlisted) printResult(`Not in MANIFEST: ${name}\n`);
  return missing.length + unlisted.length;
}
