// The parts of an installed tree, for an INSTALL_BASE and for a site install:
//
//   tree            ~/perl5                          /usr/local
//   root            ~/perl5/lib/perl5                /usr/local/lib/x86_64-linux-gnu/perl/5.36.0
//   packlist home   ~/perl5/lib/perl5/ARCH           the same as the root
//   packlist        HOME/auto/Foo/Bar/.packlist
import { basename, dirname, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, UNREACHABLE } from '../fs/files.ts';
import { createCaseNormalizer } from '../fs/spelling.ts';

export const STATE_FOLDER = '.modmake';
export const PACKLIST = '.packlist';

const BELOW_INSTALL_BASE = /^(.*\/lib\/perl5)\/[^/]+$/;
const BELOW_PREFIX = /^(.*)\/(?:lib\d*|share)\/(?:[^/]+-[^/]+-[^/]+\/)?(?:perl5?|\w+_perl|5\.[\d.]+)(?:\/[^/]+){0,4}$/;
const ARCHITECTURE_BELOW_LIB =
  /^(.*?)(?:\/lib\d*)?\/(?:(?:x86|i\d86|amd|aarch|arm|p(?:ower)?pc|s390|riscv|mips|sparc|loong|wasm)\w*|darwin|cygwin)-[^/]+$/;

/** The folder that one file lock covers. Every perl that installs into an INSTALL_BASE shares its `lib/perl5`. */
export function rootOf(home: string): string {
  return BELOW_INSTALL_BASE.exec(home)?.[1] ?? home;
}

export function stateFolderOf(home: string): string {
  return join(rootOf(home), STATE_FOLDER);
}

/** The INSTALL_BASE, PREFIX or LIB that a packlist home belongs to, judging only by its path. */
export function treeOf(home: string): string {
  const top = (BELOW_PREFIX.exec(home) ?? ARCHITECTURE_BELOW_LIB.exec(home))?.[1];
  return top === undefined ? home : top || '/';
}

/** The path of a module below a library folder, without an extension: `Foo/Bar`. */
export function modulePath(name: string): string {
  return name.replaceAll('::', '/');
}

export function packlistPath(home: string, name: string): string {
  return join(home, 'auto', modulePath(name), PACKLIST);
}

export interface InstalledModule {
  name: string;
  packlist: string;
  /** The library folder whose `auto/` holds the packlist. */
  home: string;
  /** The packlist is already known to be a regular file. */
  isPlainFile?: boolean;
  /** The packlist's content, if the scan that found it also read it. */
  text?: string;
}

/** Derives the module's name and home from the path of its packlist. */
export function moduleAt(packlist: string): InstalledModule {
  const [, home, path] = /^(.*)\/auto\/(.+)\/[^/]+$/.exec(packlist) ?? [];
  if (home === undefined || path === undefined) {
    return { name: basename(dirname(packlist)), packlist, home: dirname(packlist) };
  }
  return { name: path.replaceAll('/', '::'), packlist, home: home || '/' };
}

/** Resolves the links in the part of the path that exists. `known` caches the results. */
export function realFolder(fs: FileSystem, path: string, known?: Map<string, string>): string {
  const real =
    known?.get(path) ??
    // Calling `stat` first avoids an exception, which costs more than the extra call.
    ignoringErrors(UNREACHABLE, () => fs.stat(path) && fs.realPath(path)) ??
    (path === dirname(path) ? path : join(realFolder(fs, dirname(path), known), basename(path)));
  known?.set(path, real);
  return real;
}

/** Returns a function that maps all paths to a file (through linked folders, or in another case) to one path. */
export function createCanonicalizer(fs: FileSystem): (path: string) => string {
  const known = new Map<string, string>();
  const spell = createCaseNormalizer(fs);
  return (path) => {
    const lastSlash = path.lastIndexOf('/');
    const given = path.slice(0, lastSlash) || '/';
    const folder = known.get(given) ?? realFolder(fs, given, known);
    return spell(folder === given ? path : join(folder, path.slice(lastSlash)));
  };
}

/** The two possible paths of a module's file: in the architecture folder, and in the library folder above it. */
export function moduleFilePaths(home: string, module: string): string[] {
  return [home, rootOf(home)].map((folder) => join(folder, `${modulePath(module)}.pm`));
}
