// Finds the packages that a release provides, in the form that CPAN clients store in install.json.
import { join } from 'node:path';
import type { FileSystem } from '../fs/file-system.ts';
import { isFile, MAX_PARSED_FILE_BYTES, withContent, withoutByteOrderMark } from '../fs/files.ts';
import type { Sandbox } from '../perl/bundled/sandbox.ts';
import type { PerlEvaluator } from '../perl/module-version.ts';
import { ModmakeError } from '../support/errors.ts';
import { listOf, type Meta, mapOf, textOf } from './meta-value.ts';
import { isOwnFile } from './own-file.ts';
import { packagesIn } from './package-scan.ts';

export type ProvidedPackages = Record<string, { file: string; version?: string }>;

interface ModuleFile {
  path: string;
  /** One character for each byte. */
  source(): string;
}

const NEVER_INDEXED = ['t', 'xt', 'inc', 'local', 'perl5', 'fatlib', '_build', 'blib', '.git', '.modmake'];

function entry(file: string, version: string | undefined): ProvidedPackages[string] {
  return version === undefined ? { file } : { file, version };
}

function noIndexEntries(meta: Meta | undefined, kind: string): string[] {
  return listOf(mapOf(meta?.no_index)[kind]).map(textOf);
}

function moduleFiles(fs: FileSystem, root: string, meta: Meta | undefined): string[] {
  const hiddenFolders = new Set([...NEVER_INDEXED, ...noIndexEntries(meta, 'directory')]);
  const hiddenFiles = new Set(noIndexEntries(meta, 'file'));
  const below = (prefix: string): string[] =>
    fs.readDirectory(join(root, prefix)).flatMap(({ name, kind }) => {
      const path = prefix + name;
      if (kind === 'directory') return hiddenFolders.has(path) ? [] : below(`${path}/`);
      const isModule = /\.pm(?:\.PL)?$/.test(name) && !hiddenFiles.has(path);
      return isModule && (kind === 'file' || isFile(fs, join(root, path))) ? [path] : [];
    });
  return below('');
}

const sourceText = (content: Buffer) => withoutByteOrderMark(content).toString('latin1');

/** If several files declare a package, the first file with the highest rank supplies its version. */
function rank(name: string, file: string): number {
  if (file === `lib/${name.replaceAll('::', '/')}.pm`) return 2;
  return isOwnFile(name, file) ? 1 : 0;
}

async function scan(files: readonly ModuleFile[], meta: Meta | undefined, evaluate: PerlEvaluator) {
  const hiddenNames = noIndexEntries(meta, 'package').map((name) => name.replace(/::$/, ''));
  const hiddenPrefixes = noIndexEntries(meta, 'namespace').map((name) => name.replace(/(?:::)?$/, '::'));
  const found = new Map<string, ProvidedPackages[string]>();
  const sorted = files.toSorted((left, right) => (left.path.toLowerCase() < right.path.toLowerCase() ? -1 : 1));
  for (const { path, source } of sorted) {
    for (const [name, version] of await packagesIn(source(), path, evaluate)) {
      if (hiddenNames.includes(name) || hiddenPrefixes.some((prefix) => name.startsWith(prefix))) continue;
      const earlier = found.get(name);
      if (!earlier || rank(name, path) > rank(name, earlier.file)) found.set(name, entry(path, version));
    }
  }
  return Object.fromEntries(found);
}

async function scanInSandbox(files: readonly ModuleFile[], meta: Meta | undefined) {
  let sandbox: Sandbox | undefined;
  async function evaluate(code: string): Promise<string | null> {
    sandbox ??= new (await import('../perl/bundled/sandbox.ts')).Sandbox();
    try {
      return await sandbox.evaluate(code);
    } catch (error) {
      if (error instanceof ModmakeError && error.code === 'sandbox-stopped') return null;
      throw error;
    }
  }
  try {
    return await scan(files, meta, evaluate);
  } finally {
    await sandbox?.close();
  }
}

/**
 * Returns META's `provides`, or else scans the module files. Call it after configuring and before building, so that
 * modules written by Makefile.PL are included and modules written by the build are not.
 * A `$VERSION` line that is not a literal is run by `evaluate`, which defaults to the bundled perl's sandbox.
 */
export async function providedPackages(
  fs: FileSystem,
  folder: string,
  meta: Meta | undefined,
  evaluate?: PerlEvaluator,
): Promise<ProvidedPackages> {
  const stated = Object.entries(mapOf(meta?.provides)).map(([name, value]) => {
    const { file, version } = mapOf(value);
    return [name, entry(textOf(file), version === undefined ? undefined : textOf(version))] as const;
  });
  if (stated.length > 0) return Object.fromEntries(stated);

  const files = moduleFiles(fs, folder, meta)
    .filter((path) => (fs.stat(join(folder, path))?.size ?? 0) <= MAX_PARSED_FILE_BYTES)
    .map((path) => ({ path, source: () => withContent(fs, join(folder, path), sourceText) }));
  return evaluate ? scan(files, meta, evaluate) : scanInSandbox(files, meta);
}

/**
 * Scans built library files, whose names look like `Foo/Bar.pm`. Each `file` in the result starts with `lib/`, as in a
 * release. `meta` is used only for the packages and namespaces in its `no_index`.
 */
export function packagesInFiles(
  files: readonly { name: string; read(): Buffer }[],
  evaluate?: PerlEvaluator,
  meta?: Meta,
): Promise<ProvidedPackages> {
  const sourceOf = (content: Buffer) => (content.length > MAX_PARSED_FILE_BYTES ? '' : sourceText(content));
  const modules = files
    .filter(({ name }) => name.endsWith('.pm'))
    .map((file) => ({ path: `lib/${file.name}`, source: () => sourceOf(file.read()) }));
  return evaluate ? scan(modules, meta, evaluate) : scanInSandbox(modules, meta);
}
