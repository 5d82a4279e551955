// Reads an application's cpanfile, cpanfile.snapshot and cpanfile.sums.
import type { FileSystem } from '../fs/file-system.ts';
import { readForParsing, withoutByteOrderMark } from '../fs/files.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { fromBytes, toBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Environment } from '../support/process.ts';
import type { Application } from './application.ts';
import { type Cpanfile, parseCpanfile } from './cpanfile/cpanfile.ts';

export const APPLICATION_FILES = ['sums', 'snapshot', 'cpanfile'] as const;

/** The bytes of each file, or undefined if it does not exist. */
export type ApplicationFiles = Record<(typeof APPLICATION_FILES)[number], Buffer | undefined>;

/** What every command that works on an application needs. */
export interface ApplicationContext {
  application: Application;
  fs: FileSystem;
  env: Environment;
  signal: AbortSignal | undefined;
  /** The target perl. It is looked up on the first call. */
  interpreter(): Promise<Interpreter>;
}

export function perlOnDemand(choice: string | undefined): ApplicationContext['interpreter'] {
  let found: Promise<Interpreter> | undefined;
  return () => {
    found ??= import('../perl/choose-interpreter.ts').then(({ chooseInterpreter }) => chooseInterpreter(choice));
    return found;
  };
}

export function readApplicationFiles({ fs, application }: ApplicationContext): ApplicationFiles {
  const read = (file: string) => {
    const kind = fs.stat(file)?.kind;
    if (kind !== undefined && kind !== 'file') throw new ModmakeError('not-a-file', 'this is not a file', { file });
    return kind && readForParsing(fs, file);
  };
  return { cpanfile: read(application.cpanfile), snapshot: read(application.snapshot), sums: read(application.sums) };
}

/** Drops a byte-order mark, and leaves line ends as they are. */
export function decodeText(content: Buffer | undefined): string {
  return content ? fromBytes(withoutByteOrderMark(content)) : '';
}

/** Encodes the text with the encoding and byte-order mark of the file that it replaces. */
export function encodeLike(previous: Buffer | undefined, text: string): Buffer {
  const start = previous?.toString('hex', 0, 3) ?? '';
  if (start.startsWith('fffe')) return Buffer.from(`\ufeff${text}`, 'utf16le');
  if (start.startsWith('feff')) return Buffer.from(`\ufeff${text}`, 'utf16le').swap16();
  return toBytes(start === 'efbbbf' ? `\ufeff${text}` : text);
}

export function parseApplicationCpanfile(appContext: ApplicationContext, text: string): Promise<Cpanfile> {
  return parseCpanfile(appContext.application.cpanfile, text, appContext);
}
