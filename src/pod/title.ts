const LIBRARY_SUBFOLDERS = [/^(?:site|vendor)(?:_perl)?$/, /^[\d.]+$/, new RegExp(`(?:^|-)${process.platform}(?:-|$)`)];

/** The folders that remain of a module's name, once those of the library around it are dropped. */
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

/** `lib/Foo/Bar.pm` is Foo::Bar in section 3; in any other section `bin/tool.pl` is TOOL. */
export function nameFromPath(path: string, section: string): string {
  const folders = path.replace(/\.(?:pod|pl|pm)$/i, '').split('/');
  const file = folders.pop() || 'STDIN';
  return section.startsWith('3') ? [...packageFolders(folders), file].join('::') : file.toUpperCase();
}
