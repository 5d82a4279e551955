// The variables for mirrors and services may contain passwords, which must not be passed to authors' code.
import type { Environment } from './launch.ts';

const SERVICE_VARIABLES = [
  'MODMAKE_MIRROR',
  'MODMAKE_METACPAN',
  'MODMAKE_METADB',
  'PERL_CARTON_MIRROR',
  'PERL_CPANM_OPT',
];

const USER_PART = /(?<=:\/\/)[^/?#\s]*@/g;
/** The whole query is removed, because any parameter may be a secret. It ends where the next URL or path starts. */
const QUERY = /\?[^\s@]*?(?=,?(?:\s|$)|,(?:[a-z]+:\/\/|\/))/gi;
const MAY_HOLD_CREDENTIALS = /:.*[@?]/s;

/**
 * Keeps the URLs, so that a CPAN client run by a build does not fall back to public CPAN. A variable is unset if its
 * credentials cannot be separated from the rest, as when a password has an unescaped slash. The same credentials are
 * also removed from URLs in other variables, because CI systems often build one variable from another.
 */
export function withoutServiceCredentials(env: Environment): Environment {
  const names = SERVICE_VARIABLES.filter((name) => MAY_HOLD_CREDENTIALS.test(env[name] ?? ''));
  if (names.length === 0) return env;
  const secrets = names.flatMap((name) => env[name]?.match(USER_PART) ?? []).filter((part) => part.includes(':'));
  const cleaned = { ...env };
  for (const [name, value] of Object.entries(env)) {
    const isProxy = /_proxy$/i.test(name);
    if (value && !isProxy) cleaned[name] = value.replace(USER_PART, (part) => (secrets.includes(part) ? '' : part));
  }
  for (const name of names) {
    const bare = (env[name] ?? '').replace(USER_PART, '').replace(QUERY, '');
    if (MAY_HOLD_CREDENTIALS.test(bare)) delete cleaned[name];
    else cleaned[name] = bare;
  }
  return cleaned;
}
