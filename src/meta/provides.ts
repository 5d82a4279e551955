// What a release provides, as CPAN clients record it in install.json.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, MAX_PARSED_FILE_BYTES, withContent, withoutByteOrderMark } from '../fs/files.ts';
import type { Sandbox } from '../perl/bundled/sandbox.ts';
import { ModmakeError } from '../support/errors.ts';
import { type Evaluate, packagesIn } from './package-scan.ts';
import { listOf, type Meta, mapOf, textOf } from './structure.ts';

export type ProvidedPackages = Record<string, { file: string; version?: string }>;

const NEVER_INDEXED = ['t', 'xt', 'inc', 'local', 'perl5', 'fatlib', '_build', 'blib', '.git', '.modmake'];

function entry(file: string, version: string | undefined): ProvidedPackages[string] {
  return version === undefined ? { file } : { file, version };
}

function hiddenBy(meta: Meta | undefined, kind: string): string[] {
  return listOf(mapOf(meta?.no_index)[kind]).map(textOf);
}

function moduleFiles(fs: FileSystem, root: string, meta: Meta | undefined): string[] {
  const hiddenFolders = new Set([...NEVER_INDEXED, ...hiddenBy(meta, 'directory')]);
  const hiddenFiles = new Set(hiddenBy(meta, 'file'));
  const below = (prefix: string): string[] =>
    fs.readDirectory(join(root, prefix)).flatMap(({ name, kind }) => {
      const path = prefix + name;
      if (kind === 'directory') return hiddenFolders.has(path) ? [] : below(`${path}/`);
      const isModule = /\.pm(?:\.PL)?$/.test(name) && !hiddenFiles.has(path);
      return isModule && (kind === 'file' || isFile(fs, join(root, path))) ? [path] : [];
    });
  return below('').sort((left, right) => (left.toLowerCase() < right.toLowerCase() ? -1 : 1));
}

async function scan(fs: FileSystem, folder: string, meta: Meta | undefined, evaluate: Evaluate) {
  const hiddenNames = hiddenBy(meta, 'package').map((name) => name.replace(/::$/, ''));
  const hiddenPrefixes = hiddenBy(meta, 'namespace').map((name) => name.replace(/(?:::)?$/, '::'));
  const found = new Map<string, ProvidedPackages[string]>();
  for (const file of moduleFiles(fs, folder, meta)) {
    const path = join(folder, file);
    if ((fs.stat(path)?.size ?? 0) > MAX_PARSED_FILE_BYTES) continue;
    const source = withContent(fs, path, (content) => withoutByteOrderMark(content).toString('latin1'));
    for (const [name, version] of await packagesIn(source, file, evaluate)) {
      const isHidden = hiddenNames.includes(name) || hiddenPrefixes.some((prefix) => name.startsWith(prefix));
      if (!isHidden && !found.has(name)) found.set(name, entry(file, version));
    }
  }
  return Object.fromEntries(found);
}

/**
 * META's `provides`, or else the packages of the module files. Call it between configuring and building: a module that
 * Makefile.PL writes counts, and one that the build writes does not.
 * A `$VERSION` line that is no literal goes to `evaluate`, by default the bundled perl's sandbox.
 */
export async function providedPackages(
  fs: FileSystem,
  folder: string,
  meta: Meta | undefined,
  evaluate?: Evaluate,
): Promise<ProvidedPackages> {
  const stated = Object.entries(mapOf(meta?.provides)).map(([name, value]) => {
    const { file, version } = mapOf(value);
    return [name, entry(textOf(file), version === undefined ? undefined : textOf(version))] as const;
  });
  if (stated.length > 0) return Object.fromEntries(stated);

  let sandbox: Sandbox | undefined;
  async function evaluateContained(code: string): Promise<string | null> {
    sandbox ??= new (await import('../perl/bundled/sandbox.ts')).Sandbox();
    try {
      return await sandbox.evaluate(code);
    } catch (error) {
      if (error instanceof ModmakeError && error.code === 'sandbox-stopped') return null;
      throw error;
    }
  }
  try {
    return await scan(fs, folder, meta, evaluate ?? evaluateContained);
  } finally {
    await sandbox?.close();
  }
}
