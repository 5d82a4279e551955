import { dirname, join, relative, resolve } from 'node:path';
import { isDirectory } from '../../fs/files.ts';
import type { CopyAction } from '../../makemaker/plan/actions.ts';
import { makeRoomFor, readSource, type Workshop } from './workshop.ts';

export interface AutoSplitting {
  perl: readonly string[];
  /** The folder of the pieces, such as blib/lib/auto. */
  folder: string;
}

/** A quick test that spares starting AutoSplit, which makes the exact one. */
function mayUseAutoLoader(module: Buffer): boolean {
  if (!module.includes('AutoLoader') || !module.includes('\n__END__')) return false;
  const code = module.toString('latin1', 0, module.indexOf('\n__END__'));
  return /^\s*(use|require)\s+AutoLoader\b|\bISA\s*=.*\bAutoLoader\b/m.test(code);
}

async function autoSplit(shop: Workshop, module: string, { perl, folder }: AutoSplitting): Promise<string[]> {
  await shop.run([...perl, '-MAutoSplit', '-e', 'autosplit(@ARGV, 0, 1, 0)', '--', module, folder]);
  const pieces = join(folder, relative(dirname(folder), module).replace(/\.pm$/, ''));
  if (!isDirectory(shop.fs, resolve(shop.folder, pieces))) return [];
  const names = shop.fs.readDirectory(resolve(shop.folder, pieces)).map(({ name }) => name);
  return names.filter((name) => /\.(al|ix)$/.test(name)).map((name) => join(pieces, name));
}

/** Puts a module in blib, read-only and with its date. Returns the further files that AutoSplit made of it. */
export async function copyModule(
  shop: Workshop,
  { from, to, filter }: CopyAction,
  splitting: AutoSplitting,
): Promise<string[]> {
  const source = readSource(shop, from);
  const bytes = filter ? await shop.run(['/bin/sh', '-c', filter], source.bytes) : source.bytes;
  const path = makeRoomFor(shop, to);
  shop.fs.writeFile(path, bytes, source.mode & 0o111 ? 0o555 : 0o444);
  shop.fs.setModifiedTime(path, source.mtimeMs);
  return from.endsWith('.pm') && mayUseAutoLoader(bytes) ? autoSplit(shop, to, splitting) : [];
}
