import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { readForParsing, writeFileAtomically } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { pageDate, renderManualPage } from '../../pod/manual-page.ts';
import { ModmakeError } from '../../support/errors.ts';
import { printData, printWarning } from '../report/output.ts';

interface Pod2manFlags {
  section?: string;
  name?: string;
  release?: string;
  center?: string;
  output?: string;
  perl?: string;
  strict?: boolean;
}

const fs = new NodeFileSystem();

function readInput(file: string): { source: Buffer; mtimeMs: number } {
  if (file === '-') return { source: readFileSync(0), mtimeMs: Date.now() };
  const status = fs.stat(resolve(file));
  if (!status || status.kind === 'directory') {
    throw new ModmakeError('no-such-file', status ? 'this is a folder' : 'no such file', {
      file,
      hint: 'give the path of a module, a script or a .pod file',
    });
  }
  return { source: readForParsing(fs, resolve(file)), mtimeMs: status.mtimeMs };
}

async function perlVersion(choice: string | undefined): Promise<string> {
  const { chooseInterpreter } = await import('../../perl/choose-interpreter.ts');
  const { config } = await (await chooseInterpreter(choice)).target();
  return config.version ?? '';
}

async function pod2man(file: string, options: Pod2manFlags): Promise<void> {
  const { source, mtimeMs } = readInput(file);
  const { page, problems } = renderManualPage(source, {
    path: file === '-' ? '' : file,
    section: options.section ?? (/\.pm$/i.test(file) ? '3' : '1'),
    date: pageDate(mtimeMs, process.env),
    perlVersion: options.release === undefined ? await perlVersion(options.perl) : '',
    name: options.name,
    release: options.release,
    center: options.center,
  });
  if (page === '') {
    throw new ModmakeError('no-pod', 'this file has no POD', {
      file,
      hint: 'POD starts at a line such as `=head1 NAME`',
    });
  }
  for (const { line, message } of problems) printWarning(`${file}:${line}: ${message}`);
  if (options.output === undefined) printData(page);
  else writeFileAtomically(fs, resolve(options.output), page);
  if (options.strict && problems.length > 0) process.exitCode = 1;
}

export function define(command: Command): void {
  command
    .argument('<FILE>', 'a module, script or .pod file; - for standard input')
    .option('-s, --section <SECTION>', 'manual section (default: 3 for a .pm file, otherwise 1)')
    .option('-n, --name <NAME>', "the page's title (default: from the file's path)")
    .option('-r, --release <TEXT>', "the footer (default: the perl's version)")
    .option('-c, --center <TEXT>', 'the header (default: User Contributed Perl Documentation)')
    .option('-o, --output <FILE>', 'write the page here, not to standard output')
    .option('--perl <PATH>', 'the perl whose version the footer shows: a path, or `bundled`')
    .option('--strict', 'exit with 1 if the POD has errors')
    .addHelpText('after', '\nExample:\n  modmake pod2man lib/Foo/Bar.pm | man -l -')
    .action(pod2man);
}
