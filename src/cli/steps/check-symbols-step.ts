// `modmake step check-symbols PERL DLEXT FOLDER`: warns of libraries that would fail to load.
import { resolve } from 'node:path';
import { findBrokenLibraries } from '../../builders/load-check.ts';
import { isFile } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { readMetaFile, requiredModules } from '../../meta/meta.ts';
import { runProcess } from '../../support/process.ts';
import { printWarning } from '../report/output.ts';

export async function checkSymbols([perl = 'perl', dlext = 'so', built = '']: string[]): Promise<void> {
  const fs = new NodeFileSystem();
  const mymeta = resolve('MYMETA.json');
  const required = isFile(fs, mymeta)
    ? Object.keys(requiredModules(readMetaFile(fs, mymeta), ['runtime', 'build']))
    : [];
  const { stdout } = await runProcess([perl, '-e', 'print join "\\0", @INC']);
  const folders = String(stdout)
    .split('\0')
    .map((folder) => resolve(folder));
  const search = { fs, env: process.env, perl, dlext, built: resolve(built), required, folders };
  for await (const { message } of findBrokenLibraries(search)) {
    printWarning(
      `${message}; add the library that defines the symbol to LIBS, or the object file to OBJECT, unless another module provides the symbol`,
    );
  }
}
