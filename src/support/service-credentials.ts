// The variables that name mirrors and services may hold passwords, which authors' code must not be handed.
import type { Environment } from './launch.ts';

const SERVICE_VARIABLES = [
  'MODMAKE_MIRROR',
  'MODMAKE_METACPAN',
  'MODMAKE_METADB',
  'PERL_CARTON_MIRROR',
  'PERL_CPANM_OPT',
];

const USER_PART = /(?<=:\/\/)[^/?#\s]*@/g;
/** The whole query goes, as a server may give its secret any name. It ends where the next URL or path starts. */
const QUERY = /\?[^\s@]*?(?=,?(?:\s|$)|,(?:[a-z]+:\/\/|\/))/gi;
const MAY_HOLD_CREDENTIALS = /:.*[@?]/s;

/**
 * The addresses stay, so that a client run by a build does not turn to public CPAN. A variable is unset if its
 * credentials cannot be told from the rest, as when a password has a bare slash. Any other variable that has the same
 * credentials in a URL loses them too, as CI systems often put one together from another.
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
