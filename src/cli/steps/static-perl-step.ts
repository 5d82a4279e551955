// `modmake step static-perl JSON OUTPUT MAKEFILE FOLDER…`: writes the Makefile that links a new perl.
import { basename, dirname, join, relative, resolve } from 'node:path';
import { readText } from '../../fs/files.ts';
import { NodeFileSystem } from '../../fs/node-file-system.ts';
import { isAccessibleFile, listIfAccessible } from '../../makemaker/file-tests.ts';
import { literalText, macroLines } from '../../makemaker/make/quoting.ts';
import type { StaticPerlOptions } from '../../makemaker/sections/static-perl.ts';
import { ModmakeError } from '../../support/errors.ts';
import { formatCommand } from '../../support/shell.ts';

const fs = new NodeFileSystem();

/** A static extension's archive is named after its folder, and has an extralibs.ld beside it. */
function archivesBelow(folder: string): string[] {
  const names = listIfAccessible(fs, folder) ?? [];
  const own = `${basename(folder)}.a`;
  const subfolders = names.filter((name) => fs.lstat(join(folder, name))?.kind === 'directory');
  return [
    ...(names.includes(own) && names.includes('extralibs.ld') ? [join(folder, own)] : []),
    ...subfolders.flatMap((name) =>
      `${basename(folder)}/${name}` === 'auto/share' ? [] : archivesBelow(join(folder, name)),
    ),
  ];
}

/** Maps modules to archives. The first folder that has a module wins, so blib hides an installed version. */
function findExtensions(folders: string[], { include, exclude }: StaticPerlOptions): Map<string, string> {
  const found = new Map<string, string>();
  for (const [index, folder] of folders.entries()) {
    const auto = resolve(folder, 'auto');
    for (const archive of archivesBelow(auto)) {
      const module = relative(auto, dirname(archive)).replaceAll('/', '::');
      const isWanted = index === 0 || (include ? include.includes(module) : !exclude.includes(module));
      // A subdirectory may build a plain C library in the same place.
      const hasBootFunction = () => fs.readFile(archive).includes(`boot_${module.replaceAll(':', '_')}\0`);
      if (isWanted && module !== 'DynaLoader' && !found.has(module) && hasBootFunction()) found.set(module, archive);
    }
  }
  return found;
}

export function staticPerl([json = '{}', output = '', makefile = '', ...folders]: string[]): void {
  const inputs = JSON.parse(json) as StaticPerlOptions;
  const libperl = inputs.libperl.find((path) => isAccessibleFile(fs, resolve(path)));
  if (!libperl) {
    throw new ModmakeError('no-libperl', `cannot link a perl: there is no ${inputs.libperl[0]}`, {
      hint: "install perl's development package, or give the library's path with LIBPERL_A=PATH",
    });
  }
  const extensions = findExtensions(folders.filter(Boolean), inputs);
  const archives = [...extensions.values()];
  const miniperlArchivePath = (module: string) => `${module.replaceAll('::', '/')}/${module.split('::').at(-1)}.a`;
  const macros = macroLines([
    ['MAP_EXTENSIONS', [...extensions.keys()].map(miniperlArchivePath).join(' ')],
    ['MAP_STATIC', literalText(formatCommand(archives))],
    ['MAP_LIBPERL', literalText(formatCommand([libperl]))],
    ['MAP_EXTRALIBS', literalText(archives.map((path) => readText(fs, join(dirname(path), 'extralibs.ld'))).join(' '))],
  ]);
  fs.writeFile(resolve(output), `${macros}\ninclude ${makefile}\n`);
}
