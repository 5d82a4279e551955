import { listOf, type MetaValue, textOf } from './meta-value.ts';

/** Maps each licence name in version 2 of the META specification to its name in version 1.4. */
const OLD_NAMES: Readonly<Record<string, string>> = {
  agpl_3: 'open_source',
  apache_1_1: 'apache',
  apache_2_0: 'apache',
  artistic_1: 'artistic',
  artistic_2: 'artistic_2',
  bsd: 'bsd',
  freebsd: 'open_source',
  gfdl_1_2: 'open_source',
  gfdl_1_3: 'open_source',
  gpl_1: 'gpl',
  gpl_2: 'gpl',
  gpl_3: 'gpl',
  lgpl_2_1: 'lgpl',
  lgpl_3_0: 'lgpl',
  mit: 'mit',
  mozilla_1_0: 'mozilla',
  mozilla_1_1: 'mozilla',
  open_source: 'open_source',
  openssl: 'open_source',
  perl_5: 'perl',
  qpl_1_0: 'open_source',
  restricted: 'restrictive',
  ssleay: 'open_source',
  sun: 'open_source',
  unknown: 'unknown',
  unrestricted: 'unrestricted',
  zlib: 'open_source',
};

/** Maps old names that version 2 dropped to new ones. `gpl`, `lgpl` and `mozilla` do not say which licence version. */
const NEW_NAMES: Readonly<Record<string, string>> = {
  apache: 'apache_2_0',
  artistic: 'artistic_1',
  artistic2: 'artistic_2',
  gpl: 'open_source',
  lgpl: 'open_source',
  mozilla: 'open_source',
  perl: 'perl_5',
  restrictive: 'restricted',
};

export function licenseNames(): string[] {
  return Object.keys(OLD_NAMES);
}

/** The version 2 names of the licences that are recognised, or else `unknown`. */
export function currentLicenses(value: MetaValue | undefined): string[] {
  const names = listOf(value).flatMap((item) => {
    const name = textOf(item).toLowerCase();
    if (Object.hasOwn(OLD_NAMES, name)) return [name];
    return Object.hasOwn(NEW_NAMES, name) ? (NEW_NAMES[name] ?? []) : [];
  });
  return names.length > 0 ? names : ['unknown'];
}

export function isOldLicense(value: MetaValue | undefined): boolean {
  const name = textOf(value).toLowerCase();
  return Object.hasOwn(NEW_NAMES, name) || Object.values(OLD_NAMES).includes(name);
}

/** Version 1.4 allows only one licence. */
export function oldLicense(licenses: readonly string[]): string {
  const names = licenses.map((name) => OLD_NAMES[name] ?? 'unknown');
  if (names.length <= 1) return names[0] ?? 'unknown';
  return names.some((name) => ['restrictive', 'unrestricted', 'unknown'].includes(name)) ? 'unknown' : 'open_source';
}
