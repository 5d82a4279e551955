import type { FileSystem } from '../fs/file-system.ts';
import { readText } from '../fs/files.ts';
import { ModmakeError } from '../support/errors.ts';
import type { SourceLine } from './diagnostics.ts';

export function splitLines(text: string, file: string): SourceLine[] {
  const texts = (text.includes('\r') ? text.replaceAll('\r\n', '\n') : text).split('\n');
  if (texts.at(-1) === '') texts.pop();
  return texts.map((text, index) => ({ file, number: index + 1, text }));
}

/** The lines of a file, known in messages and `#line` directives by `name`. */
export function readLines(fs: FileSystem, path: string, name: string): SourceLine[] {
  const text = readText(fs, path);
  // Without its mark, UTF-16 shows as a zero byte beside each of the first letters.
  if (/^(?:\0[^\0]){2}|^(?:[^\0]\0){2}/.test(text)) {
    throw new ModmakeError('not-text', 'this is UTF-16 without a byte-order mark, or is not text', {
      file: name,
      hint: 'save it as UTF-8',
    });
  }
  return splitLines(text, name);
}
