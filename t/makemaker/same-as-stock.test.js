// Each case is installed twice at the same paths, by perl's own toolchain and by modmake.
import assert from 'node:assert/strict';
import { readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, filesBelow, makefilePL, moduleText, PURE } from '../support/distributions.js';
import { succeed } from '../support/helpers.js';

const POD = '\n=head1 NAME\n\ntool - does things\n\n=cut\n';
const WRITES_ITS_ARGUMENTS = 'open my $out, ">", $ARGV[0] or die; print $out "#!perl\\n# @ARGV\\n1;\\n";';
const ADDS_A_FILE = '\\ttouch blib/lib/Added.pm\\n';

const CASES = {
  'modules in lib, at the top and in the folder of the last name': {
    files: {
      'Top.pm': moduleText('Foo::Top'),
      'tool.pl': '1;',
      'README.pod': POD,
      'Bar/Deep.pm': moduleText('Foo::Bar::Deep'),
      'lib/Foo/Bar.pod': POD,
      'lib/Foo/data.txt': 'data',
      'lib/Foo/Bar.pm~': 'backup',
      'lib/Foo/CVS/Entries': 'x',
    },
  },
  'PM, MAN3PODS and scripts': {
    attributes: `PM => {'lib/Foo/Bar.pm' => '$(INST_LIB)/Else/Where.pm'}, MAN3PODS => {}, EXE_FILES => [glob 'bin/*']`,
    files: {
      'bin/plain': `#!perl\nprint 1;\n${POD}`,
      'bin/switches': '#! /usr/local/bin/perl5 -w \nprint 1;\n',
      'bin/env': '#!/usr/bin/env perl\nprint 1;\n',
      'bin/shell': '#!/nowhere/sh\necho\n',
      'bin/crlf': '#!perl\r\nprint 1;\r\n',
      'bin/none': 'print 1;',
    },
  },
  'PL_FILES in each form': {
    attributes: `PL_FILES => {'a.PL' => 'A.pm', 'b.PL' => [qw(b1 b2)], 'c.PL' => {c => 'a.PL'}}, EXE_FILES => [qw(b1 b2 c)],
      MAN1PODS => {}, MAN3PODS => {}, PM => {'A.pm' => '$(INST_LIBDIR)/A.pm'}`,
    files: {
      'a.PL': WRITES_ITS_ARGUMENTS,
      'b.PL': `use Foo::A; ${WRITES_ITS_ARGUMENTS}`,
      'c.PL': WRITES_ITS_ARGUMENTS,
    },
  },
  'PM_FILTER, AutoSplit and libscan': {
    attributes: `PM_FILTER => '$(PERL) -pe "s/an example/filtered/"'`,
    after: 'sub MY::libscan { $_[1] =~ /Hidden/ ? "" : $_[1] }',
    files: {
      'lib/Hidden.pm': '1;',
      'lib/Lazy.pm': 'package Lazy;\nuse AutoLoader "AUTOLOAD";\n1;\n__END__\nsub late { 1 }\n',
    },
  },
  'a subdirectory, a hints file and CONFIGURE': {
    attributes: `CONFIGURE => sub { +{EXE_FILES => ['one']} }`,
    files: {
      one: '#!perl\n',
      [`hints/${process.platform}.pl`]: '$self->{MAN3EXT} = "3x";',
      'sub/Makefile.PL': 'WriteMakefile(NAME => "Foo::Sub")',
      'sub/Sub.pm': moduleText('Foo::Sub'),
    },
  },
  'subs in MY that are not overridable': {
    after: 'sub MY::init_others { die } sub MY::pm_to_blib { die } sub MY::metafile_data { die }',
  },
  'parse_args, and File::Find without loading it': {
    attributes: `do { ExtUtils::MakeMaker::parse_args(my $seen = {}, 'man3ext=3x'); (MAN3EXT => $seen->{ARGS}{MAN3EXT}) }`,
    after: 'File::Find::find(sub {}, "lib");',
  },
  'a strict hints file that reads %Config': {
    files: { [`hints/${process.platform}.pl`]: 'use strict; $self->{MAN3EXT} = $Config{osname};' },
  },
  'a libscan that looks around': {
    after: 'sub MY::libscan { -d $_[1] || ($File::Find::name || "") =~ /Bar.pm$/ ? $_[1] : "" }',
    files: { 'lib/Foo/Hidden.pm': '1;' },
  },
  'a libscan that renames and drops scripts': {
    attributes: `EXE_FILES => ['bin/a.pl', 'bin/b.sh']`,
    after: 'sub MY::libscan { s/\\.pl$//; /\\.sh$/ ? "" : $_ }',
    files: { 'bin/a.pl': '#!perl\n', 'bin/b.sh': '#!/bin/sh\n' },
    backend: 'make',
  },
  'PL_FILES with two files in one string, and with none': {
    attributes: `PL_FILES => {'a.PL' => 'blib/lib/A.pm blib/lib/B.pm', 'b.PL' => ''}`,
    files: { 'a.PL': 'for (@ARGV) { open my $out, ">", $_ or die; print $out "@ARGV" }', 'b.PL': 'die' },
  },
  'a generated module that came with the distribution': {
    attributes: `PL_FILES => {'a.PL' => 'lib/A.pm'}`,
    files: { 'a.PL': WRITES_ITS_ARGUMENTS, 'lib/A.pm': 'shipped' },
    backend: 'make',
  },
  'a method added to @Overridable': {
    attributes: `do { push @ExtUtils::MakeMaker::Overridable, 'pm_to_blib'; () }`,
    after: `sub MY::pm_to_blib { shift->MM::pm_to_blib(@_) . "${ADDS_A_FILE}" }`,
    backend: 'make',
  },
  'a section added to @MM_Sections': {
    attributes: `do { push @ExtUtils::MakeMaker::MM_Sections, 'own'; () }`,
    after: `sub MM::own { "all ::\\n${ADDS_A_FILE}" }`,
    backend: 'make',
  },
  'an edit to RESULT': {
    after: `sub MY::postamble { s/^(all ::.*)/$1 more/m for @{ $_[0]{RESULT} }; "more :\\n${ADDS_A_FILE}" }`,
    backend: 'make',
  },
  'a rule that comes first in the Makefile': {
    after: `sub MY::post_initialize { "first : all\\n${ADDS_A_FILE}" }`,
    backend: 'make',
  },
  PREFIX: { settings: (base) => [`PREFIX=${base}`] },
  'PREFIX with LIB': { settings: (base) => [`PREFIX=${base}`, `LIB=${base}/mine`] },
  'vendor folders': { settings: (base) => [`PREFIX=${base}`, 'INSTALLDIRS=vendor'] },
  'single folders, and no records': {
    settings: (base) => [
      `INSTALL_BASE=${base}`,
      `INSTALLSITELIB=${base}/l`,
      'INSTALLMAN3DIR=none',
      'NO_PACKLIST=1',
      'NO_PERLLOCAL=1',
    ],
  },
};

function describeTree(base) {
  // Pages and dates are worded differently on purpose.
  const isComparable = (path) => !/man\d\/|perllocal/.test(path);
  return filesBelow(base).map((path) => [
    path,
    statSync(join(base, path)).mode.toString(8),
    isComparable(path) && readFileSync(join(base, path), 'latin1'),
  ]);
}

for (const [title, { attributes, after, files, settings, backend = 'direct' }] of Object.entries(CASES)) {
  test(`the installed tree is stock's: ${title}`, (t) => {
    const sources = { ...PURE, 'Makefile.PL': makefilePL(attributes, after), ...files };
    const dist = distribution(t, sources);
    const args = settings?.(dist.base) ?? [`INSTALL_BASE=${dist.base}`];
    const makeAndInstall = () => dist.make() && dist.make(['install']);
    function treeAfter(install) {
      for (const folder of [dist.source, dist.base]) rmSync(folder, { recursive: true, force: true });
      dist.write(sources);
      install();
      return describeTree(dist.base);
    }
    const stock = treeAfter(() => succeed(['perl', 'Makefile.PL', ...args], { cwd: dist.source }) && makeAndInstall());
    assert.ok(stock.length > 0);
    assert.deepEqual(
      treeAfter(() => dist.modmake(['install', ...args])),
      stock,
    );
    assert.equal(dist.plan().backend, backend);
    assert.deepEqual(
      treeAfter(() => dist.configure(args) && makeAndInstall()),
      stock,
    );
  });
}
