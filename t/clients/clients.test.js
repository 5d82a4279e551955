// The programs that drive MakeMaker or are built on it, as Debian ships them, under `modmake env`.
import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import {
  distribution,
  dropIn,
  makefilePL,
  moduleText,
  onBothBackEnds,
  PURE,
  XS,
  XS_HEAD,
  xsText,
} from '../support/distributions.js';
import { needs, run, succeed, writeFiles } from '../support/helpers.js';

const needsModule = (debianPackage, module) => needs(debianPackage, ['perl', '-e', `require ${module}`]);
const testNeeding = (debianPackage, module) => (title, body) => test(title, needsModule(debianPackage, module), body);
const hasRecords = (base) => readdirSync(base, { recursive: true }).some((path) => path.includes('.modmake/records'));

/** With only a local mirror and, where the system allows it, no network at all. */
function cpanm(dist, args, env = dropIn) {
  const offline =
    [
      ['unshare', '-n'],
      ['unshare', '-rn'],
    ].find((argv) => run([...argv, 'true']).status === 0) ?? [];
  const mirror = ['--mirror', `file://${dist.top}/mirror`, '--mirror-only'];
  return succeed([...offline, 'cpanm', ...mirror, '-l', dist.base, ...args], { env: { ...env, HOME: dist.top } });
}

const withCpanm = needs('cpanminus', ['cpanm', '--version']);

test('cpanm installs a folder, and its prerequisite from a mirror', withCpanm, (t) => {
  const dist = distribution(t, {
    ...PURE,
    'Makefile.PL': makefilePL('PREREQ_PM => {Needed => 1}'),
    't/a.t': 'use Needed; print "1..1\nok\n"',
  });
  writeFiles(dist.top, {
    'Needed-1.00/Makefile.PL': 'use ExtUtils::MakeMaker; WriteMakefile(NAME => "Needed", VERSION_FROM => "Needed.pm")',
    'Needed-1.00/Needed.pm': moduleText('Needed'),
    'mirror/modules/02packages.details.txt.gz': gzipSync(
      'File: 02packages\n\nNeeded 1.00 A/AU/AUTHOR/Needed-1.00.tar.gz\n',
    ),
    'mirror/authors/id/A/AU/AUTHOR/CHECKSUMS': '',
  });
  succeed(['tar', 'czf', 'mirror/authors/id/A/AU/AUTHOR/Needed-1.00.tar.gz', 'Needed-1.00'], { cwd: dist.top });
  cpanm(dist, [dist.source]);
  assert.equal(dist.perl('use Foo::Bar; use Needed; print Needed->VERSION'), '1.00');
  assert.ok(hasRecords(dist.base));
});

test("a release made by modmake installs with cpanm and perl's own toolchain", withCpanm, (t) => {
  const dist = distribution(t, { '.keep': '' });
  dist.modmake(['new', 'Hello::Stock', '--xs']);
  const archive = dist.modmake(['dist', 'Hello-Stock']).stdout.trim();
  cpanm(dist, [join(dist.source, archive)], {});
  assert.ok(dist.installed().some((path) => path.endsWith('Stock.so')));
  assert.ok(!hasRecords(dist.base));
});

testNeeding('liblocal-lib-perl', 'local::lib')('local::lib chooses where modmake installs', (t) => {
  const dist = distribution(t, PURE);
  const script =
    'eval "$(perl -Mlocal::lib="$0")"; perl Makefile.PL; make install; perl -MFoo::Bar -e "print qq(<loaded>)"';
  const { stdout } = succeed(['sh', '-ec', script, dist.base], {
    cwd: dist.source,
    env: { ...dropIn, SHELL: '/bin/sh' },
  });
  assert.match(stdout, /<loaded>$/);
  assert.ok(hasRecords(dist.base));
});

onBothBackEnds(
  testNeeding('libmodule-install-perl', 'Module::Install::Base'),
  'a distribution that uses Module::Install installs',
  {
    ...PURE,
    'share/a.txt': 'a',
    'Makefile.PL':
      "use lib '.'; use inc::Module::Install; name 'Foo-Bar'; all_from 'lib/Foo/Bar.pm'; license 'perl'; author 'A'; install_share; WriteAll;",
  },
  (dist) => {
    dist.install();
    assert.ok(dist.installed().includes('lib/perl5/auto/share/dist/Foo-Bar/a.txt'));
    assert.ok(dist.installed().includes('lib/perl5/Foo/Bar.pm'));
  },
);

onBothBackEnds(
  testNeeding('libfile-sharedir-install-perl', 'File::ShareDir::Install'),
  'a distribution that uses File::ShareDir::Install installs',
  {
    ...PURE,
    'share/deep/a.txt': 'a',
    'Makefile.PL': `use File::ShareDir::Install; install_share 'share'; ${makefilePL('', 'package MY; use File::ShareDir::Install "postamble";')}`,
  },
  (dist) => {
    dist.install();
    assert.ok(dist.installed().includes('lib/perl5/auto/share/dist/Foo-Bar/deep/a.txt'));
  },
);

onBothBackEnds(
  testNeeding('libextutils-depends-perl', 'ExtUtils::Depends'),
  'a distribution that uses ExtUtils::Depends installs',
  {
    ...XS,
    'api.h': '',
    'Makefile.PL': `use ExtUtils::Depends; my $d = ExtUtils::Depends->new('Foo::Bar'); $d->add_xs('Bar.xs'); $d->install('api.h');
      $d->add_pm('lib/Foo/Bar.pm' => '$(INST_LIBDIR)/Bar.pm'); $d->save_config('Files.pm');
      ${makefilePL("OPTIMIZE => '-O0', $d->get_makefile_vars")}`,
  },
  (dist) => {
    dist.install();
    assert.equal(dist.perl('use Foo::Bar; use Foo::Bar::Install::Files; print Foo::Bar::answer()'), '42');
    assert.ok(dist.installed().some((path) => path.endsWith('Foo/Bar/Install/api.h')));
  },
);

onBothBackEnds(
  test,
  'a distribution that uses ExtUtils::Constant installs',
  {
    ...XS,
    'Bar.xs': `${XS_HEAD}#define SEVEN 7\n#include "const-c.inc"\nMODULE = Foo::Bar PACKAGE = Foo::Bar\n\nINCLUDE: const-xs.inc\n`,
    'Makefile.PL': makefilePL(
      "OPTIMIZE => '-O0'",
      "use ExtUtils::Constant 'WriteConstants'; WriteConstants(NAME => 'Foo::Bar', NAMES => ['SEVEN'], PROXYSUBS => 1);",
    ),
  },
  (dist) => {
    dist.install();
    assert.equal(dist.perl('use Foo::Bar; print Foo::Bar::SEVEN()'), '7');
  },
);

testNeeding('libdevel-checklib-perl', 'Devel::CheckLib')('Devel::CheckLib lets a build go on, or ends it', (t) => {
  const checking = (library) =>
    `use Devel::CheckLib; check_lib_or_exit(lib => '${library}'); ${makefilePL(`OPTIMIZE => '-O0', LIBS => '-l${library}'`)}`;
  const dist = distribution(t, {
    ...XS,
    'Bar.xs': xsText('Foo::Bar', 'floor(3.5)'),
    'Makefile.PL': checking('nosuch'),
  });
  assert.match(dist.attempt(['build']).stderr, /without writing a Makefile:[\s\S]*nosuch/);
  dist.write({ 'Makefile.PL': checking('m') });
  dist.modmake(['build']);
  assert.equal(dist.answer(), '3');
});

testNeeding('libinline-c-perl', 'Inline::C')('a distribution that uses Inline::MakeMaker installs', (t) => {
  const dist = distribution(t, {
    'Makefile.PL': "use Inline::MakeMaker; WriteMakefile(NAME => 'Foo::Bar', VERSION_FROM => 'lib/Foo/Bar.pm');",
    'lib/Foo/Bar.pm': `package Foo::Bar;\nour $VERSION = '1.00';\nuse Inline C => 'int answer() { return 6; }', NAME => 'Foo::Bar', VERSION => '1.00';\n1;\n`,
  });
  dist.install();
  assert.equal(dist.perl('use Foo::Bar; print Foo::Bar::answer()'), '6');
});

test("a packager's vendor install goes where perl's configuration says", (t) => {
  const dist = distribution(t, PURE);
  dist.configure(['INSTALLDIRS=vendor']);
  dist.make();
  dist.make(['install', `DESTDIR=${dist.base}`]);
  const vendorLibrary = succeed(['perl', '-MConfig', '-e', 'print $Config{installvendorlib}']).stdout;
  assert.ok(dist.installed().includes(`${vendorLibrary.slice(1)}/Foo/Bar.pm`));
  assert.ok(!readdirSync(dist.base, { recursive: true }).some((path) => path.includes('.modmake')));
});
