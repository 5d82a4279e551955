// Credentials are removed from a URL as soon as it is read, so that no Release, message or file can reveal them.

/** Matches up to the last `@` before the path, because users often do not escape an `@` in a password. */
const USER_PART = /^([a-z][a-z0-9+.-]*:\/\/)([^/]*)@/i;
const SECRET_PARAMETER = /^(?:[^=]*(?:token|secret|password|signature|credential|api_?key)|sig|auth)=/i;

const originalUrls = new Map<string, string>();

/** The URL without its user, password and secret parameters. An SSH user name is not secret, and is kept. */
export function withoutCredentials(url: string): string {
  const bare = url.replace(USER_PART, (_, scheme: string, userPart: string) =>
    /ssh/i.test(scheme) ? `${scheme}${userPart.split(':')[0]}@` : scheme,
  );
  return bare.replace(/\?([^#]*)/, (_, query: string) => {
    const kept = query.split('&').filter((parameter) => !SECRET_PARAMETER.test(parameter));
    return kept.length > 0 ? `?${kept.join('&')}` : '';
  });
}

/** Returns the URL without its credentials, and keeps them in memory for when the URL is fetched. */
export function holdCredentials(url: string): string {
  const bare = withoutCredentials(url);
  if (bare !== url) originalUrls.set(bare, url);
  return bare;
}

/** Undoes `holdCredentials`. */
export function withHeldCredentials(url: string): string {
  return originalUrls.get(url) ?? url;
}

/** The user and password in a URL, unescaped. */
export function loginOf({ username, password }: URL): { user: string; password: string } | undefined {
  if (username === '' && password === '') return undefined;
  return { user: unescaped(username), password: unescaped(password) };
}

/** Unlike `decodeURIComponent`, this accepts a % that does not start an escape. */
export function unescaped(text: string): string {
  return process.getBuiltinModule('node:querystring').unescape(text);
}
