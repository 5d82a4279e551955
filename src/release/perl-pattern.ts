// Perl's regular expressions as JavaScript's, for matching one file name.

const POSIX_CLASSES: Readonly<Record<string, string>> = {
  alnum: 'A-Za-z0-9',
  alpha: 'A-Za-z',
  ascii: '\\0-\\x7f',
  blank: ' \\t',
  cntrl: '\\0-\\x1f\\x7f',
  digit: '0-9',
  graph: '!-~',
  lower: 'a-z',
  print: ' -~',
  punct: '!-/:-@\\[-`{-~',
  space: '\\s',
  upper: 'A-Z',
  word: '\\w',
  xdigit: '0-9A-Fa-f',
};

/** Escapes that JavaScript spells another way. \Q and \E do nothing in a pattern that is read from a file. */
const ESCAPES: Readonly<Record<string, string>> = {
  A: '^',
  z: '$',
  Z: '$',
  K: '',
  N: '.',
  h: '[ \\t]',
  H: '[^ \\t]',
  a: '\\x07',
  e: '\\x1b',
};

const TOKEN = new RegExp(
  [
    /\\x\{[\da-fA-F]{1,4}\}|\\x[\da-fA-F]{2}|\\k<\w+>|\\./, // an escape
    /\[\^?\]?(?:\[:\w+:\]|\\.|[^\]\\])*\]/, // a class
    /\(\?#[^)]*\)|\(\?\^?[a-z]*(?:-[a-z]+)?[:)]|\(\?P?<\w+>/, // a comment, flags or a group's name
    /(?:[*+?]|\{\d+(?:,\d*)?\})\+?|./,
  ]
    .map((part) => part.source)
    .join('|'),
  'gs',
);

function unsupported(token: string): Error {
  return new Error(`modmake does not support ${token}`);
}

function translateEscape(token: string): string {
  if (token.startsWith('\\x{')) return `\\u${token.slice(3, -1).padStart(4, '0')}`;
  if (/^\\[pPgGRXvV]/.test(token)) throw unsupported(token);
  return ESCAPES[token.slice(1)] ?? token;
}

function translateClass(token: string): string {
  return token.replace(/^(\[\^?)\]/, '$1\\]').replace(/\[:(\w+):\]/g, (whole, name: string) => {
    if (!Object.hasOwn(POSIX_CLASSES, name)) throw unsupported(whole);
    return POSIX_CLASSES[name] ?? '';
  });
}

/** Node 20 can ignore case only in a whole pattern, so each letter or class is given both cases. */
function inEitherCase(source: string): string {
  if (/^[a-z]$/i.test(source)) return `[${source.toLowerCase()}${source.toUpperCase()}]`;
  if (!source.startsWith('[')) return source;
  const letters = [...'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ'];
  const anyCase = new RegExp(source, 'i');
  return `(?:[${letters.filter((letter) => anyCase.test(letter)).join('')}]|(?![A-Za-z])${source})`;
}

function applyFlags(flags: string, token: string): string {
  const [, reset, added = '', removed = ''] = /^\(\?(\^?)([a-z]*)-?([a-z]*)/.exec(token) ?? [];
  return [...(reset ? '' : flags), ...added].filter((flag) => !removed.includes(flag)).join('');
}

/** Throws an Error that says what is wrong with a pattern, or which part has no translation. */
export function translatePerlPattern(pattern: string): RegExp {
  const outerFlags: string[] = [];
  let flags = '';
  let source = '';
  for (const [token] of pattern.matchAll(TOKEN)) {
    if (flags.includes('x') && token === '#') break;
    if (token.startsWith('(?#') || (flags.includes('x') && token.trim() === '')) continue;
    if (token.startsWith('(')) {
      const opensGroup = !token.endsWith(')');
      if (opensGroup) outerFlags.push(flags);
      if (/[:)]$/.test(token)) flags = applyFlags(flags, token);
      if (opensGroup) source += token.endsWith(':') ? '(?:' : token.replace('(?P<', '(?<');
    } else if (token === ')') {
      flags = outerFlags.pop() ?? '';
      source += token;
    } else if (token.startsWith('\\')) {
      source += translateEscape(token);
    } else if (token.length > 1 && token.endsWith('+')) {
      throw unsupported(`the possessive ${token}`);
    } else {
      const atom = token.startsWith('[') ? translateClass(token) : token;
      source += flags.includes('i') ? inEitherCase(atom) : atom;
    }
  }
  return new RegExp(source);
}
