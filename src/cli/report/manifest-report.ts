import { resolve } from 'node:path';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { checkManifest, omissionWarnings } from '../../release/manifest.ts';
import { printResult, printWarning } from './output.ts';

export const ADVICE_FOR_MISSING = 'put the file back, or remove its line from MANIFEST';
const ADVICE_FOR_UNLISTED = 'run `modmake manifest`, or list the files to leave out in MANIFEST.SKIP';

/** Prints how MANIFEST and the files differ, and returns a hint for each kind of difference. */
export function reportManifestProblems(folder: string): string[] {
  const fs = new NodeFileSystem();
  const { missing, unlisted } = checkManifest(fs, resolve(folder));
  for (const name of missing) printResult(`No such file: ${name}\n`);
  for (const name of unlisted) printResult(`Not in MANIFEST: ${name}\n`);
  if (unlisted.length === 0) for (const warning of omissionWarnings(fs, resolve(folder))) printWarning(warning);
  return [...(missing.length > 0 ? [ADVICE_FOR_MISSING] : []), ...(unlisted.length > 0 ? [ADVICE_FOR_UNLISTED] : [])];
}
