import type { FileSystem } from '../fs/file-system.ts';
import { type ModuleVersion, readModuleVersions } from '../perl/module-version.ts';
import { literalVersion } from '../perl/version-literals.ts';
import { versionStatements } from '../perl/version-statements.ts';

/** A byte-order mark, or a statement that counts only if the rest of the file has no other. */
const NEEDS_WHOLE_FILE = /^[\x80-\xff]|package.*VERSION/;

/** Finds the version in the start of a module's source, if it is a simple literal. */
export function plainVersionIn(start: string, path: string): string | undefined {
  if (NEEDS_WHOLE_FILE.test(start)) return undefined;
  const [first] = versionStatements(start.slice(0, start.lastIndexOf('\n') + 1), path);
  return first?.kind === 'package' ? first.version : first && literalVersion(first.code);
}

/** Reads only the start of the file, where most modules have a literal version. */
export function plainVersionOf(fs: FileSystem, path: string): string | undefined {
  try {
    return plainVersionIn(fs.readStart(path, 1024), path) ?? plainVersionIn(fs.readStart(path, 8192), path);
  } catch {
    return undefined;
  }
}

/** A faster `readModuleVersions`, with the same results. */
export async function versionsOf(fs: FileSystem, paths: readonly string[]): Promise<ModuleVersion[]> {
  const quick = paths.map((path) => plainVersionOf(fs, path));
  const rest = await readModuleVersions(
    fs,
    paths.filter((_, index) => quick[index] === undefined),
  );
  rest.reverse();
  return quick.map((version) => (version === undefined ? (rest.pop() ?? { version: null }) : { version }));
}
