/** Used only if the user names no mirror. */
export const PUBLIC_HOSTS = {
  cpan: 'https://cpan.metacpan.org/',
  backpan: 'https://backpan.perl.org/',
  metadb: 'https://cpanmetadb.plackperl.org/v1.0/',
  metacpan: 'https://fastapi.metacpan.org/v1/',
} as const;
