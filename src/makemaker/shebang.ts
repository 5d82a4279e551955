import { basename, dirname, isAbsolute, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile } from '../fs/files.ts';
import type { PerlConfig } from '../perl/interpreter.ts';
import { fromBytes, toBytes } from '../support/bytes.ts';
import type { Environment } from '../support/process.ts';

/** The interpreter that an installed Perl script names. */
export function scriptInterpreter(config: PerlConfig): string {
  return /^#!(.*\/perl.*)$/.exec(config.startperl ?? '')?.[1] ?? config.perlpath ?? 'perl';
}

/** Another interpreter is looked up on PATH. A path that already leads to the same program is kept. */
function otherInterpreter(fs: FileSystem, named: string, env: Environment): string | undefined {
  const folders = (env.PATH ?? '').split(':').filter(isAbsolute);
  const isProgram = (path: string) => isFile(fs, path) && ((fs.stat(path)?.mode ?? 0) & 0o111) !== 0;
  const found = folders.map((folder) => join(folder, basename(named))).find(isProgram);
  const isSame =
    found && folders.includes(dirname(named)) && isProgram(named) && fs.realPath(named) === fs.realPath(found);
  return isSame ? named : found;
}

/** The script with its `#!` line pointed at this machine's interpreter. Every other byte is kept. */
export function fixShebang(fs: FileSystem, script: Buffer, perl: string, env: Environment): Buffer {
  const lineEnd = script.indexOf('\n');
  const firstLine = fromBytes(lineEnd < 0 ? script : script.subarray(0, lineEnd));
  const [, named, argument] = /^[ \t]*#![ \t]*([^ \t\r]+)(?:[ \t\r]+(.*))?$/s.exec(firstLine) ?? [];
  if (named === undefined) return script;

  let interpreter: string | undefined;
  if (env.PERL_MM_SHEBANG === 'relocatable') interpreter = '/usr/bin/env perl';
  else interpreter = /^perl($|[^a-z])/.test(basename(named)) ? perl : otherInterpreter(fs, named, env);
  if (!interpreter) return script;
  const line = `#!${interpreter}${argument === undefined ? '' : ` ${argument}`}\n`;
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
