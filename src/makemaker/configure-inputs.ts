// Fingerprints the files that a configure run depends on, so that it is repeated only when one of them changes.
import { digestOf, stampOf } from '../build/stamps.ts';
import type { FileSystem } from '../fs/file-system.ts';
import { isDirectory, isFile } from '../fs/files.ts';
import { readModuleVersion } from '../perl/module-version.ts';
import type { ConfigureInput } from './distribution.ts';
import { hasPod } from './init/pages.ts';

/** Builds, tests and editors leave these beside the sources. */
const IRRELEVANT_NAME =
  /^\.|~$|\.(o|a|bs|old|log|tmp|gz|xsc|swp|map)$|^(blib|pm_to_blib|MYMETA\..*|compile_commands\.json)$/;

export interface InputFingerprint extends ConfigureInput {
  stamp: string;
  value: string;
}

export async function readInputValue(fs: FileSystem, { kind, path }: ConfigureInput): Promise<string> {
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

export async function fingerprintInput(fs: FileSystem, input: ConfigureInput): Promise<InputFingerprint> {
  const { kind, path } = input;
  return { kind, path, stamp: stampOf(fs, path), value: input.value ?? (await readInputValue(fs, input)) };
}

export async function findChangedInput(
  fs: FileSystem,
  inputs: readonly InputFingerprint[],
): Promise<InputFingerprint | undefined> {
  for (const input of inputs) {
    if (stampOf(fs, input.path) === input.stamp) continue;
    if ((await readInputValue(fs, input)) !== input.value) return input;
  }
  return undefined;
}
