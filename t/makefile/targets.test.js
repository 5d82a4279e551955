import assert from 'node:assert/strict';
import { existsSync, readFileSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, filesBelow, LOADS_XS, makefilePL, moduleText, PURE, XS } from '../support/distributions.js';
import { modmakePath, needs, run, succeed } from '../support/helpers.js';

const PASSES = 'use Test::More tests => 1; use Foo::Bar; ok 1, "the named check";';
const MAKES = { make: {}, bmake: needs('bmake', ['bmake', '-V', 'MAKE']) };

for (const [make, options] of Object.entries(MAKES)) {
  test(`configure, build, test and install work under ${make}, in parallel, with a subdirectory`, options, (t) => {
    const dist = distribution(t, {
      ...XS,
      'Makefile.PL': makefilePL("OPTIMIZE => '-O0', EXE_FILES => ['tool']"),
      tool: '#!perl\nprint 1;\n',
      't/a.t': PASSES,
      'sub/Makefile.PL': 'WriteMakefile(NAME => "Foo::Sub")',
      'sub/Sub.pm': moduleText('Foo::Sub'),
    });
    const commands = `eval "$("$0" env)"; perl Makefile.PL INSTALL_BASE="$1"`;
    succeed(['sh', '-ec', commands, modmakePath, dist.base], { cwd: dist.source });
    assert.match(dist.read('Makefile'), /^# This Makefile was written by modmake/);
    dist.make(['-j4'], make);
    assert.match(dist.make(['test'], make).stdout, /Result: PASS/);
    assert.doesNotMatch(dist.make([], make).stdout, /cp |gcc|Manifying/);
    dist.make(['install'], make);
    assert.equal(dist.perl('use Foo::Bar; use Foo::Sub; print Foo::Bar::answer()'), '42');
    dist.make(['uninstall'], make);
    assert.deepEqual(dist.installed(), []);
    dist.make(['realclean'], make);
    assert.deepEqual(filesBelow(dist.source), [
      'Bar.xs',
      'Makefile.PL',
      'lib/Foo/Bar.pm',
      'sub/Makefile.PL',
      'sub/Sub.pm',
      't/a.t',
      'tool',
    ]);
  });

  test(`${make} configures again after a new version, and carries on`, options, (t) => {
    const dist = distribution(t, XS);
    dist.configure();
    dist.make([], make);
    dist.write({ 'lib/Foo/Bar.pm': moduleText('Foo::Bar', '2.00', LOADS_XS) });
    const past = new Date(Date.now() - 5000);
    for (const file of ['Makefile', 'Bar.o']) utimesSync(join(dist.source, file), past, past);
    dist.make(['install'], make);
    assert.equal(dist.perl('use Foo::Bar; print Foo::Bar->VERSION, " ", Foo::Bar::answer()'), '2.00 42');
  });

  test(`${make} is not trapped by a Makefile.PL dated in the future`, options, (t) => {
    const dist = distribution(t, PURE);
    dist.configure();
    dist.write({ 'Makefile.PL': makefilePL('MAN3PODS => {}') });
    utimesSync(join(dist.source, 'Makefile.PL'), 4e9, 4e9);
    const { stdout } = succeed([make], { cwd: dist.source, timeout: 60_000 });
    assert.equal(stdout.match(/Configuring again/g).length, 1);
    assert.ok(dist.has('blib/lib/Foo/Bar.pm'));
  });

  test(`an abstract or author full of quotes stays text under ${make}`, options, (t) => {
    const text = `it's "$(shell touch owned)" \`touch owned\` $HOME # <b> \\`;
    const quoted = `q~${text.replace(/\\/, '\\\\')}~`;
    const dist = distribution(t, {
      ...PURE,
      MANIFEST: 'Makefile.PL\nlib/Foo/Bar.pm\n',
      'Makefile.PL': makefilePL(`ABSTRACT => ${quoted}, AUTHOR => ${quoted}`),
    });
    dist.configure();
    dist.make(['distdir', 'ppd', 'install'], make);
    const { abstract, author } = JSON.parse(dist.read('Foo-Bar-1.00/META.json'));
    assert.deepEqual([abstract, author], [text, [text]]);
    assert.match(dist.read('Foo-Bar.ppd'), /touch owned.*&lt;b&gt;/);
    assert.ok(!dist.has('owned'));
  });
}

test("settings on make's command line take effect", (t) => {
  const dist = distribution(t, XS);
  dist.configure(['PREFIX=/opt/first']);
  assert.match(dist.make(['OPTIMIZE=-O0 -DCHOSEN', 'CC=env gcc']).stdout, /env gcc -c[\s\S]*-DCHOSEN/);
  dist.make(['install', `DESTDIR=${dist.base}`, 'PREFIX=/opt/second']);
  const packlist = dist.installed().find((path) => path.endsWith('.packlist'));
  assert.match(packlist, /^opt\/second\//);
  const listed = readFileSync(join(dist.base, packlist), 'utf8').trim().split('\n');
  assert.deepEqual(
    listed.filter((path) => !path.startsWith('/opt/second/') || !existsSync(dist.base + path)),
    [],
  );
});

function configuredWithTests(t) {
  const dist = distribution(t, {
    ...PURE,
    't/a.t': PASSES,
    't/b.t': 'exit 1',
    'test.pl': 'print "script ran with $^W\n"',
  });
  dist.configure();
  return dist;
}

test('TEST_FILES and TEST_VERBOSE choose and show tests', (t) => {
  const dist = configuredWithTests(t);
  assert.notEqual(run(['make', 'test'], { cwd: dist.source }).status, 0);
  assert.match(
    dist.make(['test', 'TEST_FILES=t/a.t', 'TEST_VERBOSE=1']).stdout,
    /script ran with 0[\s\S]*the named check/,
  );
});

test('testdb runs test.pl with TESTDB_SW', (t) => {
  const dist = configuredWithTests(t);
  assert.match(dist.make(['testdb', 'TESTDB_SW=-w']).stdout, /script ran with 1/);
});

test('pure_install writes no perllocal.pod, and doc_install nothing else', (t) => {
  const dist = distribution(t, PURE);
  dist.configure();
  dist.make(['pure_site_install']);
  const before = dist.installed();
  dist.make(['doc_install']);
  assert.match(String(dist.installed().filter((path) => !before.includes(path))), /^[^,]*perllocal\.pod$/);
});

test('the release targets work in turn, from manifest to distclean', (t) => {
  const dist = distribution(t, { ...PURE, 't/a.t': PASSES, 'notes~': '' });
  dist.configure();
  dist.make(['manifest']);
  assert.equal(dist.read('MANIFEST').replace(/\t.*/g, ''), 'lib/Foo/Bar.pm\nMakefile.PL\nMANIFEST\nt/a.t\n');
  assert.match(dist.make(['skipcheck']).stdout, /Skipping notes~/);
  assert.match(dist.make(['disttest']).stdout, /Result: PASS/);
  dist.make(['dist']);
  assert.match(succeed(['tar', 'tzf', 'Foo-Bar-1.00.tar.gz'], { cwd: dist.source }).stdout, /Foo-Bar-1.00\/META.json/);
  dist.write({ stray: '' });
  assert.match(dist.make(['distclean']).stdout, /Not in MANIFEST: stray/);
});

test('a DESTDIR that make cannot express points to the direct build', (t) => {
  const dist = distribution(t, PURE);
  dist.configure();
  const { status, stderr } = run(['make', 'install', `DESTDIR=${dist.top}/a"b`], { cwd: dist.source });
  assert.notEqual(status, 0);
  assert.match(stderr, /modmake install/);
});

test('a source file that make cannot name points to the direct build', (t) => {
  const odd = distribution(t, { ...XS, 'Makefile.PL': makefilePL("OBJECT => '$(O_FILES)'"), 'two words.c': '' });
  odd.configure();
  assert.match(run(['make'], { cwd: odd.source }).stderr, /make cannot name the file two words.c.*modmake build/);
});

test('a relative PREFIX goes below DESTDIR', (t) => {
  const dist = distribution(t, PURE);
  dist.configure(['PREFIX=/opt']);
  dist.make(['install', 'PREFIX=elsewhere', 'DESTDIR=stage/']);
  assert.ok(filesBelow(join(dist.source, 'stage/elsewhere')).some((path) => path.endsWith('Bar.pm')));
});

test('make ppd names the architecture', (t) => {
  const dist = distribution(t, PURE);
  dist.configure(['PREFIX=/opt']);
  dist.make(['ppd']);
  assert.match(dist.read('Foo-Bar.ppd'), /<ARCHITECTURE NAME="[\w-]+-5\.\d+"/);
});

test("make metafile writes META.json into the release's folder", (t) => {
  const dist = distribution(t, PURE);
  dist.configure(['PREFIX=/opt']);
  dist.make(['metafile']);
  assert.ok(dist.has('Foo-Bar-1.00/META.json'));
});
