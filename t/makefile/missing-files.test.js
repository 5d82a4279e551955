// A file that blib has lost is built again, or the install refuses. It never counts as dropped.
import assert from 'node:assert/strict';
import { renameSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, makefilePL, moduleText, PURE, XS, xsText } from '../support/distributions.js';
import { needs, run } from '../support/helpers.js';

const MAKES = { make: {}, bmake: needs('bmake', ['bmake', '-V', 'MAKE']) };

const WHOLE = {
  ...PURE,
  'Makefile.PL': makefilePL("EXE_FILES => ['tool']"),
  tool: '#!perl\n',
  'sub dir/Makefile.PL': 'WriteMakefile(NAME => "Foo::Sub")',
  'sub dir/Sub.pm': moduleText('Foo::Sub'),
};

const STAMPED_RULE = `sub MY::postamble { "pure_all :: shared\\nshared :\\n\\techo 1 > blib/lib/Foo/data\\n\\ttouch shared\\n" }`;

const remove = (dist, ...paths) => {
  for (const path of paths) rmSync(join(dist.source, path), { recursive: true });
};

for (const [make, options] of Object.entries(MAKES)) {
  test(`${make} install builds again what blib has lost`, options, (t) => {
    const dist = distribution(t, WHOLE);
    dist.configure();
    dist.make([], make);
    remove(dist, 'blib/lib/Foo/Sub.pm', 'blib/man3/Foo::Bar.3pm', 'blib/script/tool');
    dist.make(['-j2', 'install'], make);
    const installed = dist.installed();
    for (const file of ['lib/perl5/Foo/Sub.pm', 'man/man3/Foo::Bar.3pm', 'bin/tool'])
      assert.ok(installed.includes(file));
    remove(dist, 'blib');
    dist.make(['install'], make);
    assert.deepEqual(dist.installed(), installed);
  });

  test(`${make} carries on when a header is renamed, beside one that a script generates`, options, (t) => {
    const includes = (...names) => names.map((name) => `#include "${name}"\n`).join('');
    const dist = distribution(t, {
      ...XS,
      'Makefile.PL': makefilePL("OPTIMIZE => '-O0', depend => {'Bar.o' => 'made.h'}, PL_FILES => {'h.PL' => 'made.h'}"),
      'h.PL': 'open my $h, ">", shift; print $h "#define C 100\\n"',
      'Bar.xs': xsText('Foo::Bar', 'A + B + C', includes('top.h', 'inc/low.h', 'made.h')),
      'top.h': '#define A 1\n',
      'inc/low.h': '#define B 10\n',
    });
    dist.configure();
    dist.make([], make);
    renameSync(join(dist.source, 'top.h'), join(dist.source, 'upper.h'));
    remove(dist, 'inc/low.h');
    dist.write({
      'Bar.xs': xsText('Foo::Bar', 'A + B + C', includes('upper.h', 'inc/lower.h', 'made.h')),
      'inc/lower.h': '#define B 20\n',
    });
    // bmake counts in whole seconds, and the edit may fall in the same one as the build.
    for (const made of ['Bar.c', 'blib/arch/auto/Foo/Bar/Bar.so']) utimesSync(join(dist.source, made), 1, 1);
    dist.make([], make);
    assert.equal(dist.answer(), '121');
  });

  function withTestedSubdirectories(t) {
    const passes = 'print "1..1\\nok 1\\n"';
    const below = (name) => ({
      [`${name}/Makefile.PL`]: `WriteMakefile(NAME => "Foo::${name}")`,
      [`${name}/t/${name}.t`]: passes,
    });
    const dist = distribution(t, { ...PURE, 't/a.t': passes, ...below('one'), ...below('two') });
    dist.configure();
    const ran = (args) => dist.make(args, make).stdout.match(/\w+\.t(?= \.+ ok)/g);
    return { dist, ran };
  }

  test(`${make} -j2 tests and cleans every subdirectory`, options, (t) => {
    const { dist, ran } = withTestedSubdirectories(t);
    assert.deepEqual(ran(['-j2', 'test']), ['one.t', 'two.t', 'a.t']);
    dist.make(['-j2', 'clean'], make);
    assert.deepEqual(['one/Makefile.old', 'two/Makefile.old'].map(dist.has), [true, true]);
  });

  test(`${make} test with TEST_FILES leaves the subdirectories out`, options, (t) => {
    const { ran } = withTestedSubdirectories(t);
    assert.deepEqual(ran(['test', 'TEST_FILES=t/a.t']), ['a.t']);
  });
}

test("make install refuses when an author's rule does not bring a file back", (t) => {
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL('', STAMPED_RULE) });
  dist.configure();
  dist.make(['install']);
  remove(dist, 'blib');
  const { status, stderr } = run(['make', 'install'], { cwd: dist.source });
  assert.notEqual(status, 0);
  assert.match(stderr, /blib\/lib\/Foo\/data is missing.*nothing was installed/);
  assert.ok(dist.installed().includes('lib/perl5/Foo/data'));
});

test('a file that an author removes from blib on purpose stays out', (t) => {
  const rule = 'sub MY::postamble { "all ::\\n\\trm -f blib/lib/Foo/Old.pm\\n" }';
  const dist = distribution(t, { ...PURE, 'lib/Foo/Old.pm': '1;', 'Makefile.PL': makefilePL('', rule) });
  dist.configure();
  dist.make(['install']);
  assert.deepEqual(
    dist.installed().filter((path) => path.endsWith('.pm')),
    ['lib/perl5/Foo/Bar.pm'],
  );
});

test('modmake install through make also rebuilds what blib has lost, or refuses', (t) => {
  const dist = distribution(t, { ...WHOLE, 'Makefile.PL': makefilePL('', STAMPED_RULE) });
  dist.install();
  const installed = dist.installed();
  remove(dist, 'blib/lib/Foo/Sub.pm', 'blib/man3/Foo::Bar.3pm');
  dist.install();
  remove(dist, 'blib');
  assert.match(dist.attempt(['install']).stderr, /Foo\/data is missing/);
  assert.deepEqual(dist.installed(), installed);
});
