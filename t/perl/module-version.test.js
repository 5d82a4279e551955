import assert from 'node:assert/strict';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { readModuleVersion, readModuleVersions } from '../../src/perl/module-version.ts';
import { scratch, succeed, writeFiles } from '../support/helpers.js';

const fs = new NodeFileSystem();
const evaluate = async (code) => succeed(['perl', '-e', 'use strict; print eval shift', code]).stdout;
const refuse = async (code) => assert.fail(`evaluated ${code}`);

function modules(t, sources) {
  const names = sources.map((_, index) => `${index}/Foo.pm`);
  const folder = scratch(t, Object.fromEntries(names.map((name, index) => [name, sources[index]])));
  return names.map((name) => join(folder, name));
}

function stockVersions(paths) {
  const program = 'chomp, print MM->parse_version($_), "\n" while <STDIN>';
  const { stdout } = succeed(['perl', '-MExtUtils::MakeMaker', '-e', program], { input: paths.join('\n') });
  return stdout.split('\n', paths.length).map((version) => (version === 'undef' ? null : version));
}

const LITERAL = [
  ["our $VERSION = '1.10';", '1.10'],
  ['$VERSION = "0.01_02"; # trial', '0.01_02'],
  ['our $VERSION = 1.10;', '1.1'],
  ['our $VERSION = 1.23_01;', '1.2301'],
  ['our $VERSION = 0;', '0'],
  ['our $VERSION = v1.2.3;', 'v1.2.3'],
  ["$Foo::VERSION = $Foo::VERSION = '2.0';", '2.0'],
  ["BEGIN { $Foo::VERSION = '3.0'; }", '3.0'],
  ["use vars qw($VERSION); $VERSION = '4.0';", '4.0'],
  ["use version; our $VERSION = version->declare('v1.20.3');", 'v1.20.3'],
  ['package Foo 1.50;', '1.50'],
  ['package Foo v1.2.3 {\n}', 'v1.2.3'],
  ['our $VERSION = do { my @r = ( q$Revision: 2.4 $ =~ /\\d+/g ); sprintf "%d." . "%02d" x $#r, @r };', '2.04'],
  ['our $VERSION = sprintf "%d.%03d", q$Revision: 1.12 $ =~ /(\\d+)/g;', '1.012'],
  ["=pod\n\n$VERSION = '9';\n\n=cut\n# $VERSION = '8';\nif ($VERSION = 7) {}\nour $VERSION = '1';", '1'],
  ['print "none" if $VERSION == 1;', null],
];

const COMPUTED = [
  ['our $VERSION = 1 + 0.5;', '1.5'],
  ['our $VERSION = 010;', '8'],
  ['our $VERSION = 1.2.3;', 'v1.2.3'],
  ["our $VERSION = qv('1.2');", 'v1.2'],
  ["our $VERSION = '1.0_1'; $VERSION = eval $VERSION;", '1.01'],
  ["our ($VERSION) = 'r 2.5' =~ /([\\d.]+)/;", '2.5'],
  ["*VERSION = \\'3.25';", '3.25'],
  ["$Foo::VERSION = lc '1.7';", '1.7'],
  ["our $VERSION = '1.0 ';", '1.0'],
  ["my $VERSION = '5';\nour $VERSION = '6';", '6'],
  ["our $VERSION = die;\n$VERSION = '7';", '7'],
  ["our $VERSION = 'beta';\n$VERSION = '8';", null],
  ["{ package Helper; our $VERSION = '0.1'; }\nour $VERSION = '2.0';", '2.0'],
];

const MISSED_BY_STOCK = [
  ['\ufeffpackage Foo 1.5;\n', '1.5'],
  ["\ufeffour $VERSION = '1.6';\n", '1.6'],
  ["package Foo; our $VERSION = '1.7';\npackage Foo::Part;\nour $VERSION = '9';\n", '1.7'],
  ['package Foo { use strict; our $VERSION = 1 + 1;\n}\n', '2'],
  ["our $VERSION =\n  '1.8';\n", '1.8'],
  ["our $VERSION\r\n  = '1.9'; # split\r\n", '1.9'],
  ['our $VERSION = do {\n  my $n = 2;\n  $n + 0.5;\n};\n', '2.5'],
  ['our $VERSION = 1.23', '1.23'],
  ["# old Mac\rour $VERSION = '2.1';\r", '2.1'],
  [Buffer.from("\ufeffour $VERSION = '2.2';\n", 'utf16le'), '2.2'],
];

async function checkTable(t, table, evaluator, ending) {
  const paths = modules(
    t,
    table.map(([source]) => (ending ? source + ending : source)),
  );
  const expected = table.map(([, version]) => version);
  assert.deepEqual(await Promise.all(paths.map((path) => readModuleVersion(fs, path, evaluator))), expected);
  const queried = await readModuleVersions(fs, paths);
  assert.deepEqual(
    queried.map(({ version }) => version),
    expected,
  );
  return { stock: stockVersions(paths), expected };
}

test('literal lines give what stock gives, and no perl runs', async (t) => {
  const { stock, expected } = await checkTable(t, LITERAL, refuse, '\n');
  assert.deepEqual(stock, expected);
});

test('computed lines give what stock gives, in the given perl and in the sandbox', async (t) => {
  const { stock, expected } = await checkTable(t, COMPUTED, evaluate, '\n');
  assert.deepEqual(stock, expected);
});

test('finds the versions that stock misses', async (t) => {
  const { stock, expected } = await checkTable(t, MISSED_BY_STOCK, evaluate);
  for (const [index, version] of expected.entries()) assert.notEqual(stock[index], version, `row ${index}`);
});

test("agrees with stock on every module of the system perl's library", async () => {
  const folders = succeed(['perl', '-le', 'print for grep -d, @INC']).stdout.trim().split('\n');
  const paths = folders.flatMap((folder) =>
    readdirSync(folder, { recursive: true })
      .filter((name) => name.endsWith('.pm'))
      .map((name) => join(folder, name)),
  );
  assert.ok(paths.length > 100);
  const stock = stockVersions(paths);
  const ours = await readModuleVersions(fs, paths);
  // A null with a note is a version that only the installed code could give.
  const differing = paths.filter(
    (_, index) => stock[index] !== null && ours[index].version !== stock[index] && !ours[index].note,
  );
  assert.deepEqual(differing, []);
  assert.ok(ours.filter(({ note }, index) => note && stock[index] !== null).length < paths.length / 100);
});

test('a version line in the sandbox reaches neither the disk nor the environment, nor the next line', async (t) => {
  const folder = writeFiles(scratch(t), { secret: '42', keep: '' });
  process.env.MODMAKE_TEST_SECRET = '42';
  t.after(() => delete process.env.MODMAKE_TEST_SECRET);
  const lines = [
    `do { open my $f, '<', '${folder}/secret'; <$f> } || 1`,
    `do { open my $f, '>', '${folder}/made'; mkdir '${folder}/made'; unlink '${folder}/keep'; 2 }`,
    '$ENV{MODMAKE_TEST_SECRET} || 3',
    `do { system 'touch ${folder}/made'; 4 }`,
    'do { $Left::behind = 42; *version::new = sub { 42 }; 5 }',
    "$Left::behind || '6 '",
  ];
  const versions = await readModuleVersions(
    fs,
    modules(
      t,
      lines.map((line) => `our $VERSION = ${line};\n`),
    ),
  );
  assert.deepEqual(
    versions.map(({ version }) => version),
    ['1', '2', '3', '4', '5', '6'],
  );
  assert.ok(existsSync(join(folder, 'keep')));
  assert.ok(!existsSync(join(folder, 'made')));
});

test('a line that fails gives null and a note, and the rest go on', async (t) => {
  const table = [
    ['do { 1 while 1 }', /line ran for more than 2 seconds/],
    ["do { my @a; push @a, 'x' x 1e7 while 1 }", /more than 128 MiB/],
    ['do { exit 0 }', /called exit/],
    ['die "broken\\n"', /gave no version: broken/],
    ["'beta'", /'beta', is not a version/],
    ['$Foo::Core::VERSION', /needs Foo::Core/],
    ['do { require List::Util; List::Util->VERSION }', /needs List\/Util\.pm/],
  ];
  const paths = modules(t, [...table.map(([line]) => `our $VERSION = ${line};\n`), 'our $VERSION = 1 + 1;\n']);
  const [absent, ...versions] = await readModuleVersions(fs, [`${paths[0]}.absent`, ...paths]);
  assert.match(absent.note, /no such file/);
  assert.deepEqual(versions.pop(), { version: '2' });
  for (const [index, [, note]] of table.entries()) {
    assert.equal(versions[index].version, null);
    assert.match(versions[index].note, note);
  }
});

test('a class gives its version as a package does', async (t) => {
  const lines = ['class Foo 1.23;', 'class Foo::Bar v1.2.3 {', 'class Foo 1.20 :isa(Bar 2);', 'class Foo :isa(Bar 2);'];
  const versions = await readModuleVersions(fs, modules(t, lines));
  assert.deepEqual(
    versions.map(({ version }) => version),
    ['1.23', 'v1.2.3', '1.20', null],
  );
});
