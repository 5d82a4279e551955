// Which modules a distribution provides, as far as can be told before and after it is configured.
import { join, relative, resolve } from 'node:path';
import type { FileSystem } from '../../fs/file-system.ts';
import { isDirectory } from '../../fs/files.ts';
import { requiredModules, shippedMeta } from '../../meta/meta.ts';
import { mapOf } from '../../meta/structure.ts';
import type { Configuration } from './configuration.ts';

export function moduleNameOf(file: string): string {
  return file.replace(/\.pm$/, '').replaceAll('/', '::');
}

function modulesBelow(fs: FileSystem, top: string, below: string): string[] {
  return fs.readDirectory(join(top, below)).flatMap(({ name, kind }) => {
    if (kind === 'directory') return modulesBelow(fs, top, join(below, name));
    return name.endsWith('.pm') ? [moduleNameOf(join(below, name))] : [];
  });
}

export function beforeConfiguring(fs: FileSystem, folder: string): { provides: string[]; configureRequires: string[] } {
  const meta = shippedMeta(fs, folder);
  const library = join(folder, 'lib');
  const declared = meta ? [meta.name.replaceAll('-', '::'), ...Object.keys(mapOf(meta.provides))] : [];
  return {
    provides: [...declared, ...(isDirectory(fs, library) ? modulesBelow(fs, library, '') : [])],
    configureRequires: meta ? Object.keys(requiredModules(meta, ['configure'])) : [],
  };
}

export function afterConfiguring({ module, steps, folder, libraries }: Configuration): string[] {
  const built = steps.flatMap(({ outputs }) => outputs).filter((path) => path.endsWith('.pm'));
  const inLibrary = built.flatMap((path) => libraries.map((library) => relative(library, resolve(folder, path))));
  return [module, ...inLibrary.filter((path) => !path.startsWith('..')).map(moduleNameOf)];
}
