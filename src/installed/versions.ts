import type { FileSystem } from '../fs/file-system.ts';
import { type ModuleVersion, readModuleVersions } from '../perl/module-version.ts';
import { literalVersion } from '../perl/version-literals.ts';
import { versionStatements } from '../perl/version-statements.ts';

/** A byte-order mark, or a statement that counts only if the rest of the file has no other. */
const NEEDS_WHOLE_FILE = /^[\x80-\xff]|package.*VERSION/;

/** The version in the start of a module, if it is stated plainly. */
export function plainVersionIn(start: string, path: string): string | undefined {
  if (NEEDS_WHOLE_FILE.test(start)) return undefined;
  const [first] = versionStatements(start.slice(0, start.lastIndexOf('\n') + 1), path);
  return first?.kind === 'package' ? first.version : first && literalVersion(first.code);
}

/** Most modules state a plain version near the top, and then the rest need not be read. */
export function plainVersionOf(fs: FileSystem, path: string): string | undefined {
  try {
    return plainVersionIn(fs.readStart(path, 1024), path) ?? plainVersionIn(fs.readStart(path, 8192), path);
  } catch {
    return undefined;
  }
}

/** The same answers as `readModuleVersions`, sooner. */
export async function versionsOf(fs: FileSystem, paths: readonly string[]): Promise<ModuleVersion[]> {
  const quick = paths.map((path) => plainVersionOf(fs, path));
  const rest = await readModuleVersions(
    fs,
    paths.filter((_, index) => quick[index] === undefined),
  );
  rest.reverse();
  return quick.map((version) => (version === undefined ? (rest.pop() ?? { version: null }) : { version }));
}
