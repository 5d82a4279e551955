import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { providedPackages } from '../../src/meta/provides.ts';
import { needs, scratch, succeed } from '../support/helpers.js';

const fs = new NodeFileSystem();
const NO_INDEX = { directory: ['examples'], file: ['lib/Hidden.pm'], package: ['Secret'], namespace: ['Inner'] };
const FILES = {
  'lib/Plain.pm':
    "package Plain;\nour $VERSION = '1.10';\npackage Plain::Helper;\npackage\n  Unlisted;\npackage main;\n",
  'lib/Bare.pm': 'package Bare;\r\n$VERSION = 1.10;\r\n\r\n=pod\r\n\r\npackage In::Pod;\r\n\r\n=cut\r\n',
  'lib/None.pm': 'package None;\n# $VERSION = 1;\n__END__\npackage Late;\n$VERSION = 2;\n',
  'lib/Dotted.pm': "package Dotted;\nour $VERSION = 'v1.2.3';\n",
  'lib/Three.pm': "package Three;\nour $VERSION = '1.0.0';\n",
  'lib/Trial.pm': "package Trial;\nour $VERSION = '0.05_02';\n$VERSION = eval $VERSION;\n",
  'lib/Block.pm': 'package Block 2.50 {\n}\npackage Block::Other 3.0;\n',
  'lib/Object.pm': "package Object;\nuse version; our $VERSION = version->new('1.5');\n",
  'lib/Revision.pm': "package Revision;\n($VERSION) = '$Revision: 2.03 $' =~ /([\\d.]+)/;\n",
  'lib/Copy.pm': 'package Copy;\nour $VERSION = $Plain::VERSION;\n',
  'lib/Made.pm.PL': 'print <DATA>;\n__DATA__\npackage Made;\n',
  'lib/Inner.pm': 'package Inner;\npackage Inner::Part;\npackage Secret;\n',
  'lib/Hidden.pm': 'package Hidden;\n',
  'examples/Demo.pm': 'package Demo;\n',
  't/lib/Helper.pm': 'package Helper;\n',
};
const EXPECTED = {
  Plain: '1.10',
  'Plain::Helper': '1.10',
  Bare: '1.1',
  None: null,
  Dotted: '1.002003',
  Three: '1.0',
  Trial: '0.05_02',
  Block: '2.50',
  'Block::Other': '2.50',
  Object: '1.500',
  Revision: '2.03',
  Copy: null,
  Made: null,
  Inner: null,
};

const versionsIn = (provides) =>
  Object.fromEntries(Object.entries(provides).map(([name, { version = null }]) => [name, version]));

test('without a list in META, the module files are scanned', async (t) => {
  const provides = await providedPackages(fs, scratch(t, FILES), { no_index: NO_INDEX, provides: {} });
  assert.deepEqual(versionsIn(provides), EXPECTED);
  assert.deepEqual(provides['Plain::Helper'], { file: 'lib/Plain.pm', version: '1.10' });
});

test("the scan gives what cpanm's does", needs('carton', ['perl', '-MMenlo::CLI::Compat', '-e1']), (t) => {
  const code = `my $json = JSON::PP->new; my $found = Menlo::CLI::Compat->new->extract_packages($json->decode(shift), '.');
    print $json->encode({ map { $_ => { exists $found->{$_}{version} ? (version => "$found->{$_}{version}") : () } } keys %$found })`;
  const argv = ['perl', '-MMenlo::CLI::Compat', '-MJSON::PP', '-e', code, JSON.stringify({ no_index: NO_INDEX })];
  assert.deepEqual(versionsIn(JSON.parse(succeed(argv, { cwd: scratch(t, FILES) }).stdout)), EXPECTED);
});

test("META's list wins over the module files", async (t) => {
  const folder = scratch(t, { 'lib/Plain.pm': FILES['lib/Plain.pm'] });
  const listed = { A: { file: 'A.pm', version: 'v1.2.3' }, B: { file: 'B.pm' } };
  assert.deepEqual(await providedPackages(fs, folder, { provides: listed }, assert.fail), listed);
});

test('scanning plain versions needs no perl', async (t) => {
  const folder = scratch(t, { 'lib/Plain.pm': FILES['lib/Plain.pm'] });
  assert.equal((await providedPackages(fs, folder, undefined, assert.fail)).Plain.version, '1.10');
});
