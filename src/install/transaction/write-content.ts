import { copyExtent, type Extent } from '../../fs/extents.ts';
import type { FileSystem } from '../../fs/file-system.ts';
import { ignoringErrors, MODES_UNSUPPORTED, setModeIfPossible } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import type { FileWrite } from './changes.ts';

/** The content's byte range, if the content is in an open file and `fs` is the real disk. */
export function extentOf(fs: FileSystem, { content }: FileWrite): Extent | undefined {
  return fs.constructor === NodeFileSystem && 'extent' in content ? content.extent : undefined;
}

export function writeContent(fs: FileSystem, write: FileWrite, path: string): void {
  const { content, mode, mtimeMs } = write;
  const extent = extentOf(fs, write);
  if (extent) {
    copyExtent({ extent, path, mode, mtimeMs });
    return;
  }
  if ('copyOf' in content) {
    fs.copyFile(content.copyOf, path);
    if (mode !== undefined) setModeIfPossible(fs, path, mode);
  } else {
    fs.writeFile(path, Buffer.isBuffer(content) ? content : content.read(), mode);
  }
  // On a mount that gives all files one owner, other users may not set file times.
  if (mtimeMs !== undefined) ignoringErrors(MODES_UNSUPPORTED, () => fs.setModifiedTime(path, mtimeMs));
}
