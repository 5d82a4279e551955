import { resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { writeFileAtomically } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import { ModmakeError } from '../support/errors.ts';
import { FORMATS } from './formats.ts';
import { resolveSymbols, type SymbolSpec } from './symbol-list.ts';

export type { SymbolSpec };

export interface MksymlistsOptions {
  /** As `$^O` spells it: aix, MSWin32, os2, VMS, linux or darwin. */
  os: string;
  fs?: FileSystem | undefined;
  cwd?: string | undefined;
  /** The target perl's `%Config`, which MSWin32, os2 and VMS consult. */
  config?: PerlConfig | undefined;
}

/** Writes the file that tells a linker which symbols to export, and returns its absolute path. */
export function mksymlists(spec: SymbolSpec, options: MksymlistsOptions): string {
  const { os, fs = new NodeFileSystem(), cwd = '.', config = {} } = options;
  const format = FORMATS.get(os);
  if (!format) {
    throw new ModmakeError('unknown-os', `there is no linker option file for the system '${os}'`, {
      hint: `choose one of ${[...FORMATS.keys()].join(', ')}`,
    });
  }
  const list = resolveSymbols(spec);
  const path = resolve(cwd, list.file + format.extension);
  writeFileAtomically(fs, path, format.render(list, config));
  return path;
}
