import { dirname, isAbsolute, join, resolve } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isFile, MAX_PARSED_FILE_BYTES, withoutByteOrderMark } from '../../fs/files.ts';
import type { Interpreter } from '../../perl/interpreter.ts';
import { fromBytes } from '../../support/bytes.ts';
import { type Environment, runProcess } from '../../support/process.ts';
import { formatCommand } from '../../support/shell.ts';
import type { SourceLine, XsReporter } from '../diagnostics.ts';
import { LineReader, openSource } from '../line-reader.ts';
import type { KeywordLine } from './keywords.ts';

const MAX_DEPTH = 64;
const MAX_INCLUDES = 10_000;

export interface IncludeContext {
  fs: FileSystem;
  cwd: string;
  /** The main XS file. All includes, even nested ones, are relative to its folder. */
  filename: string;
  env: Environment | undefined;
  perl(): Promise<Interpreter>;
  reporter: XsReporter;
  /** Each command's output, in order. The second pass over the file reuses it, so no command runs twice. */
  commandOutputs: string[];
}

/** Reads the files and runs the commands of INCLUDE and INCLUDE_COMMAND lines, with limits on depth, count and size. */
export class IncludeReader {
  readonly filesRead = new Set<string>();
  readonly #context: IncludeContext;
  readonly #folder: string;
  /** The files and commands that are being read now, outermost first. */
  readonly #active: string[];
  #count = 0;
  #commandCount = 0;
  #bytes = 0;

  constructor(context: IncludeContext) {
    const path = resolve(context.cwd, context.filename);
    this.#context = context;
    this.#folder = dirname(path);
    this.#active = [context.fs.realPath(path)];
  }

  /** Passes the included lines to `parse`, or reports an error if they cannot be read. */
  async include(includeLine: KeywordLine, parse: (lines: LineReader) => Promise<void>): Promise<void> {
    const { fs, reporter } = this.#context;
    const { keyword, value, line } = includeLine;
    const isCommand = keyword === 'INCLUDE_COMMAND' || value.endsWith('|');
    const name = value.replace(/\|$/, '').trimEnd();
    if (name === '' || name.startsWith('|') || name.includes('\0')) {
      return reporter.error(
        line,
        `${keyword}: needs a file name or a command`,
        'write INCLUDE: FILE or INCLUDE_COMMAND: COMMAND',
      );
    }
    const path = resolve(this.#folder, name);
    if (!isCommand && !isFile(fs, path)) {
      return reporter.error(line, `cannot find the included file ${name}`, `a relative path starts at ${this.#folder}`);
    }
    const identity = isCommand ? `${name}|` : fs.realPath(path);
    if (this.#active.includes(identity)) {
      return reporter.error(line, `${name} includes itself`, 'remove one of the INCLUDE lines in the cycle');
    }
    this.#checkLimits(line);
    const lines = isCommand ? await this.#outputOf(name, includeLine) : this.#read(path, name);
    this.#active.push(identity);
    await parse(lines);
    this.#active.pop();
  }

  #checkLimits(line: SourceLine): void {
    const { reporter } = this.#context;
    const fail = (message: string) => {
      reporter.error(line, message, 'include less, or split the module into several XS files');
      reporter.throwIfFailed();
    };
    if (this.#active.length > MAX_DEPTH) fail(`includes are nested more than ${MAX_DEPTH} deep`);
    if (++this.#count > MAX_INCLUDES) fail(`more than ${MAX_INCLUDES} includes`);
    if (this.#bytes > MAX_PARSED_FILE_BYTES) fail(`more than ${MAX_PARSED_FILE_BYTES >> 20} MiB is included`);
  }

  #read(path: string, name: string): LineReader {
    const { fs, filename } = this.#context;
    this.filesRead.add(path);
    this.#bytes += fs.stat(path)?.size ?? 0;
    return openSource(fs, path, isAbsolute(name) ? name : join(dirname(filename), name));
  }

  async #outputOf(command: string, includeLine: KeywordLine): Promise<LineReader> {
    const { commandOutputs } = this.#context;
    const index = this.#commandCount++;
    commandOutputs[index] ??= await this.#run(command, includeLine);
    return new LineReader(commandOutputs[index], `${command} |`);
  }

  async #run(command: string, { keyword, line }: KeywordLine): Promise<string> {
    const { env, perl, reporter } = this.#context;
    let script = command;
    if (keyword === 'INCLUDE_COMMAND' && command.includes('$^X')) {
      const perlCommand = formatCommand((await perl()).command);
      script = command.replace(/(?<=^|[|&;]\s*)\$\^X/g, () => perlCommand);
    }
    const { status, stdout, stderr } = await runProcess(['/bin/sh', '-c', script], { cwd: this.#folder, env });
    const errorOutput = fromBytes(stderr).trim();
    if (status !== 0) {
      const hint = errorOutput ? `it printed: ${errorOutput}` : `run it in ${this.#folder} to see why`;
      reporter.error(line, `the included command exited with status ${status}`, hint);
      return '';
    }
    if (errorOutput) reporter.warn(line, 'the included command wrote to standard error', `it printed: ${errorOutput}`);
    this.#bytes += stdout.length;
    this.#checkLimits(line);
    return fromBytes(withoutByteOrderMark(stdout));
  }
}
