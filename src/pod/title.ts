const LIBRARY_SUBFOLDERS = [/^(?:site|vendor)(?:_perl)?$/, /^[\d.]+$/, new RegExp(`(?:^|-)${process.platform}(?:-|$)`)];

/** Drops the library prefix (such as `blib/lib`) from a path's folders, leaving the parts of the package name. */
function packageFolders(folders: string[]): string[] {
  let first = folders.findIndex((folder) => folder.includes('perl')) + 1;
  if (first > 0) {
    if (folders[first] === 'lib') first++;
    for (const pattern of LIBRARY_SUBFOLDERS) if (pattern.test(folders[first] ?? '')) first++;
  }
  if (folders[first] === 'lib') first++;
  if (folders[first] === 'blib' && folders[first + 1] === 'lib') first += 2;
  return folders.slice(first).filter((folder) => folder !== '' && folder !== '.');
}

/** The page title: in section 3, `lib/Foo/Bar.pm` gives Foo::Bar; in other sections, `bin/tool.pl` gives TOOL. */
export function nameFromPath(path: string, section: string): string {
  const folders = path.replace(/\.(?:pod|pl|pm)$/i, '').split('/');
  const file = folders.pop() || 'STDIN';
  return section.startsWith('3') ? [...packageFolders(folders), file].join('::') : file.toUpperCase();
}
