// `translatePerlPattern` handles the subset of Perl's regex syntax that means the same in JavaScript and in every perl.

/** JavaScript equivalents that match as Perl does. JavaScript's own `.`, `$` and `\s` differ on CR, LF and byte A0. */
const RESPELLED: Readonly<Record<string, string>> = {
  '.': '[^\\n]',
  $: '(?=\\n?$)',
  '\\A': '^',
  '\\Z': '(?=\\n?$)',
  '\\z': '$',
  '\\s': '[\\t-\\r ]',
  '\\S': '[^\\t-\\r ]',
};

const ESCAPED_SIGN = String.raw`\\[ -/:-@[-\x60{-~]`;
const CLASS_MEMBER = String.raw`[a-z]-[a-z]|[A-Z]-[A-Z]|\d-\d|\\[dw]|${ESCAPED_SIGN}|[^\][\\-]`;
const CLASS = String.raw`\[(?:\^|(?!\^))-?(?:${CLASS_MEMBER})+-?\]`;
const ATOM = String.raw`${ESCAPED_SIGN}|\\[dDwWsS]|${CLASS}|\)|[^\][\\(){}*+?|^$]`;
const QUANTIFIER = String.raw`(?:[*+?]|\{\d{1,3}(?:,\d{0,3})?\})\??`;
const UNREPEATABLE = String.raw`[|^$]|\\[AzZbB]|\((?:\?[:=!]|(?![?*]))`;
const TOKEN = new RegExp(`(${ATOM})(${QUANTIFIER})?|(${UNREPEATABLE})`, 'gy');

/** For strings with one character per byte. Undefined if the pattern is invalid or outside the subset. */
export function translatePerlPattern(pattern: string): RegExp | undefined {
  if (/[^ -~]/.test(pattern)) return undefined;
  const ignoresCase = pattern.startsWith('(?i)');
  const body = ignoresCase ? pattern.slice('(?i)'.length) : pattern;
  const tokens = [...body.matchAll(TOKEN)];
  if (tokens.map(([token]) => token).join('') !== body) return undefined;
  const parts = tokens.map(([, atom, quantifier = '', other = '']) => {
    const token = atom ?? other;
    return (RESPELLED[token] ?? token) + quantifier;
  });
  try {
    return new RegExp(parts.join(''), ignoresCase ? 'i' : '');
  } catch {
    return undefined;
  }
}
