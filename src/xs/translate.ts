import { dirname, resolve } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, writeFileAtomically } from '../fs/files.ts';
import { NodeFileSystem } from '../fs/node-file-system.ts';
import { chooseInterpreter } from '../perl/choose-interpreter.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { isTrue } from '../perl/values.ts';
import { fromBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { type Diagnostic, XsError, XsReporter } from './diagnostics.ts';
import { findDialect } from './dialect.ts';
import { startFile } from './emit/c-file.ts';
import { CWriter } from './emit/writer.ts';
import { openSource } from './line-reader.ts';
import { IncludeReader } from './parse/includes.ts';
import { exactPrototype, legacyPrototype } from './parse/prototype.ts';
import { parseXs } from './parse/xs-file.ts';
import type { Xsub } from './syntax.ts';
import { TemplateExpander } from './template-expander.ts';
import type { TranslateOptions } from './translate-options.ts';
import { inferInc, loadTypemaps } from './typemap-search.ts';

export type { TranslateOptions };

export interface Translation {
  code: Uint8Array;
  warnings: Diagnostic[];
  /** Absolute paths: every file that was read, and every path that was searched for a typemap. */
  inputs: string[];
  /** Whether a command's output was included. If so, the result depends on more than `inputs`. */
  ranCommand: boolean;
}

async function interpreterFor({ perl, target }: TranslateOptions): Promise<Interpreter> {
  return perl ?? chooseInterpreter(target?.path);
}

/** Finds the target perl's `@INC`, trying the cheapest method first. Nothing else about that perl is needed. */
async function findInc(options: TranslateOptions): Promise<readonly string[]> {
  const { target, typemap = [], env } = options;
  const known = target?.inc ?? inferInc(typemap, env ?? process.env);
  if (known) return known;
  const perl = await interpreterFor(options);
  const answer = perl.kind === 'system' ? await perl.run(['-e', 'print "$_\\0" for @INC'], { env }) : undefined;
  const printed = answer?.status === 0 ? fromBytes(answer.stdout).split('\0').slice(0, -1) : [];
  return printed.length > 0 ? printed : (await perl.target()).inc;
}

async function translate(options: TranslateOptions, fs: FileSystem, cwd: string): Promise<Translation> {
  const { filename, env } = options;
  const path = resolve(cwd, filename);
  const folder = dirname(path);
  const reporter = new XsReporter(filename);
  const perl = () => interpreterFor(options);
  const inc = await findInc(options);
  const { dialect, consulted } = findDialect(fs, path, inc);
  const search = { fs, cwd, folder, named: options.typemap ?? [], inc, dialect };
  const { typemaps: startingTypemaps, candidates } = loadTypemaps(search, reporter);
  const language = {
    ...options,
    author_warnings: options.author_warnings ?? isTrue((env ?? process.env).AUTHOR_WARNINGS),
  };
  const cName = options.output ?? filename.replace(/\.xs$/i, '') + (options.csuffix ?? '.c');
  const templates = new TemplateExpander();
  const commandOutputs: string[] = [];

  async function pass(): Promise<Translation> {
    const includes = new IncludeReader({ fs, cwd, filename, env, perl, reporter, commandOutputs });
    const out = new CWriter(options.linenumbers === false ? undefined : cName);
    const typemaps = startingTypemaps.clone();
    const accept = startFile({ out, typemaps, templates, options, dialect, reporter }, filename);
    const prototypeOf = (xsub: Xsub) =>
      dialect.exactPrototypes ? exactPrototype(xsub, typemaps) : legacyPrototype(xsub, reporter);
    await parseXs(openSource(fs, path, filename), { options: language, includes, reporter, accept, prototypeOf });
    reporter.throwIfFailed();
    return {
      code: out.toBytes(),
      warnings: reporter.diagnostics,
      inputs: [...new Set([path, ...includes.filesRead, ...candidates, ...consulted])],
      ranCommand: commandOutputs.length > 0,
    };
  }

  const translation = await pass();
  if (!templates.needPerl) return translation;
  await templates.evaluate(await perl(), { cwd: fs instanceof NodeFileSystem ? folder : undefined, env }, reporter);
  return pass();
}

/** Translates XS to C. If the XS has errors, throws an XsError and removes any existing `output` file. */
export async function translateXs(options: TranslateOptions): Promise<Translation> {
  const { filename, fs = new NodeFileSystem() } = options;
  const cwd = resolve(options.cwd ?? '.');
  const path = resolve(cwd, filename);
  if (!isFile(fs, path)) {
    const problem = fs.stat(path) ? `${filename} is not a file` : `cannot find ${filename}`;
    throw new ModmakeError('no-xs-file', problem, { hint: 'give the path of an XS file' });
  }
  const output = options.output === undefined ? undefined : resolve(cwd, options.output);
  if (output === undefined) return translate(options, fs, cwd);
  if (isFile(fs, output) && fs.realPath(output) === fs.realPath(path)) {
    throw new ModmakeError('bad-output', `the output would overwrite ${filename}`, {
      hint: 'choose another output file',
    });
  }
  try {
    const translation = await translate(options, fs, cwd);
    // A device or symlink, such as /dev/stdout, is written to directly, because an atomic write would replace it.
    if ((fs.lstat(output)?.kind ?? 'file') === 'file') writeFileAtomically(fs, output, translation.code);
    else fs.writeFile(output, translation.code);
    return translation;
  } catch (error) {
    if (error instanceof XsError && fs.lstat(output)?.kind === 'file') fs.removeFile(output);
    throw error;
  }
}
