import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { isOwnFile } from '../../src/meta/own-file.ts';
import { packagesInFiles, providedPackages } from '../../src/meta/provides.ts';
import { needs, scratch, succeed } from '../support/helpers.js';

const fs = new NodeFileSystem();
const withOracle = needs('libparse-pmfile-perl', ['perl', '-MParse::PMFile', '-e1']);

const LIBRARY = {
  'App.pm': "package App;\nour $VERSION = '9.0';\npackage Log::Adapter;\npackage App::Inner;\n",
  'App/Adapter.pm': "package App::Adapter;\nour $VERSION = '8.0';\npackage App::Inner;\n",
  'Log/Adapter.pm': "package Log::Adapter;\nour $VERSION = sprintf '%d.%02d', 1, 5;\n",
  'Zed.pm': 'package Zed;\npackage Log::Adapter;\n',
};
const PROVIDED = {
  App: { file: 'lib/App.pm', version: '9.0' },
  'App::Adapter': { file: 'lib/App/Adapter.pm', version: '8.0' },
  'App::Inner': { file: 'lib/App.pm', version: '9.0' },
  'Log::Adapter': { file: 'lib/Log/Adapter.pm', version: '1.05' },
  Zed: { file: 'lib/Zed.pm' },
};
const SOURCES = Object.fromEntries(Object.entries(LIBRARY).map(([name, text]) => [`lib/${name}`, text]));
const built = (files) => Object.entries(files).map(([name, text]) => ({ name, read: () => Buffer.from(text) }));

test("a package's version comes from the file named after it, or else from the first", async (t) => {
  assert.deepEqual(await providedPackages(fs, scratch(t, SOURCES), undefined), PROVIDED);
});

test("PAUSE's scanner chooses the same file for each package", withOracle, (t) => {
  const code = `my %found;
    for my $file (@ARGV) {
      my $packages = Parse::PMFile->new({}, { UNSAFE => 1 })->parse($file);
      for (keys %$packages) {
        my ($version, $is_own) = @{ $packages->{$_} }{qw(version simile)};
        $found{$_} = { file => $file, $version eq 'undef' ? () : (version => "$version") } if $is_own || !$found{$_};
      }
    }
    print JSON::PP::encode_json(\\%found)`;
  const { stdout } = succeed(['perl', '-MParse::PMFile', '-e', code, ...Object.keys(SOURCES)], {
    cwd: scratch(t, SOURCES),
  });
  assert.deepEqual(JSON.parse(stdout), PROVIDED);
});

test('a copy among the examples, or a namesake in another namespace, does not give the version', async (t) => {
  const declaring = (version) => `package Log::Adapter;\nour $VERSION = '${version}';\n`;
  const files = {
    'eg/Adapter.pm': declaring(1),
    'lib/App/Adapter.pm': declaring(2),
    'lib/Log/Adapter.pm': declaring(3),
  };
  assert.deepEqual(await providedPackages(fs, scratch(t, files), undefined), {
    'Log::Adapter': { file: 'lib/Log/Adapter.pm', version: '3' },
  });
});

test('a file is named after a package by its whole path below lib/, and elsewhere by its last part', () => {
  const own = ['lib/Foo/Bar.pm', './lib/Foo/Bar.pm', 'lib\\Foo\\Bar.pm', 'sub/lib/Foo/Bar.pm', 'Bar.pm', 'src/Bar.pm'];
  const generators = ['lib/Foo/Bar.pm.PL', 'Bar.pm.PL', 'Bar_pm.PL', 'Bar.PL', 'Bar.pm.in'];
  const others = ['lib/Foo.pm', 'lib/Baz/Bar.pm', 'lib/My/Foo/Bar.pm', 'FooBar.pm', 'bar.pm', 'Bar.pod', 'Bar', ''];
  assert.deepEqual(
    [...own, ...generators, ...others].filter((file) => isOwnFile('Foo::Bar', file)),
    [...own, ...generators],
  );
});

test('built files are scanned as sources are, in whatever order they are given', async () => {
  const files = built({ ...LIBRARY, 'App.pod': 'package In::Pod;\n', 'auto/App/App.so': 'package In::Binary;\n' });
  assert.deepEqual(await packagesInFiles(files.reverse()), PROVIDED);
});

test("META's no_index hides a built package", async () => {
  const meta = { no_index: { package: ['Log::Adapter'], namespace: ['App'] } };
  const found = await packagesInFiles(built({ 'App.pm': LIBRARY['App.pm'] }), assert.fail, meta);
  assert.deepEqual(Object.keys(found), ['App']);
});
