import { resolve } from 'node:path';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { buildMeta } from '../../meta/meta.ts';
import type { PerlConfig } from '../../perl/interpreter.ts';
import type { PerlHash } from '../../perl/values.ts';
import { listMetaFiles, makeDistDirectory, writeMetaFiles } from '../../release/dist-directory.ts';
import { skippedFiles } from '../../release/manifest.ts';
import { renderPpd } from '../../release/ppd.ts';
import { reportManifestProblems } from '../report/manifest-report.ts';
import { printData, printResult, printWarning } from '../report/output.ts';

/** Unlike `modmake distcheck` this never fails, because `make distclean` and authors' targets run through it. */
export function distcheck(): void {
  reportManifestProblems('.');
}

export function skipcheck(): void {
  for (const name of skippedFiles(new NodeFileSystem(), process.cwd())) printResult(`Skipping ${name}\n`);
}

export function distdir([name = '']: string[]): void {
  const fs = new NodeFileSystem();
  // `make metafile` also runs this step, and needs only the folder.
  if (fs.stat(resolve('MANIFEST'))) {
    makeDistDirectory({ fs, folder: process.cwd(), name, meta: undefined, warn: printWarning });
  } else {
    printWarning('there is no MANIFEST, so the release has no files; `make manifest` writes one');
    fs.makeDirectory(resolve(name));
  }
}

export function metafile([name = '', json = '{}']: string[]): void {
  // `make dist DISTVNAME=…` may name a trial release.
  const attributes = { ...(JSON.parse(json) as PerlHash), DISTVNAME: name };
  writeMetaFiles(new NodeFileSystem(), resolve(name), buildMeta(attributes, printWarning));
}

export function listMeta([name = '']: string[]): void {
  listMetaFiles(new NodeFileSystem(), resolve(name));
}

export async function pack([name = '']: string[]): Promise<void> {
  const { packDistDirectory } = await import('../../release/tarball.ts');
  await packDistDirectory({ folder: process.cwd(), name, env: process.env, gzip: true });
  printResult(`Created ${name}.tar.gz\n`);
}

export function ppd([metadata = '{}', config = '{}']: string[]): void {
  printData(renderPpd(JSON.parse(metadata) as PerlHash, JSON.parse(config) as PerlConfig));
}
