// The application's own three files, as they were saved.
import type { FileSystem } from '../fs/file-system.ts';
import { readForParsing, withoutByteOrderMark } from '../fs/files.ts';
import type { Interpreter } from '../perl/interpreter.ts';
import { fromBytes, toBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import type { Environment } from '../support/process.ts';
import type { Application } from './application.ts';
import { type Cpanfile, parseCpanfile } from './cpanfile/cpanfile.ts';

export const INPUTS = ['sums', 'snapshot', 'cpanfile'] as const;

/** Undefined for a file that is not there. */
export type Saved = Record<(typeof INPUTS)[number], Buffer | undefined>;

/** What every command on an application has at hand. */
export interface Setting {
  application: Application;
  fs: FileSystem;
  env: Environment;
  signal: AbortSignal | undefined;
  /** Found when it is first asked for. */
  interpreter(): Promise<Interpreter>;
}

export function perlOnDemand(choice: string | undefined): Setting['interpreter'] {
  let found: Promise<Interpreter> | undefined;
  return () => {
    found ??= import('../perl/choose-interpreter.ts').then(({ chooseInterpreter }) => chooseInterpreter(choice));
    return found;
  };
}

export function readSaved({ fs, application }: Setting): Saved {
  const read = (file: string) => {
    const kind = fs.stat(file)?.kind;
    if (kind !== undefined && kind !== 'file') throw new ModmakeError('not-a-file', 'this is not a file', { file });
    return kind && readForParsing(fs, file);
  };
  return { cpanfile: read(application.cpanfile), snapshot: read(application.snapshot), sums: read(application.sums) };
}

/** With its own line ends. */
export function textOf(saved: Buffer | undefined): string {
  return saved ? fromBytes(withoutByteOrderMark(saved)) : '';
}

/** The text, in the encoding of the file that it replaces. */
export function savedLike(earlier: Buffer | undefined, text: string): Buffer {
  const start = earlier?.toString('hex', 0, 3) ?? '';
  if (start.startsWith('fffe')) return Buffer.from(`\ufeff${text}`, 'utf16le');
  if (start.startsWith('feff')) return Buffer.from(`\ufeff${text}`, 'utf16le').swap16();
  return toBytes(start === 'efbbbf' ? `\ufeff${text}` : text);
}

export function cpanfileFrom(setting: Setting, text: string): Promise<Cpanfile> {
  return parseCpanfile(setting.application.cpanfile, text, setting);
}
