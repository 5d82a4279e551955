// On a disk that ignores case, as macOS's does, two spellings may be one file.
import { dirname } from 'node:path';
import type { FileSystem } from './file-system.ts';
import { ignoringErrors, UNREACHABLE } from './files.ts';

/** Returns a key that is equal for any two names that such a disk treats as the same. */
export function foldCase(path: string): string {
  return (/[^ -~]/.test(path) ? path.normalize('NFC') : path).toLowerCase();
}

function inOtherCase(name: string): string {
  return name.replace(/[a-z]/i, (letter) => (letter < 'a' ? letter.toLowerCase() : letter.toUpperCase()));
}

/** Looks up one of the folder's entries in another case, or tries the parent if none has a letter. Writes nothing. */
export function ignoresCase(fs: FileSystem, folder: string): boolean {
  const entries = ignoringErrors(UNREACHABLE, () => fs.readDirectory(folder)) ?? [];
  const sample = entries.find(({ name }) => inOtherCase(name) !== name);
  if (!sample) return folder !== dirname(folder) && ignoresCase(fs, dirname(folder));
  const other = inOtherCase(sample.name);
  if (entries.some(({ name }) => name === other)) return false;
  return ignoringErrors(UNREACHABLE, () => fs.lstat(`${folder}/${other}`)) !== undefined;
}

/** Returns a function that maps each path to its first-seen spelling. It reads the disk only if two differ in case. */
export function createCaseNormalizer(fs: FileSystem): (path: string) => string {
  const firsts = new Map<string, string>();
  const answers = new Map<string, boolean>();
  function isSameFile(path: string, other: string): boolean {
    const differsAt = path.split('').findIndex((unit, index) => unit !== other[index]);
    const folder = path.slice(0, path.lastIndexOf('/', differsAt)) || '/';
    if (!answers.has(folder)) answers.set(folder, ignoresCase(fs, folder));
    return answers.get(folder) === true;
  }
  return (path) => {
    const folded = foldCase(path);
    const first = firsts.get(folded);
    if (first === undefined) firsts.set(folded, path);
    return first !== undefined && first !== path && isSameFile(path, first) ? first : path;
  };
}
