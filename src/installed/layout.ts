// Where things lie in an installed tree:
//
//   tree            ~/perl5                          /usr/local
//   root            ~/perl5/lib/perl5                /usr/local/lib/x86_64-linux-gnu/perl/5.36.0
//   packlist home   ~/perl5/lib/perl5/ARCH           the same as the root
//   packlist        HOME/auto/Foo/Bar/.packlist
import { basename, dirname, join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { ignoringErrors, UNREACHABLE } from '../fs/files.ts';
import { firstSpellings } from '../fs/spelling.ts';

export const STATE_FOLDER = '.modmake';
export const PACKLIST = '.packlist';

const BELOW_INSTALL_BASE = /^(.*\/lib\/perl5)\/[^/]+$/;
const BELOW_PREFIX = /^(.*)\/(?:lib\d*|share)\/(?:[^/]+-[^/]+-[^/]+\/)?(?:perl5?|\w+_perl|5\.[\d.]+)(?:\/[^/]+){0,4}$/;
const ARCHITECTURE_BELOW_LIB =
  /^(.*?)(?:\/lib\d*)?\/(?:(?:x86|i\d86|amd|aarch|arm|p(?:ower)?pc|s390|riscv|mips|sparc|loong|wasm)\w*|darwin|cygwin)-[^/]+$/;

/** What is locked as one. Every perl that installs into an INSTALL_BASE shares its `lib/perl5`. */
export function rootOf(home: string): string {
  return BELOW_INSTALL_BASE.exec(home)?.[1] ?? home;
}

export function stateFolderOf(home: string): string {
  return join(rootOf(home), STATE_FOLDER);
}

/** The INSTALL_BASE, PREFIX or LIB that a packlist home belongs to, going by its name. */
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
  /** The packlist has been seen to be a plain file. */
  isPlainFile?: boolean;
  /** The packlist as it was when it was found, if it was read then. */
  text?: string;
}

/** The module that a packlist's path stands for. */
export function moduleAt(packlist: string): InstalledModule {
  const [, home, path] = /^(.*)\/auto\/(.+)\/[^/]+$/.exec(packlist) ?? [];
  if (home === undefined || path === undefined) {
    return { name: basename(dirname(packlist)), packlist, home: dirname(packlist) };
  }
  return { name: path.replaceAll('/', '::'), packlist, home: home || '/' };
}

/** The path with the links in as much of it as exists resolved. `known` holds earlier answers. */
export function realFolder(fs: FileSystem, path: string, known?: Map<string, string>): string {
  const real =
    known?.get(path) ??
    // Asking first spares an exception, which costs more than the call.
    ignoringErrors(UNREACHABLE, () => fs.stat(path) && fs.realPath(path)) ??
    (path === dirname(path) ? path : join(realFolder(fs, dirname(path), known), basename(path)));
  known?.set(path, real);
  return real;
}

/** Gives one spelling for each directory entry, however its folder is reached, and in whatever case the disk allows. */
export function canonicalPaths(fs: FileSystem): (path: string) => string {
  const known = new Map<string, string>();
  const spell = firstSpellings(fs);
  return (path) => {
    const lastSlash = path.lastIndexOf('/');
    const given = path.slice(0, lastSlash) || '/';
    const folder = known.get(given) ?? realFolder(fs, given, known);
    return spell(folder === given ? path : join(folder, path.slice(lastSlash)));
  };
}

/** The two places where a module's file may be: in the architecture's folder, and in the library above it. */
export function placesOfModule(home: string, module: string): string[] {
  return [home, rootOf(home)].map((folder) => join(folder, `${modulePath(module)}.pm`));
}
