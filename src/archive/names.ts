/** Whether a path is named as an archive is. `unpackArchive` itself goes by the content. */
export function isArchiveName(path: string): boolean {
  return /\.(?:tar(?:\.(?:gz|bz2|xz))?|tgz|tbz2?|txz|zip)$/i.test(path);
}
