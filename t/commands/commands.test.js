import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { COMMANDS } from '../../src/cli/command-list.ts';
import { distribution, filesBelow, makefilePL, moduleText, onBothBackEnds, PURE } from '../support/distributions.js';
import { modmake, modmakePath, succeed } from '../support/helpers.js';

const PASSES = 'use Test::More tests => 1; use Foo::Bar; ok 1, "the named check";';

test('every command has help with an example', () => {
  for (const name of Object.keys(COMMANDS))
    assert.match(succeed([modmakePath, name, '--help']).stdout, /Examples?:\n/, name);
});

test('a mistyped command gets a suggestion', () => {
  const { status, stderr } = modmake(['isntall']);
  assert.equal(status, 2);
  assert.match(stderr, /did you mean `modmake install`/);
});

test('a number of jobs that is not a number is a usage error', () => {
  assert.equal(modmake(['build', '-j', 'many']).status, 2);
});

test('a tarball installs relative to the current folder, and leaves no temporary files', (t) => {
  const dist = distribution(t, { ...PURE, '../tmp/.keep': '' });
  succeed(['tar', 'czf', 'Foo.tgz', 'src'], { cwd: dist.top });
  const env = { TMPDIR: join(dist.top, 'tmp') };
  const { stdout, stderr } = succeed([modmakePath, 'install', 'Foo.tgz', 'INSTALL_BASE=inst'], { cwd: dist.top, env });
  assert.equal(dist.perl('use Foo::Bar; print Foo::Bar->VERSION'), '1.00');
  assert.equal(stdout, '');
  assert.match(stderr, /Installed Foo::Bar 1.00 \(2 files\) into \S+ in [\d.]+ s\nnote: .*\n.*PERL5LIB=/);
  assert.deepEqual(readdirSync(env.TMPDIR), ['.keep']);
});

test("configure's settings last, and a later command's last only until other settings are given", (t) => {
  const dist = distribution(t, PURE);
  dist.configure();
  dist.modmake(['install', `DESTDIR=${dist.top}/stage`]);
  assert.ok(existsSync(`${dist.top}/stage${dist.base}/lib/perl5/Foo/Bar.pm`));
  assert.ok(!readdirSync(`${dist.top}/stage`, { recursive: true }).some((path) => path.includes('.modmake')));
  dist.modmake(['install', 'NO_PERLLOCAL=1']);
  assert.ok(dist.installed().includes('lib/perl5/Foo/Bar.pm'));
});

test('new, newly documented and removed modules are noticed', (t) => {
  const dist = distribution(t, { ...PURE, 'lib/Old.pm': moduleText('Old'), 'lib/Bare.pm': '1;\n' });
  const built = () =>
    filesBelow(join(dist.source, 'blib'))
      .filter((path) => !path.endsWith('.exists'))
      .map((path) => path.replace(/\.3\w*$/, '.3'));
  dist.modmake(['build']);
  dist.write({ 'lib/Bare.pm': moduleText('Bare') });
  dist.modmake(['build']);
  assert.ok(built().includes('man3/Bare.3'));
  rmSync(join(dist.source, 'lib/Old.pm'));
  dist.write({ 'lib/Foo/New.pm': '1;' });
  dist.modmake(['build']);
  assert.deepEqual(built(), ['lib/Bare.pm', 'lib/Foo/Bar.pm', 'lib/Foo/New.pm', 'man3/Bare.3', 'man3/Foo::Bar.3']);
});

test("a file that the author's script generates does not become a source of the next build", (t) => {
  const dist = distribution(t, { ...PURE, 'notes.pl.PL': 'open my $out, ">", shift' });
  dist.modmake(['build', `INSTALL_BASE=${dist.base}`]);
  assert.doesNotMatch(dist.modmake(['install']).stderr, /configure/);
  assert.ok(!dist.installed().some((path) => path.includes('notes')));
});

test('test runs t/*.t, test.pl and subdirectories, or the files chosen', (t) => {
  const dist = distribution(t, {
    ...PURE,
    't/a.t': PASSES,
    't/b.t': PASSES,
    'xt/bad.t': 'print "1..1\nnot ok\n"',
    'test.pl': 'print "the script ran\n"',
    'sub/Makefile.PL': 'WriteMakefile(NAME => "Foo::Sub")',
    'sub/t/below.t': PASSES,
  });
  assert.match(dist.modmake(['test', '-j2']).stdout, /below\.t[\s\S]*the script ran[\s\S]*Files=2, Tests=2/);
  const chosen = dist.modmake(['test', 't/b.t', '--verbose']).stdout;
  assert.match(chosen, /the named check[\s\S]*Files=1,/);
  assert.equal(dist.attempt(['test', 'xt']).status, 1);
});

test('--test installs nothing if the tests fail', (t) => {
  const dist = distribution(t, {
    ...PURE,
    'Makefile.PL': makefilePL("test => {TESTS => 'checks/*.t'}"),
    'checks/a.t': 'exit 1',
  });
  assert.equal(dist.attempt(['install', `INSTALL_BASE=${dist.base}`, '--test']).status, 1);
  assert.ok(!existsSync(dist.base));
});

test('--dry-run lists the files and installs nothing', (t) => {
  const dist = distribution(t, PURE);
  assert.ok(dist.install(['--dry-run']).stdout.includes(`install ${dist.base}/lib/perl5/Foo/Bar.pm\n`));
  assert.ok(!existsSync(dist.base));
});

test('plan builds nothing, and prints a tree, a graph or JSON', (t) => {
  const dist = distribution(t, PURE);
  assert.match(dist.modmake(['plan']).stdout, /build: +direct[\s\S]*─ copy lib\/Foo\/Bar.pm → blib\/lib\/Foo\/Bar.pm/);
  assert.match(dist.modmake(['plan', '--dot']).stdout, /^digraph plan \{[\s\S]*label="copy lib\/Foo\/Bar.pm"/);
  const copy = dist.plan().steps.find(({ action }) => action.kind === 'copy');
  assert.deepEqual([copy.inputs, copy.outputs], [['lib/Foo/Bar.pm'], ['blib/lib/Foo/Bar.pm']]);
  assert.ok(!dist.has('blib'));
});

test('clean and realclean remove what was made', (t) => {
  const attributes = "clean => {FILES => '*.tmp $(DISTNAME)-old'}, realclean => {FILES => 'cache'}";
  const dist = distribution(t, {
    ...PURE,
    'Makefile.PL': makefilePL(attributes),
    'a.tmp': '',
    'Foo-Bar-old/x': '',
    cache: '',
  });
  dist.modmake(['build']);
  dist.modmake(['clean']);
  assert.deepEqual(filesBelow(dist.source), ['Makefile.PL', 'Makefile.old', 'cache', 'lib/Foo/Bar.pm']);
  dist.modmake(['realclean']);
  assert.deepEqual(readdirSync(dist.source), ['Makefile.PL', 'lib']);
});

test('--build-dir writes nothing to the source, and follows its changes', (t) => {
  const dist = distribution(t, { ...PURE, 'lib/Gone.pm': '1;' });
  const out = join(dist.top, 'out');
  dist.install(['--build-dir', out]);
  rmSync(join(dist.source, 'lib/Gone.pm'));
  dist.write({ 'lib/Foo/Bar.pm': moduleText('Foo::Bar', '1.10') });
  dist.install(['--build-dir', out]);
  assert.deepEqual(readdirSync(dist.source), ['Makefile.PL', 'lib']);
  assert.equal(dist.perl('use Foo::Bar; print Foo::Bar->VERSION, eval { require Gone } ? " stale" : ""'), '1.10');
});

test('--build-dir refuses a folder that holds other files', (t) => {
  const dist = distribution(t, PURE);
  dist.install();
  assert.match(dist.attempt(['build', '--build-dir', dist.base]).stderr, /already holds other files/);
});

test('a release is made by manifest, distcheck, disttest and dist, which runs PREOP and POSTOP', (t) => {
  const attributes = "dist => {PREOP => '@echo early > $(DISTVNAME)/NOTE', POSTOP => 'touch after'}";
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL(attributes), 't/a.t': PASSES });
  dist.modmake(['manifest']);
  dist.modmake(['distcheck']);
  assert.match(dist.modmake(['disttest']).stdout, /Result: PASS/);
  assert.equal(dist.modmake(['dist']).stdout, 'Foo-Bar-1.00.tar.gz\n');
  assert.match(
    succeed(['tar', 'tzf', 'Foo-Bar-1.00.tar.gz'], { cwd: dist.source }).stdout,
    /META.yml[\s\S]*NOTE|NOTE[\s\S]*META.yml/,
  );
  const { status, stdout } = dist.attempt(['distcheck']);
  assert.equal(status, 1);
  assert.match(stdout, /Not in MANIFEST: after/);
});

const ODD_NAMES = ['müller.pm', 'a$b.txt', 'c:d.txt', 'e#f.txt', 'g h.txt', "i'j.txt", '100%.txt'];

onBothBackEnds(
  test,
  'file names are taken literally',
  {
    ...PURE,
    'Makefile.PL': makefilePL(`EXE_FILES => ['a $cript']`),
    'a $cript': '#!perl\n',
    ...Object.fromEntries(ODD_NAMES.map((name) => [`lib/${name}`, name])),
  },
  (dist) => {
    symlinkSync('.', join(dist.source, 'lib/loop'));
    symlinkSync('itself', join(dist.source, 'lib/itself'));
    symlinkSync('a$b.txt', join(dist.source, 'lib/link.txt'));
    dist.install();
    for (const name of ODD_NAMES) assert.equal(readFileSync(join(dist.base, 'lib/perl5', name), 'utf8'), name);
    assert.equal(readFileSync(join(dist.base, 'lib/perl5/link.txt'), 'utf8'), 'a$b.txt');
    assert.ok(dist.installed().includes('bin/a $cript'));
  },
);

for (const name of ['cost$x', `it's a "pläce" #1 100%`]) {
  test(`a source folder and an install root named ${name}`, (t) => {
    const dist = distribution(t, PURE, { folderName: `${name} src`, baseName: name });
    dist.install();
    const direct = dist.installed();
    assert.ok(direct.includes('lib/perl5/Foo/Bar.pm'));
    rmSync(dist.base, { recursive: true });
    dist.make(['install']);
    assert.deepEqual(dist.installed(), direct);
  });
}
