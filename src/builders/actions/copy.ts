import { dirname, join, relative, resolve } from 'node:path';
import { isDirectory, withContent } from '../../fs/files.ts';
import type { CopyAction } from '../../makemaker/plan/actions.ts';
import { systemErrorCode } from '../../support/errors.ts';
import { type ActionSite, prepareOutput, readSource, statSource } from './action-site.ts';

interface AutoSplitOptions {
  perl: readonly string[];
  /** Where AutoSplit writes its files, such as blib/lib/auto. */
  folder: string;
}

/** A rough check that avoids starting perl for most modules. AutoSplit does the exact check. */
function mayUseAutoLoader(module: Buffer): boolean {
  if (!module.includes('AutoLoader') || !module.includes('\n__END__')) return false;
  const code = module.toString('latin1', 0, module.indexOf('\n__END__'));
  return /^\s*(use|require)\s+AutoLoader\b|\bISA\s*=.*\bAutoLoader\b/m.test(code);
}

async function autoSplit(site: ActionSite, module: string, { perl, folder }: AutoSplitOptions): Promise<string[]> {
  await site.run([...perl, '-MAutoSplit', '-e', 'autosplit(@ARGV, 0, 1, 0)', '--', module, folder]);
  const pieces = join(folder, relative(dirname(folder), module).replace(/\.pm$/, ''));
  if (!isDirectory(site.fs, resolve(site.folder, pieces))) return [];
  const names = site.fs.readDirectory(resolve(site.folder, pieces)).map(({ name }) => name);
  return names.filter((name) => /\.(al|ix)$/.test(name)).map((name) => join(pieces, name));
}

/** Hard-links the source into blib, which is faster than copying. Returns false if it has to be copied. */
function tryHardLink(site: ActionSite, from: string, to: string, mode: number): boolean {
  const source = resolve(site.folder, from);
  const { kind, links } = site.fs.lstat(source) ?? {};
  if (kind !== 'file' || links !== 1) return false;
  try {
    site.fs.makeHardLink(source, prepareOutput(site, to));
  } catch (error) {
    if (systemErrorCode(error)) return false;
    throw error;
  }
  site.fs.setMode(source, mode);
  return true;
}

/** Copies a module to blib, read-only and with its modification time. Returns the files that AutoSplit wrote. */
export async function copyModule(
  site: ActionSite,
  { from, to, filter, writable }: CopyAction,
  splitting: AutoSplitOptions,
  mayLink = false,
): Promise<string[]> {
  const { mode, mtimeMs } = statSource(site, from);
  const modeInBlib = (mode & 0o111 ? 0o555 : 0o444) | (writable ? 0o200 : 0);
  const isLinked = mayLink && !filter && tryHardLink(site, from, to, modeInBlib);
  if (isLinked && !from.endsWith('.pm')) return [];
  const write = (bytes: Buffer) => {
    if (!isLinked) {
      const path = prepareOutput(site, to);
      site.fs.writeFile(path, bytes, modeInBlib);
      site.fs.setModifiedTime(path, mtimeMs);
    }
    return from.endsWith('.pm') && mayUseAutoLoader(bytes);
  };
  const needsSplitting = filter
    ? write(await site.run(['/bin/sh', '-c', filter], readSource(site, from)))
    : withContent(site.fs, resolve(site.folder, from), write);
  return needsSplitting ? autoSplit(site, to, splitting) : [];
}
