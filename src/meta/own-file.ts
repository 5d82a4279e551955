// Whether a package has a file of its own, or is only declared inside another module's.

/** `Bar.pm`, or the script or template that it is made from: `Bar.pm.PL`, `Bar_pm.PL`, `Bar.PL`, `Bar.pm.in`. */
const EXTENSION = /(?:[._]pm\.\w+|\.pm|\.PL)$/;

/**
 * True if `file`, a path in a release, is named after the package. Below `lib/` the whole path must match, as it is
 * installed under that name. Elsewhere the builder decides where it goes, so only the last part must, as on PAUSE.
 */
export function isOwnFile(packageName: string, file: string): boolean {
  if (file === `lib/${packageName.replaceAll('::', '/')}.pm`) return true;
  if (!EXTENSION.test(file)) return false;
  const stem = `/${file.replaceAll('\\', '/').replace(EXTENSION, '')}`;
  const parts = packageName.split('::');
  return stem.endsWith(stem.includes('/lib/') ? `/lib/${parts.join('/')}` : `/${parts.at(-1)}`);
}

/** Its file is written by the build, and its source does not say which version it will have. */
export function hasGeneratedVersion({ file, version }: { file: string; version?: string }): boolean {
  return version === undefined && file.endsWith('.PL');
}
