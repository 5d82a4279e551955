/** Whether a path has an archive's extension. `unpackArchive` ignores the extension, and looks at the content. */
export function isArchiveName(path: string): boolean {
  return /\.(?:tar(?:\.(?:gz|bz2|xz))?|tgz|tbz2?|txz|zip)$/i.test(path);
}
