// Reads Linux's mount table. A bind mount, as from `docker -v`, redirects a path to another folder just as a link does.
import { fromBytes } from '../support/bytes.ts';
import { ignoreSystemErrors } from '../support/errors.ts';
import type { FileSystem } from './file-system.ts';

export interface Mount {
  /** What is mounted, as a path within its own filesystem. */
  source: string;
  isNoexec: boolean;
}

function unescapeField(field: string): string {
  const bytes = field.replace(/\\([0-7]{3})/g, (_, octal: string) => String.fromCharCode(Number.parseInt(octal, 8)));
  return fromBytes(Buffer.from(bytes, 'latin1'));
}

/** Returns the mounts by the real path of the mount point; empty if there is no table. See proc(5) for the fields. */
export function readMounts(fs: FileSystem): Map<string, Mount> {
  const text = ignoreSystemErrors(() => fs.readFile('/proc/self/mountinfo').toString('latin1')) ?? '';
  const mounts = new Map<string, Mount>();
  for (const line of text.split('\n')) {
    const [, , , source, point, options] = line.split(' ');
    if (source && point && options)
      mounts.set(unescapeField(point), {
        source: unescapeField(source),
        isNoexec: options.split(',').includes('noexec'),
      });
  }
  return mounts;
}
