import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { nodeOnlyPath } from '../support/bundled.js';
import { modmake, scratch } from '../support/helpers.js';

const DISTRIBUTION = {
  'Makefile.PL': `use ExtUtils::MakeMaker;
    WriteMakefile( NAME => 'Foo', VERSION_FROM => 'lib/Foo.pm', EXE_FILES => ['bin/foo'],
      PL_FILES => { 'make.PL' => 'Made.pm' },
      PM => { 'Made.pm' => 'blib/lib/Made.pm', 'lib/Foo.pm' => 'blib/lib/Foo.pm' } );`,
  'lib/Foo.pm': 'our $VERSION = 1 + 0.5;\n\n=head1 NAME\n\nFoo - a module\n\n=cut\n',
  'make.PL': 'use Config; open STDOUT, ">", shift or die $!; print "# $Config{archname}\\n1;\\n";',
  'bin/foo': '#!perl\nprint 1;\n',
};

function installWithoutPerl(t, files, ...args) {
  const cwd = scratch(t, files);
  const result = modmake(['install', ...args, `DESTDIR=${cwd}/stage`], { cwd, env: { PATH: nodeOnlyPath(t) } });
  const staged = (...parts) => join(cwd, 'stage', ...parts);
  return { ...result, staged, read: (...parts) => readFileSync(staged(...parts), 'utf8') };
}

test('installs modules, generated files, scripts and pages with no perl on PATH', (t) => {
  const { status, output, staged, read } = installWithoutPerl(t, DISTRIBUTION, 'INSTALL_BASE=/base');
  assert.equal(status, 0, output);
  assert.match(output, /Foo 1\.5/);
  assert.equal(read('base/lib/perl5/Made.pm'), '# wasm32-wasi\n1;\n');
  assert.match(read('base/bin/foo'), /^#!\/usr\/bin\/perl\s/);
  assert.ok(existsSync(staged('base/man/man3/Foo.3')));
});

test("fills another perl's library from its configuration", (t) => {
  const target = JSON.parse(modmake(['config', '--json']).stdout);
  const config = { ...target.config, startperl: '#!/opt/bin/perl', perlpath: '/opt/bin/perl', archname: 'riscv-linux' };
  const files = { ...DISTRIBUTION, 'target.json': JSON.stringify({ ...target, path: '/opt/bin/perl', config }) };
  const { status, output, staged, read } = installWithoutPerl(t, files, '--target-config', 'target.json');
  assert.equal(status, 0, output);
  assert.equal(read(config.installsitelib, 'Made.pm'), '# riscv-linux\n1;\n');
  assert.match(read(config.installsitescript, 'foo'), /^#!\/opt\/bin\/perl\s/);
  assert.ok(existsSync(staged(config.installsitearch, 'auto/Foo/.packlist')));
});

test('a Makefile.PL that needs a process is told that it needs a system perl', (t) => {
  const { status, stderr } = installWithoutPerl(t, { 'Makefile.PL': '`pkg-config --libs foo` or die "no foo";' });
  assert.equal(status, 1);
  assert.match(stderr, /could not run `pkg-config --libs foo`/);
  assert.match(stderr, /hint: .*needs a system perl/);
});
