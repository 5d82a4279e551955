// LIBS, the link line and the #! line.
import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { isAccessibleProgram } from '../../src/makemaker/file-tests.ts';
import { fixShebang } from '../../src/makemaker/shebang.ts';
import { distribution, makefilePL, onBothBackEnds, PURE, XS } from '../support/distributions.js';
import { succeed } from '../support/helpers.js';

onBothBackEnds(
  test,
  'run paths and -pthread in LIBS reach the linker',
  {
    ...XS,
    'Makefile.PL': makefilePL(
      "OPTIMIZE => '-O0', LIBS => q{-pthread -Wl,-rpath,/not/yet -Wl,-rpath,'$$ORIGIN/../lib' -R/nor/this}",
    ),
  },
  (dist) => {
    dist.build();
    assert.match(dist.read('Makefile'), /^LDLOADLIBS = -pthread /m);
    const { stdout } = succeed(['readelf', '-d', join(dist.source, 'blib/arch/auto/Foo/Bar/Bar.so')]);
    assert.equal(/R(?:UN)?PATH.*\[(.*)\]/.exec(stdout)[1], '/not/yet:$ORIGIN/../lib:/nor/this');
  },
);

test('an alternative in LIBS does not count as found for its flags alone', (t) => {
  const script = makefilePL("LIBS => ['-pthread -lno_such_thing', '-pthread', '-lm']");
  const dist = distribution(t, { ...XS, 'Makefile.PL': script });
  dist.configure();
  assert.match(dist.read('Makefile'), /^LDLOADLIBS = -lm$/m);
});

test('PERL_MM_SHEBANG=relocatable gives a line that env can run', () => {
  const fixed = (line) =>
    String(fixShebang(new MemoryFileSystem(), Buffer.from(`${line}\n`), '/p', { PERL_MM_SHEBANG: 'relocatable' }));
  for (const line of ['#!perl', '#!/usr/bin/perl -w\r', '#!/usr/bin/env perl', '#! /bin/env perl5 -w # note']) {
    assert.equal(fixed(line), '#!/usr/bin/env perl\n');
  }
  assert.equal(fixed('#!/usr/bin/perl -wT'), '#!/usr/bin/env -S perl -wT\n');
  assert.equal(fixed('#!/bin/sh -e'), '#!/bin/sh -e\n');
});

test('a program in a folder that may not be read counts as not found', () => {
  const forbidden = {
    stat() {
      throw Object.assign(new Error('permission denied'), { code: 'EACCES' });
    },
  };
  assert.equal(isAccessibleProgram(forbidden, '/root/bin/cc'), false);
});

test('a search folder that cannot be read stops neither configuring nor building', (t) => {
  // Root may read any folder, but nobody can follow a link to itself.
  const probes = `BEGIN { push @INC, "loop" } print map "[$_]", MM->maybe_command("loop/cc"), MM->lsdir("loop"), MM->perl_script("loop/x");`;
  const attributes = "PREREQ_PM => {Absent => 0}, LIBS => '-Lloop -lm', EXE_FILES => ['tool']";
  const dist = distribution(t, { ...PURE, tool: '#!/bin/sh\n', 'Makefile.PL': makefilePL(attributes, probes) });
  symlinkSync('loop', join(dist.source, 'loop'));
  assert.doesNotMatch(dist.configure().stdout, /\[/);
  dist.modmake(['build'], { PATH: `${dist.source}/loop:${process.env.PATH}` });
  assert.ok(dist.has('blib/script/tool'));
});
