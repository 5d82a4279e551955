// Matches file names against the patterns of a skip file, such as MANIFEST.SKIP, exactly as Perl would.
import { toBytes } from '../support/bytes.ts';
import { ModmakeError } from '../support/errors.ts';
import { launcherPath } from '../support/package.ts';
import { findProgram } from '../support/process.ts';
import { withoutServiceCredentials } from '../support/service-credentials.ts';

// `translatePerlPattern` handles the subset of Perl's regex syntax that means the same in JavaScript and in every perl.

/** JavaScript equivalents that match as Perl does. JavaScript's own `.`, `$` and `\s` differ on CR, LF and byte A0. */
const JS_EQUIVALENTS: Readonly<Record<string, string>> = {
  '.': '[^\\n]',
  $: '(?=\\n?$)',
  '\\A': '^',
  '\\Z': '(?=\\n?$)',
  '\\z': '$',
  '\\s': '[\\t-\\r ]',
  '\\S': '[^\\t-\\r ]',
};

const ESCAPED_PUNCTUATION = String.raw`\\[ -/:-@[-\x60{-~]`;
const CLASS_MEMBER = String.raw`[a-z]-[a-z]|[A-Z]-[A-Z]|\d-\d|\\[dw]|${ESCAPED_PUNCTUATION}|[^\][\\-]`;
const CLASS = String.raw`\[(?:\^|(?!\^))-?(?:${CLASS_MEMBER})+-?\]`;
const ATOM = String.raw`${ESCAPED_PUNCTUATION}|\\[dDwWsS]|${CLASS}|\)|[^\][\\(){}*+?|^$]`;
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
    return (JS_EQUIVALENTS[token] ?? token) + quantifier;
  });
  try {
    return new RegExp(parts.join(''), ignoresCase ? 'i' : '');
  } catch {
    return undefined;
  }
}

export interface SkipPattern {
  text: string;
  file: string;
  line: number;
}

const TIMEOUT_SECONDS = 60;

/** Reads hex patterns and hex names, a line of each. Prints each pattern's matching indexes, or `!` and the error. */
const MATCHING_PROGRAM = String.raw`
  my ($patterns, $names) = map { [ map { pack 'H*', $_ } split ' ' ] } <STDIN>;
  for my $text (@$patterns) {
    my @matched = eval { my $pattern = qr/$text/; grep { $names->[$_] =~ $pattern } 0 .. $#$names };
    print $@ ? '!' . (split /\n/, $@)[0] : "@matched", "\n";
  }`;

function invalidPatternError({ text, file, line }: SkipPattern, reason: string, errorCode: string): ModmakeError {
  const hint = String.raw`each line is a Perl regular expression and not a glob: write \.o$ for *.o`;
  return new ModmakeError(errorCode, `cannot use the pattern ${text}: ${reason}`, { file, line, hint });
}

function plainReason(perlsMessage: string): string {
  if (perlsMessage.startsWith('Quantifier follows nothing')) return 'nothing to repeat';
  return perlsMessage.replace(/(?: in regex\b| at -e line ).*/, '');
}

/** Runs MATCHING_PROGRAM on the perl on PATH, or else the bundled one. Returns one line for each pattern. */
function matchInPerl(patterns: readonly SkipPattern[], names: readonly string[], errorCode: string): string[] {
  const systemPerl = findProgram('perl');
  const [program = '', ...args] = systemPerl ? [systemPerl] : [process.execPath, launcherPath, 'perl'];
  const inHex = (words: readonly string[]) => `${words.map((word) => toBytes(word).toString('hex')).join(' ')}\n`;
  const { spawnSync } = process.getBuiltinModule('node:child_process');
  const { status, stdout, stderr, error } = spawnSync(program, [...args, '-e', MATCHING_PROGRAM], {
    input: inHex(patterns.map(({ text }) => text)) + inHex(names),
    env: { ...withoutServiceCredentials(process.env), PERL5OPT: undefined },
    encoding: 'utf8',
    maxBuffer: Number.POSITIVE_INFINITY,
    timeout: TIMEOUT_SECONDS * 1000,
  });
  if (status === 0) return stdout.split('\n');
  throw new ModmakeError(errorCode, `perl failed to match the patterns: ${error?.message ?? stderr.trim()}`, {
    file: patterns[0]?.file,
    hint: 'check that perl runs, or write the patterns more simply',
  });
}

/** The names that match any pattern. Perl is started only for patterns that cannot be translated to JavaScript. */
export function namesMatching(
  patterns: readonly SkipPattern[],
  names: readonly string[],
  errorCode: string,
): Set<string> {
  if (patterns.length === 0) return new Set();
  const translations = patterns.map(({ text }) => translatePerlPattern(text));
  const matchesHere = (bytes: string) => translations.some((translation) => translation?.test(bytes));
  const matched = new Set(names.filter((name) => matchesHere(toBytes(name).toString('latin1'))));

  const uncertain = patterns.filter((_, index) => !translations[index]);
  const answers = uncertain.length > 0 ? matchInPerl(uncertain, names, errorCode) : [];
  for (const [index, pattern] of uncertain.entries()) {
    const answer = answers[index] ?? '';
    if (answer.startsWith('!')) throw invalidPatternError(pattern, plainReason(answer.slice(1)), errorCode);
    for (const number of answer.match(/\d+/g) ?? []) matched.add(names[Number(number)] ?? '');
  }
  return matched;
}
