import { basename, dirname, isAbsolute, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import { fromBytes, toBytes } from '../support/bytes.ts';
import type { Environment } from '../support/process.ts';
import { isAccessibleProgram } from './file-tests.ts';

/** The interpreter that an installed Perl script names. */
export function scriptInterpreter(config: PerlConfig): string {
  return /^#!(.*\/perl.*)$/.exec(config.startperl ?? '')?.[1] ?? config.perlpath ?? 'perl';
}

/** Looks up a non-perl interpreter on PATH. A path that already leads to the same program is kept. */
function otherInterpreter(fs: FileSystem, named: string, env: Environment): string | undefined {
  const folders = (env.PATH ?? '').split(':').filter(isAbsolute);
  const isProgram = (path: string) => isAccessibleProgram(fs, path);
  const found = folders.map((folder) => join(folder, basename(named))).find(isProgram);
  const isSame =
    found && folders.includes(dirname(named)) && isProgram(named) && fs.realPath(named) === fs.realPath(found);
  return isSame ? named : found;
}

function isPerl(program: string): boolean {
  return /^perl($|[^a-z])/.test(basename(program));
}

/** The kernel passes the rest of the line to `env` as one argument, so switches need `-S`. A lone `-w` is dropped. */
function relocatablePerl(switches: string): string {
  return /^(-w)?$/.test(switches) ? '/usr/bin/env perl' : `/usr/bin/env -S perl ${switches}`;
}

function interpreterCommand(
  fs: FileSystem,
  named: string,
  argument: string | undefined,
  perl: string,
  env: Environment,
): string | undefined {
  if (env.PERL_MM_SHEBANG === 'relocatable') {
    const words = `${named} ${argument ?? ''}`.trim().split(/\s+/);
    const [program = '', ...switches] = basename(named) === 'env' ? words.slice(words[1] === '-S' ? 2 : 1) : words;
    if (isPerl(program)) return relocatablePerl(switches.join(' ').replace(/(^| )#.*/, ''));
  }
  const interpreter = isPerl(named) ? perl : otherInterpreter(fs, named, env);
  return interpreter && `${interpreter}${argument === undefined ? '' : ` ${argument}`}`;
}

/** The script with its `#!` line pointed at this machine's interpreter. Every other byte is kept. */
export function fixShebang(fs: FileSystem, script: Buffer, perl: string, env: Environment): Buffer {
  const lineEnd = script.indexOf('\n');
  const firstLine = fromBytes(lineEnd < 0 ? script : script.subarray(0, lineEnd));
  const [, named, argument] = /^[ \t]*#![ \t]*([^ \t\r]+)(?:[ \t\r]+(.*))?$/s.exec(firstLine) ?? [];
  if (named === undefined) return script;

  const command = interpreterCommand(fs, named, argument, perl, env);
  if (!command) return script;
  const line = `#!${command}\n`;
  return Buffer.concat([toBytes(line), lineEnd < 0 ? Buffer.alloc(0) : script.subarray(lineEnd + 1)]);
}

export function fixShebangInPlace(fs: FileSystem, path: string, perl: string, env: Environment): void {
  const script = fs.readFile(path);
  const fixed = fixShebang(fs, script, perl, env);
  if (fixed.equals(script)) return;
  const mode = fs.stat(path)?.mode;
  fs.removeFile(path);
  fs.writeFile(path, fixed, mode);
}
