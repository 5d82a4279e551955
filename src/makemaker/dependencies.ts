// Fingerprints the files that a configure run depends on, so that it is repeated only when one of them changes.
import { digestOf, stampOf } from '../build/stamps.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { isDirectory, isFile } from '../fs/files.ts';
import { readModuleVersion } from '../perl/module-version.ts';
import type { Dependency } from './distribution.ts';
import { hasPod } from './init/pages.ts';

/** Builds, tests and editors leave these beside the sources. */
const IRRELEVANT_NAME =
  /^\.|~$|\.(o|a|bs|old|log|tmp|gz|xsc|swp|map)$|^(blib|pm_to_blib|MYMETA\..*|compile_commands\.json)$/;

export interface ObservedDependency extends Dependency {
  stamp: string;
  value: string;
}

export async function currentValue(fs: FileSystem, { kind, path }: Dependency): Promise<string> {
  if (kind === 'pod') return String(hasPod(fs, path));
  if (kind === 'listing') {
    const names = isDirectory(fs, path) ? fs.readDirectory(path).map(({ name }) => name) : [];
    return digestOf(String(names.filter((name) => !IRRELEVANT_NAME.test(name)).sort()));
  }
  if (!isFile(fs, path)) return '';
  if (kind === 'content') return digestOf(fs.readFile(path));
  // A computed version is not evaluated here: any edit to its file counts as a change.
  return String(await readModuleVersion(fs, path, async () => digestOf(fs.readFile(path))));
}

export async function observe(fs: FileSystem, dependency: Dependency): Promise<ObservedDependency> {
  const { kind, path } = dependency;
  return { kind, path, stamp: stampOf(fs, path), value: dependency.value ?? (await currentValue(fs, dependency)) };
}

export async function firstChanged(
  fs: FileSystem,
  dependencies: readonly ObservedDependency[],
): Promise<ObservedDependency | undefined> {
  for (const dependency of dependencies) {
    if (stampOf(fs, dependency.path) === dependency.stamp) continue;
    if ((await currentValue(fs, dependency)) !== dependency.value) return dependency;
  }
  return undefined;
}
