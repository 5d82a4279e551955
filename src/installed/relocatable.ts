// A perl built with -Duserelocatableinc may be moved as a whole, and its packlists must stay right when it is.
import { isAbsolute, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, isFile, isInside, UNREACHABLE } from '../fs/files.ts';
import { treeOf } from './layout.ts';

/** Whether the packlist is inside a relocatable perl. Reads Config_heavy.pl, because a Makefile passes no `%Config`. */
export function movesWithPerl(fs: FileSystem, packlist: string, inc: readonly string[]): boolean {
  return inc.some((folder) => {
    if (!isAbsolute(folder) || !isInside(packlist, treeOf(folder))) return false;
    const config = join(folder, 'Config_heavy.pl');
    const isRelocatable = () => isFile(fs, config) && fs.readFile(config).includes("\nuserelocatableinc='define'");
    return ignoringErrors(UNREACHABLE, isRelocatable);
  });
}
