// Checks the arguments that choose the install destination. A misspelt one would install into the system folders,
// so modmake's commands and API reject what `perl Makefile.PL` only warns about.
import { resolve } from 'node:path';
import { UsageError } from '../../support/errors.ts';
import type { Environment } from '../../support/process.ts';
import { joinOptionWords, splitOptionWords } from '../../support/shell.ts';
import { nearestName } from '../../support/suggest.ts';

const MAIN_KEYS = ['INSTALL_BASE', 'PREFIX', 'DESTDIR', 'INSTALLDIRS'];
const ROLES = ['BIN', 'SCRIPT', 'MAN1DIR', 'MAN3DIR'];
const FOLDER_KEYS = [
  ...['LIB', 'PERLPREFIX', 'SITEPREFIX', 'VENDORPREFIX'],
  ...['PRIVLIB', 'ARCHLIB', ...ROLES].map((role) => `INSTALL${role}`),
  ...['SITE', 'VENDOR'].flatMap((scheme) => ['LIB', 'ARCH', ...ROLES].map((role) => `INSTALL${scheme}${role}`)),
];
const KEYS = [...MAIN_KEYS, ...FOLDER_KEYS];

/** Names that other build tools use for INSTALL_BASE. */
const OTHER_TOOLS_KEY = /^(INSTALL(PREFIX|PATH|ROOT|TO|LIB|BASEDIR)|DEST(INATION)?|BASE|LOCALLIB)$/;
/** Packagers pass an empty DESTDIR for "none", and an empty folder for manual pages means no pages. */
const MAY_BE_EMPTY = /^(DESTDIR|INSTALLDIRS|\w+MAN\dDIR)$/;

const lettersOf = (key: string) => key.toUpperCase().replace(/[^A-Z\d]/g, '');
const looksLikePath = (text: string) => /^[~.$]|\//.test(text);

function splitKeyValue(word: string): { key: string; value: string | undefined } {
  const at = word.indexOf('=');
  if (at < 0) return { key: word, value: undefined };
  return { key: word.slice(0, at).toUpperCase(), value: word.slice(at + 1) };
}

/** Whether the argument is KEY=VALUE for an install folder or for INSTALLDIRS. */
export function isDestination(word: string): boolean {
  const { key, value } = splitKeyValue(word);
  return value !== undefined && KEYS.includes(key);
}

/** The destination key that `key` is probably a typo for. Other unknown keys may be the Makefile.PL's own. */
function suggestKey(key: string, value: string): string | undefined {
  const letters = lettersOf(key);
  if (OTHER_TOOLS_KEY.test(letters) && looksLikePath(value)) return 'INSTALL_BASE';
  const candidates = (looksLikePath(value) ? KEYS : MAIN_KEYS).filter((candidate) => {
    const known = lettersOf(candidate);
    // TESTDIR is not a typo for DESTDIR, nor PREFIX_SSL for PREFIX, nor LIBS for LIB.
    const isAlike = known.slice(0, 2).includes(letters[0] ?? '?') && Math.abs(known.length - letters.length) <= 1;
    return isAlike && candidate !== 'LIB';
  });
  const nearest = nearestName(letters, candidates.map(lettersOf));
  return candidates.find((candidate) => lettersOf(candidate) === nearest);
}

/** Rejects a destination key with no `=`. Lower-case `lib` and `prefix` are allowed: they may be module names. */
export function rejectKeyWithoutValue(word: string, where = ''): void {
  const [, name = ''] = /^(?:--)?([\w-]+)(?::(?!:).*)?$/s.exec(word) ?? [];
  const isPlain = name === name.toUpperCase() || /^(install.?base|dest.?dir)$/i.test(name);
  const key = isPlain && KEYS.find((candidate) => lettersOf(candidate) === lettersOf(name));
  if (key) throw new UsageError(`${name}${where} has no value`, `write ${key}=VALUE, with no spaces`);
}

function checkSetting(key: string, value: string, where: string): void {
  if (!KEYS.includes(key)) {
    const meant = suggestKey(key, value);
    if (meant) throw new UsageError(`${key}${where} is not a known destination`, `did you mean ${meant}=${value}?`);
  } else if (value.trim() === '' && !MAY_BE_EMPTY.test(key)) {
    throw new UsageError(`${key}${where} is empty`, `write ${key}=DIR with no spaces, or leave it out`);
  } else if (/^\$[A-Za-z_]/.test(value)) {
    throw new UsageError(
      `${key}=${value}${where} starts with a shell variable that was not expanded`,
      'write the full path instead of the variable',
    );
  }
}

/** Throws if an argument for Makefile.PL looks like a destination, but would not be read as one. */
export function checkDestinationArguments(words: readonly string[], where = ''): void {
  for (const [index, word] of words.entries()) {
    const { key, value } = splitKeyValue(word);
    if (value !== undefined && key !== '') {
      checkSetting(key, value, where);
      continue;
    }
    rejectKeyWithoutValue(word, where);
    const before = words[index - 1] ?? '';
    const isForScript = /^(-|verbose$)/.test(word) || (/^-[^=]+$/.test(before) && before !== '--prefix');
    if (isForScript || !(looksLikePath(word) || isDestination(before))) continue;
    const hint = 'write a destination as INSTALL_BASE=DIR, in quotes if it contains a space';
    throw new UsageError(`'${word}'${where} is not a KEY=VALUE setting`, hint);
  }
}

/** The arguments in PERL_MM_OPT. Throws on an unclosed quote or a mistyped destination. */
export function readPerlMmOpt(env: Environment): string[] {
  const words = splitOptionWords(env.PERL_MM_OPT ?? '');
  if (!words) throw new UsageError('PERL_MM_OPT has a quote that is not closed', `it is: ${env.PERL_MM_OPT}`);
  checkDestinationArguments(words, ' in PERL_MM_OPT');
  return words;
}

/** Resolves a relative destination against the user's current folder, since Makefile.PL runs in another folder. */
export function withAbsoluteDestination(word: string): string {
  const { key, value = '' } = splitKeyValue(word);
  const isRelative = isDestination(word) && key !== 'INSTALLDIRS' && !/^([~/$]|none$|\s*$)/i.test(value);
  return isRelative ? `${word.slice(0, key.length)}=${resolve(value)}` : word;
}

/** Checks PERL_MM_OPT, and returns a copy of the environment in which its relative destinations are absolute. */
export function withAbsolutePerlMmOpt(env: Environment): Environment {
  const words = readPerlMmOpt(env);
  if (words.every((word) => withAbsoluteDestination(word) === word)) return { ...env };
  return { ...env, PERL_MM_OPT: joinOptionWords(words.map(withAbsoluteDestination)) };
}
