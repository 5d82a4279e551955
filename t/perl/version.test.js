import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { PerlVersion, satisfies } from '../../src/perl/version.ts';
import { succeed } from '../support/helpers.js';

const digits = fc.stringMatching(/^[0129]{1,4}$/);
const wellFormed = fc
  .tuple(fc.constantFrom('', 'v'), fc.array(digits, { minLength: 1, maxLength: 4 }), fc.option(digits, { freq: 2 }))
  .map(([prefix, parts, alpha]) => `${prefix}${parts.join('.')}${alpha && parts.length > 1 ? `_${alpha}` : ''}`);
const anyText = fc.string({ unit: fc.constantFrom(...'v..._01129x-'), minLength: 1, maxLength: 7 });
const sample = (arbitrary, numRuns) => fc.sample(arbitrary, { seed: 20, numRuns });

/** One line of output for each row, whose fields are in `@F`. */
function askPerl(expression, rows) {
  const input = rows.map((row) => `${row.join('\t')}\n`).join('');
  const argv = [
    'perl',
    '-Mversion',
    '-MCPAN::Meta::Requirements',
    '-F\\t',
    '-lane',
    `print eval { ${expression} } // ''`,
  ];
  return succeed(argv, { input }).stdout.split('\n');
}

test('accepts, refuses and spells versions as version.pm does', () => {
  const texts = sample(fc.oneof(wellFormed, anyText), 4000);
  const expected = askPerl(
    'my $v = version->new($F[0]); join " ", $v->normal, $v->numify, 0 + $v->is_qv, 0 + $v->is_alpha',
    texts.map((text) => [text]),
  );
  for (const [index, text] of texts.entries()) {
    const version = PerlVersion.parse(text);
    const facts = version ? [version.toDotted(), version.toDecimal(), +version.isDotted, +version.isAlpha] : [];
    assert.equal(facts.join(' '), expected[index], text);
  }
});

test('orders versions as version.pm does', () => {
  const pairs = sample(fc.tuple(wellFormed, wellFormed), 3000);
  const expected = askPerl('version->new($F[0]) <=> version->new($F[1])', pairs);
  for (const [index, [left, right]] of pairs.entries()) {
    assert.equal(
      String(PerlVersion.parse(left).compare(PerlVersion.parse(right))),
      expected[index],
      `${left} ${right}`,
    );
  }
});

test('judges ranges as CPAN::Meta::Requirements does', () => {
  const version = fc.constantFrom('0', '1', '1.0', '1.10', '1.9', '1.002003', 'v1.2.3', '1.2.4', '1.9_01', '2');
  const term = fc.tuple(fc.constantFrom('', '>= ', '<=', '> ', '< ', '== ', '!='), version);
  const range = fc.array(term, { minLength: 1, maxLength: 3 }).map((terms) => terms.map((t) => t.join('')).join(', '));
  const cases = sample(fc.tuple(version, range), 1000);
  const expected = askPerl(
    'CPAN::Meta::Requirements->from_string_hash({ M => $F[1] })->accepts_module(M => $F[0])',
    cases,
  );
  for (const [index, [have, want]] of cases.entries()) {
    assert.equal(satisfies(have, want), expected[index] === '1', `${have} in ${want}`);
  }
});

test('a module with no readable version counts as version 0', () => {
  assert.equal(satisfies(undefined, '0'), true);
  assert.equal(satisfies(undefined, '0.01'), false);
  assert.equal(satisfies('unknown', '< 1'), true);
  assert.equal(satisfies('1.5-TRIAL', '== 1.5'), true);
});

test('a bad range is refused by name', () => {
  assert.throws(() => satisfies('1', '~> 1.2'), { code: 'bad-version-range', message: /'~> 1.2'/ });
});
