import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, NO_MODES, setModeIfPossible } from '../fs/files.ts';
import type { Write } from './changes.ts';

export function writeContent(fs: FileSystem, { content, mode, mtimeMs }: Write, path: string): void {
  if ('copyOf' in content) {
    fs.copyFile(content.copyOf, path);
    if (mode !== undefined) setModeIfPossible(fs, path, mode);
  } else {
    fs.writeFile(path, Buffer.isBuffer(content) ? content : content.read(), mode);
  }
  // Where a mount gives every file one owner, nobody else may set a date.
  if (mtimeMs !== undefined) ignoringErrors(NO_MODES, () => fs.setModifiedTime(path, mtimeMs));
}
