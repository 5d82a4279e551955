import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { decodeText, encodeLike, perlOnDemand } from '../../src/application/application-files.ts';
import { parseCpanfile, selectRequired } from '../../src/application/cpanfile/cpanfile.ts';
import { withoutModule, withRequirement } from '../../src/application/cpanfile/edit.ts';
import { parseOutline } from '../../src/application/cpanfile/outline.ts';
import { cleanRequirements } from '../../src/meta/requirements.ts';
import { cleanEnv, needs, scratch, succeed } from '../support/helpers.js';

const withoutPerl = { interpreter: () => assert.fail('a plain cpanfile needs no perl') };
const withPerl = { interpreter: perlOnDemand(undefined), env: { ...cleanEnv, FLAVOUR: 'Mint' } };
const read = (text, evaluation = withoutPerl) => parseCpanfile('/cpanfile', text, evaluation);
const rowsOf = ({ declarations }) =>
  declarations.map(({ feature = '', phase, relation, module, range }) => [feature, phase, relation, module, range]);

const PLAIN = `# Every plain form.
mirror 'https://example.invalid/';
requires 'perl', '5.008_001';
requires "Quoted" => ">= 1.19, != 1.5";
requires Bareword => 1.10;
requires 'Dotted', 3.18.0; requires 'Vee', v1.2.3;
requires('Trial', 0.05_2);
requires q{Empty}, '';
requires 'Twice', '1.0', dist => 'AUTHOR/Twice-2.0.tar.gz';
requires 'Twice', '2.0';
recommends 'Nice'; suggests 'Maybe',; conflicts 'Old', '< 1';

=pod

requires 'In::Pod';

=cut

test_requires 'Tester'; author_requires 'Tidy'; build_requires 'Maker'; configure_requires 'Prober';
on test => sub { requires 'Quoted', 2 };
feature 'db', 'A database' => sub {
    requires 'Driver', git => 'https://example.invalid/d.git', ref => 'main';  # a comment; with 'marks'
    on('develop', sub { recommends 'Console' });
};
feature bare => sub {}
`;

test('a cpanfile without code is read without perl, with the same result as perl gives', async () => {
  const cpanfile = await read(PLAIN);
  assert.deepEqual(
    rowsOf(cpanfile).map((row) => row.join(' ').trim()),
    [
      'runtime requires perl 5.008_001',
      'runtime requires Quoted >= 1.19, != 1.5',
      'runtime requires Bareword 1.1',
      'runtime requires Dotted v3.18.0',
      'runtime requires Vee v1.2.3',
      'runtime requires Trial 0.052',
      'runtime requires Empty 0',
      'runtime requires Twice 2.0',
      'runtime recommends Nice 0',
      'runtime suggests Maybe 0',
      'runtime conflicts Old < 1',
      'test requires Tester 0',
      'develop requires Tidy 0',
      'build requires Maker 0',
      'configure requires Prober 0',
      'test requires Quoted 2',
      'db runtime requires Driver 0',
      'db develop recommends Console 0',
    ],
  );
  assert.deepEqual(cpanfile.declarations[7].options, { dist: 'AUTHOR/Twice-2.0.tar.gz' });
  assert.deepEqual([cpanfile.features, cpanfile.mirrors], [['db', 'bare'], ['https://example.invalid/']]);
  const asJson = (value) => JSON.parse(JSON.stringify(value));
  assert.deepEqual(asJson({ ...(await read(`${PLAIN};1;`, withPerl)), onlyMentioned: [] }), asJson(cpanfile));
  for (const end of ['\r\n', '\r']) assert.deepEqual(await read(PLAIN.replaceAll('\n', end)), cpanfile);
  assert.deepEqual(await read(`${PLAIN};\n__END__\nrequires 'Late';`), cpanfile);
});

test('phases and features are left out by name, and a mistyped name gets a suggestion', async () => {
  const cpanfile = await read(PLAIN);
  const { wanted, leftOut } = selectRequired(cpanfile, ['db', 'develop']);
  assert.deepEqual([wanted.length, leftOut.map(({ module }) => module)], [12, ['Tidy', 'Driver']]);
  assert.throws(() => selectRequired(cpanfile, ['develp']), { hint: 'did you mean develop?' });
});

test(
  'Module::CPANfile reads the same requirements',
  needs('carton', ['perl', '-MModule::CPANfile', '-e1']),
  async (t) => {
    const cwd = scratch(t, { cpanfile: PLAIN });
    const code = 'print JSON::PP->new->encode(Module::CPANfile->load->prereq_specs)';
    const theirs = JSON.parse(succeed(['perl', '-MModule::CPANfile', '-MJSON::PP', '-e', code], { cwd }).stdout);
    const ours = {};
    for (const [feature, phase, relation, module, range] of rowsOf(await read(PLAIN))) {
      ours[phase] ??= {};
      if (!feature) ours[phase][relation] = { ...ours[phase][relation], ...cleanRequirements({ [module]: range }) };
    }
    assert.deepEqual(ours, theirs);
  },
);

test('a cpanfile with code is run by perl, in its own folder', async (t) => {
  const folder = scratch(t, { 'more.pl': "requires 'Included';" });
  const code = `print "noise\\n";
    requires "Flavour::$ENV{FLAVOUR}", 0.00001;
    requires 'Windows' if $^O eq 'MSWin32';
    if ($] >= 5.008) { on test => sub { requires $_ for qw(One Two) } }
    do './more.pl' or die $@;`;
  for (const evaluation of [withPerl, { ...withPerl, interpreter: perlOnDemand('bundled') }]) {
    const { declarations } = await parseCpanfile(join(folder, 'cpanfile'), code, evaluation);
    assert.deepEqual(
      declarations.map(({ phase, module, range }) => `${phase} ${module} ${range}`),
      ['runtime Flavour::Mint 0.000010000', 'test One 0', 'test Two 0', 'runtime Included 0'],
    );
  }
});

test('a mistake is named with its line', async () => {
  const cases = [
    ["requires 'A'\nrequires 'B';", { line: 2, message: /syntax error/ }],
    ["\n\ndie 'no';", { line: 3, message: 'no at line 3.' }],
    ['exit 0;', { message: /exit/ }],
    ["\non 'test';", { line: 2, message: /on PHASE/ }],
    ["\nrequires 'Foo-Bar';", { line: 2, hint: "did you mean 'Foo::Bar'?" }],
    ["requires 'A', '^1.2';", { line: 1, message: /for A, '\^1\.2' is not a version/ }],
    ["on dev => sub { requires 'A' };", { hint: "did you mean 'develop'?" }],
    ['r\0e\0', { message: /UTF-16/ }],
  ];
  for (const [text, expected] of cases)
    await assert.rejects(read(text, withPerl), { code: 'bad-cpanfile', ...expected });
  await assert.rejects(read('#'.repeat(2 ** 20 + 1)), { code: 'too-large' });
});

test('a requirement is added in the style of the file', () => {
  const forTests = { phase: 'test' };
  const cases = [
    ['', {}, "requires 'New';\n"],
    ['# note', {}, "# note\nrequires 'New';\n"],
    ['requires "A" # why\r\n', { range: '1.0' }, 'requires "A"; # why\r\nrequires "New", "1.0";\r\n'],
    [
      "requires 'A';\nrequires 'B';\n# of Z\nrequires 'Z';\n",
      {},
      "requires 'A';\nrequires 'B';\nrequires 'New';\n# of Z\nrequires 'Z';\n",
    ],
    [
      "# head\nrequires 'X';\nrequires 'Y';\nrequires 'Z';\n",
      {},
      "# head\nrequires 'New';\nrequires 'X';\nrequires 'Y';\nrequires 'Z';\n",
    ],
    ["requires 'New'   => '1';  # why\n", { range: '== 2' }, "requires 'New'   => '== 2';  # why\n"],
    ["requires 'New', '1';\n", {}, "requires 'New', '1';\n"],
    ['requires New => 1;\n', { options: { git: "it's" } }, "requires New => '1', git => 'it\\'s';\n"],
    ["on test => sub {\n\trequires 'A';\n};\n", forTests, "on test => sub {\n\trequires 'A';\n\trequires 'New';\n};\n"],
    ["on test => sub { requires 'A' };\n", forTests, "on test => sub { requires 'A';\n    requires 'New';\n};\n"],
    ["test_requires 'A';\n", forTests, "test_requires 'A';\ntest_requires 'New';\n"],
    [
      "requires 'A'\n__END__\ntext",
      { ...forTests, feature: 'db' },
      "requires 'A';\n\nfeature 'db' => sub {\n    on 'test' => sub {\n        requires 'New';\n    };\n};\n__END__\ntext",
    ],
    ["if ($x) {\n  requires 'A';\n}\n", {}, "if ($x) {\n  requires 'A';\n}\nrequires 'New';\n"],
  ];
  for (const [before, addition, after] of cases) {
    assert.equal(withRequirement(before, { module: 'New', phase: 'runtime', ...addition }), after);
  }
});

test('a removal takes the statement and its own comment, and no more', () => {
  const before = `# keep\r
requires 'Old', '1'; # why\r
requires 'Old::Too'; requires 'Old';\r
on test => sub { recommends "Old"; requires 'A' };\r
  requires 'Old',\r
     '2' if $ENV{X};\r
conflicts 'Old', '< 1';\r
`;
  const after = "# keep\r\nrequires 'Old::Too';\r\non test => sub { requires 'A' };\r\nconflicts 'Old', '< 1';\r\n";
  assert.equal(withoutModule(before, 'Old'), after);
});

test('an edited file keeps its encoding', () => {
  const text = '# café\r\n';
  const littleEndian = Buffer.from(`\ufeff${text}`, 'utf16le');
  const forms = [Buffer.from(text, 'latin1'), Buffer.from(`\ufeff${text}`), littleEndian];
  for (const saved of [...forms, Buffer.from(littleEndian).swap16()]) {
    assert.match(decodeText(saved), /^# caf.\r\n$/s);
    assert.deepEqual(encodeLike(saved, decodeText(saved)), saved);
  }
});

test('in any layout, adding and removing change one requirement and keep every comment', async () => {
  const gap = fc.constantFrom(' ', '\n', '\r\n', '\n\n  ', " # it's a } comment;\n", '\n=pod\n\n{\n\n=cut\n');
  const line = fc
    .tuple(fc.constantFrom('requires', 'test_requires'), fc.constantFrom('A', 'B', 'P', 'Z'), gap)
    .map(([word, module, space]) => `${word}${space}'${module}'`);
  const joined = (part) =>
    fc
      .tuple(fc.array(fc.tuple(gap, part), { maxLength: 5 }), fc.constantFrom('', ';'), gap)
      .map(([parts, end, last]) => {
        return parts.map((each) => each.join('')).join(';') + end + last;
      });
  const block = (opening, part) => joined(part).map((body) => `${opening} => sub {${body}}`);
  const inner = fc.oneof(line, block('on test', line));
  const files = joined(fc.oneof(inner, block("feature 'f'", inner)));
  const scopes = fc.record({ phase: fc.constantFrom('runtime', 'test'), feature: fc.constantFrom(undefined, 'f') });
  const property = fc.asyncProperty(files, scopes, async (text, scope) => {
    const before = rowsOf(await read(text));
    const added = withRequirement(text, { ...scope, module: 'New', range: '1.0' });
    const row = [scope.feature ?? '', scope.phase, 'requires', 'New', '1.0'];
    assert.deepEqual(rowsOf(await read(added)).sort(), [...before, row].sort());
    assert.equal(added.split('comment').length, text.split('comment').length);
    const remaining = before.filter(([, , , module]) => module !== 'A');
    assert.deepEqual(rowsOf(await read(withoutModule(text, 'A'))), remaining);
  });
  await fc.assert(property, { seed: 14, numRuns: 100 });
});

test('the outline of any text has only statements that lie inside the text', () => {
  const noise = fc.array(fc.constantFrom(...PLAIN.split(/\b/))).map((parts) => parts.join(''));
  const staysInside = (text) =>
    parseOutline(text).statements.every(({ start, end }) => start < end && end <= text.length);
  fc.assert(fc.property(noise, staysInside), { seed: 14, numRuns: 100 });
});
