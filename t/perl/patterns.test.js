import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { namesMatching, translatePerlPattern } from '../../src/perl/skip-patterns.ts';
import { scratch, succeed } from '../support/helpers.js';

const MATCH_EACH = `use JSON::PP;
  my ($patterns, $names) = @{ JSON::PP->new->decode(<STDIN>) };
  utf8::downgrade($_) for @$patterns, @$names;
  print encode_json [ map { scalar eval { my $p = qr/$_/; [ grep { $names->[$_] =~ $p } 0 .. $#$names ] } } @$patterns ]`;

/** For each pattern, the names that perl matches, or null. */
function perlsAnswers(patterns, names) {
  const { stdout } = succeed(['perl', '-e', MATCH_EACH], { input: JSON.stringify([patterns, names]) });
  return JSON.parse(stdout).map((numbers) => numbers?.map((number) => names[number]) ?? null);
}

function matched(text, names) {
  const found = namesMatching([{ text, file: 'SKIP', line: 1 }], names, 'bad');
  return names.filter((name) => found.has(name));
}

test('patterns match what they match in perl', () => {
  const patterns = String.raw`\Aa \.c\z b\Z (?i)readme (?i:a)B a(?i)b|c (?i)[a-c]x (?i)^[^a]+$ (?i)a(?-i)b (?^i:B)
    [[:upper:]][[:digit:]] []x] [^]a]$ a(?#note)b (?x)a#b ^(?!lib/).*\.pm$ (?<=a)b (?<n>a)\k<n> \x{61}b a{2} a{ \-\/ a+?b
    ^a{,1}b ^(a)?\1b \Qx.c\E \b{wb}a é`.split(/\s+/);
  const names = 'a aa ab aB Ab AB C Bx b x.c x.cc README A1 ] a{ -/ lib/a.pm t/a.pm é'.split(' ');
  assert.deepEqual(
    patterns.map((pattern) => matched(pattern, names)),
    perlsAnswers(patterns, names),
  );
});

test('whatever is translated means the same in perl', () => {
  const parts =
    String.raw`a B 1 . - ^ $ | ( ) (?: (?! (?= (?i) [ ] [^ a-c * + ? {2} {1,} {,2} { } \b \B \s \S \w \W \d \A \z
    \Z \. \\ \] # [a-c] [^a] [\w.-] (a|B) /`.split(/\s+/);
  const textOf = (units, minLength) => fc.string({ unit: fc.constantFrom(...units), minLength, maxLength: 5 });
  const names = fc.sample(textOf([...'aAbB1.-/ \n\r\\]àé'], 1), { seed: 1, numRuns: 60 });
  const patterns = fc.sample(textOf(parts, 1), { seed: 2, numRuns: 5000 }).filter(translatePerlPattern);
  assert.ok(patterns.length > 1000);
  const answers = perlsAnswers(patterns, names);
  for (const [index, pattern] of patterns.entries()) assert.deepEqual(matched(pattern, names), answers[index], pattern);
});

test('the usual patterns are translated, and so start no perl', () => {
  const usual = String.raw`\.o$ ^MYMETA\.(?:json|yml)$ \bblib/ ^Foo-v?[\d._]+/ \B\.git\b \#$ ~$ (?i)\.txt\z`;
  for (const pattern of usual.split(' ')) assert.ok(translatePerlPattern(pattern), pattern);
});

test('the bundled perl matches any other pattern when PATH has no perl', (t) => {
  const { PATH } = process.env;
  t.after(() => Object.assign(process.env, { PATH }));
  process.env.PATH = scratch(t);
  assert.deepEqual(matched('^run\\d{,2}$', ['run1', 'run123']), ['run1']);
});
