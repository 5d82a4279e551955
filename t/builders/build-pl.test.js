import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  ARCHNAME,
  buildPL,
  installedByStock,
  MODULE_BUILD,
  needsModuleBuild,
  PACKLIST,
  treeOf,
} from '../support/build-pl.js';
import { distribution, filesBelow, LOADS_XS, moduleText, PURE, xsText } from '../support/distributions.js';

const PASSES = 'use Test::More tests => 1; use Foo::Bar; ok 1, "the named check";';

test('Module::Build installs what it would by itself, with a type of file of its own', needsModuleBuild, (t) => {
  const files = {
    ...MODULE_BUILD,
    'Build.PL': buildPL(
      "share_dir => 'share', install_base_relpaths => { etc => ['etc'] }, PL_files => { 'etc.PL' => [] }",
    ),
    'etc.PL': 'mkdir $_ for "blib", "blib/etc"; open my $out, ">", "blib/etc/foo.conf"; print $out "on"',
    'bin/tool': '#!/usr/local/bin/perl -w\nprint 1;\n\n=head1 NAME\n\ntool - a script\n\n=cut\n',
    'lib/Foo/Bar.pod': '=head1 NAME\n\nsecond - loses to the module\n',
    'lib/Bare.pm': '1;\n',
    'lib/Accents.pod': '=encoding utf8\n\n=head1 NAME\n\nA café\n',
    'share/data.txt': 'data',
  };
  const dist = distribution(t, files, { baseName: "it's here" });
  const { tree } = installedByStock(t, files, dist.base, ['--install_base', dist.base]);
  dist.install();
  assert.ok(tree['etc/foo.conf'] && tree['bin/tool']);
  assert.deepEqual(treeOf(dist.base), tree);
  const page = dist.installed().find((path) => path.startsWith('man/man3/Foo'));
  assert.match(readFileSync(join(dist.base, page), 'utf8'), /an example/);
});

test('XS goes to the folder of the architecture, and new flags compile it again', needsModuleBuild, (t) => {
  const dist = distribution(t, {
    'Build.PL': buildPL("extra_compiler_flags => ['-DOWN=40']"),
    'lib/Foo/Bar.pm': moduleText('Foo::Bar', '1.00', LOADS_XS),
    'lib/Foo/Bar.xs': xsText('Foo::Bar', 'OWN + ADDED'),
  });
  dist.modmake(['build', 'OPTIMIZE=-O0', 'DEFINE=-DADDED=1']);
  dist.install(['OPTIMIZE=-O0', 'DEFINE=-DADDED=2']);
  assert.equal(dist.perl('use Foo::Bar; print Foo::Bar::answer()'), '42');
  assert.ok(dist.installed().includes(`lib/perl5/${ARCHNAME}/Foo/Bar.pm`));
});

test('configure, plan, test, install and realclean share one run of Build.PL', needsModuleBuild, (t) => {
  const dist = distribution(t, {
    ...MODULE_BUILD,
    'Build.PL': `open my $log, '>>', '../runs'; print $log 'x';\n${buildPL()}`,
    't/good.t': PASSES,
    't/bad.t': 'exit 1',
  });
  dist.modmake(['configure', `INSTALL_BASE=${dist.base}`]);
  assert.match(dist.modmake(['plan']).stdout, /Build\.PL has custom code/);
  assert.match(dist.modmake(['test', '--verbose', 't/good.t']).stdout, /the named check/);
  assert.equal(dist.attempt(['install', '--test']).status, 1);
  assert.deepEqual(dist.installed(), []);
  dist.modmake(['install']);
  assert.ok(dist.installed().includes(PACKLIST));
  // Tests such as Test::Pod::Coverage take every .pm file in blib for a module.
  assert.deepEqual(
    readdirSync(join(dist.source, 'blib'), { recursive: true }).filter((path) => path.endsWith('.pm')),
    ['lib/Foo/Bar.pm'],
  );
  assert.match(dist.attempt(['dist']).stderr, /use `\.\/Build dist`/);
  dist.modmake(['realclean']);
  assert.deepEqual(readdirSync(dist.source).sort(), ['Build.PL', 'lib', 't']);
  assert.equal(dist.read('../runs'), 'x');
});

test(
  'each upgrade removes dropped files, even from another builder, and uninstall removes the rest',
  needsModuleBuild,
  (t) => {
    const dist = distribution(t, { ...PURE, 'lib/Old.pm': '1;' });
    dist.install(['NO_PERLLOCAL=1']);
    for (const name of ['Makefile.PL', 'lib/Old.pm']) rmSync(join(dist.source, name));
    dist.write({ ...MODULE_BUILD, 'lib/Passing.pm': '1;' });
    dist.modmake(['install']);
    const modules = () => dist.installed().filter((path) => path.endsWith('.pm'));
    assert.deepEqual(modules(), ['lib/perl5/Foo/Bar.pm', 'lib/perl5/Passing.pm']);
    rmSync(join(dist.source, 'lib/Passing.pm'));
    dist.write({ 'lib/Foo/Bar.pm': moduleText('Foo::Bar', '2.00') });
    assert.match(dist.modmake(['install']).stderr, /Foo::Bar 2\.00/);
    assert.deepEqual(modules(), ['lib/perl5/Foo/Bar.pm']);
    dist.modmake(['uninstall', '--yes', '--lib', dist.base, 'Foo::Bar']);
    assert.deepEqual(dist.installed(), []);
  },
);

function stagedFromBuildDir(t) {
  const dist = distribution(t, MODULE_BUILD);
  const stage = join(dist.top, 'stage');
  dist.install(['--build-dir', join(dist.top, 'build')], { PERL_MB_OPT: `--destdir ${stage}` });
  return { dist, stage };
}

test('--build-dir leaves the source alone', needsModuleBuild, (t) => {
  const { dist } = stagedFromBuildDir(t);
  assert.deepEqual(readdirSync(dist.source).sort(), ['Build.PL', 'lib']);
});

test('DESTDIR gets the files, and stays out of the packlist', needsModuleBuild, (t) => {
  const { dist, stage } = stagedFromBuildDir(t);
  assert.equal(existsSync(dist.base), false);
  assert.ok(filesBelow(stage + dist.base).includes('lib/perl5/Foo/Bar.pm'));
  assert.ok(readFileSync(join(stage, dist.base, PACKLIST), 'utf8').startsWith(`${dist.base}/lib/perl5/Foo/Bar.pm\n`));
});

test('--uninst removes a shadowing module only if the install succeeds', needsModuleBuild, (t) => {
  const dies = 'sub ACTION_install { $_[0]->SUPER::ACTION_install; die "no\\n" if -e "../fail" }';
  const dist = distribution(t, {
    ...MODULE_BUILD,
    'Build.PL': buildPL('', dies),
    '../fail': '',
    '../first/Foo/Bar.pm': '1;',
  });
  dist.write({ '../rc': 'install --uninst 1\n' });
  const env = { PERL5LIB: `${dist.top}/first:${dist.base}/lib/perl5`, MODULEBUILDRC: join(dist.top, 'rc') };
  assert.equal(dist.attempt(['install', `INSTALL_BASE=${dist.base}`], env).status, 1);
  assert.ok(dist.has('../first/Foo/Bar.pm'));
  assert.equal(existsSync(dist.base), false);
  rmSync(join(dist.top, 'fail'));
  dist.install([], env);
  assert.ok(!dist.has('../first/Foo/Bar.pm'));
});

test("a destdir in the user's .modulebuildrc counts", needsModuleBuild, (t) => {
  const dist = distribution(t, { ...MODULE_BUILD, 'lib/Other.pm': 'new' });
  dist.write({ '../rc': `install --destdir ${dist.top}/stage\n` });
  const env = { MODULEBUILDRC: join(dist.top, 'rc') };
  dist.modmake(['build', `INSTALL_BASE=${dist.base}`], env);
  dist.install([], env);
  assert.equal(existsSync(dist.base), false);
  assert.equal(dist.read(`../stage${dist.base}/lib/perl5/Other.pm`), 'new');
});

test('an edited file is built again, though its date is old', needsModuleBuild, (t) => {
  const dist = distribution(t, { ...MODULE_BUILD, 'lib/Other.pm': 'old' });
  dist.modmake(['build', `INSTALL_BASE=${dist.base}`]);
  dist.write({ 'lib/Other.pm': 'new' });
  utimesSync(join(dist.source, 'lib/Other.pm'), 1e9, 1e9);
  dist.install();
  assert.equal(dist.read('../inst/lib/perl5/Other.pm'), 'new');
});

const FAILURES = [
  [
    'a Build.PL that refuses',
    'print "OS unsupported\\n"; exit 0',
    /Build\.PL ended without writing a Build script[\s\S]*OS unsupported|OS unsupported[\s\S]*ended without writing/,
  ],
  ['a missing builder', 'use Dist::Build::Absent; use Module::Build;', /Can't locate Dist\/Build\/Absent\.pm in @INC/],
  ['a missing Module::Build', 'BEGIN { @INC = () } use Module::Build;', /Can't locate Module\/Build\.pm/],
  ['a Build.PL that dies', 'die "no such library\\n"', /no such library/],
];

for (const [title, script, message] of FAILURES) {
  test(`${title} is reported, though an earlier Build script is there`, (t) => {
    const dist = distribution(t, { 'Build.PL': script, Build: 'exit 0' });
    const { status, stderr } = dist.attempt(['install', `INSTALL_BASE=${dist.base}`]);
    assert.equal(status, 1);
    assert.match(stderr, message);
    assert.equal(existsSync(dist.base), false);
  });
}
