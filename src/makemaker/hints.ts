import { isDirectory, isFile } from '../fs/files.ts';
import type { Distribution } from './distribution.ts';

/** The most specific of `linux_6_1.pl`, `linux_6.pl` and `linux.pl`. */
function hintsFile(dist: Distribution): string | undefined {
  if (!isDirectory(dist.fs, dist.path('hints'))) return undefined;
  const parts = `${dist.config.osname}_${dist.config.osvers ?? ''}`.split(/[._]/).filter(Boolean);
  const candidates = parts.map((_, dropped) => `hints/${parts.slice(0, parts.length - dropped).join('_')}.pl`);
  return candidates.find((file) => isFile(dist.fs, dist.path(file)));
}

export async function runHints(dist: Distribution): Promise<void> {
  const hints = hintsFile(dist);
  if (!hints) return;
  dist.dependOn('content', hints);
  await dist.author.runHints(hints);
}
