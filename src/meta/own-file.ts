// Decides whether a package has its own file, or is only declared inside another module's file.

/** Matches `Bar.pm`, or a script or template that generates it: `Bar.pm.PL`, `Bar_pm.PL`, `Bar.PL`, `Bar.pm.in`. */
const EXTENSION = /(?:[._]pm\.\w+|\.pm|\.PL)$/;

/**
 * True if `file`, a path in a release, is named after the package. Below `lib/` the whole path must match, because the
 * file is installed at that path. Elsewhere the builder chooses the path, so only the file name matters, as on PAUSE.
 */
export function isOwnFile(packageName: string, file: string): boolean {
  if (file === `lib/${packageName.replaceAll('::', '/')}.pm`) return true;
  if (!EXTENSION.test(file)) return false;
  const stem = `/${file.replaceAll('\\', '/').replace(EXTENSION, '')}`;
  const parts = packageName.split('::');
  return stem.endsWith(stem.includes('/lib/') ? `/lib/${parts.join('/')}` : `/${parts.at(-1)}`);
}

/** True if a `.PL` script generates the package's file during the build, and the script does not state the version. */
export function hasGeneratedVersion({ file, version }: { file: string; version?: string }): boolean {
  return version === undefined && file.endsWith('.PL');
}
