import type { PerlConfig } from '../interpreter.ts';

const PREFIX = '/usr/local';
const LIBRARY = `${PREFIX}/lib/site_perl/5.42.0`;

/** Each value, and the keys that get it. Core modules go to the site folders too: the built-in ones are read-only. */
const KEYS_BY_VALUE = {
  '/usr/bin/perl': 'perlpath',
  '#!/usr/bin/perl': 'startperl',
  '1': 'man1ext',
  '3': 'man3ext',
  [PREFIX]: 'prefix prefixexp installprefix installprefixexp siteprefix siteprefixexp',
  [LIBRARY]: 'sitelib sitelibexp installsitelib installprivlib',
  [`${LIBRARY}/wasm32-wasi`]: 'sitearch sitearchexp installsitearch installarchlib',
  [`${PREFIX}/bin`]: 'installbin installscript installsitebin installsitescript sitebinexp sitescriptexp',
  [`${PREFIX}/man/man1`]: 'man1direxp siteman1direxp installman1dir installsiteman1dir',
  [`${PREFIX}/man/man3`]: 'man3direxp siteman3direxp installman3dir installsiteman3dir',
};

/** Overrides for the build's `%Config`, whose folders and perl path do not exist, and which has no man page folders. */
export function ownConfig(): PerlConfig {
  const pairs = Object.entries(KEYS_BY_VALUE).flatMap(([value, keys]) => keys.split(' ').map((key) => [key, value]));
  return Object.fromEntries(pairs);
}
