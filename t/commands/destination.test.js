import assert from 'node:assert/strict';
import { existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { splitInstallArguments, withDestination } from '../../src/cli/flags/destination-flags.ts';
import { build, install } from '../../src/index.ts';
import { readPerlMmOpt } from '../../src/makemaker/attributes/destination-arguments.ts';
import { joinOptionWords, splitOptionWords } from '../../src/support/shell.ts';
import { distribution, filesBelow, PURE } from '../support/distributions.js';
import { cleanEnv, modmake, projectRoot, succeed } from '../support/helpers.js';

test('PERL_MM_OPT is split into shell words as Text::ParseWords splits it', () => {
  const text = fc.string({ unit: fc.constantFrom('a', 'b', ' ', '\t', '\n', '"', "'", '\\', '=', '$'), maxLength: 9 });
  const texts = ['INSTALL_BASE="/x/a\\ b"', ...fc.sample(text, { seed: 1, numRuns: 3000 })];
  const script = 'print encode_json [map [shellwords $_], @{decode_json <STDIN>}]';
  const { stdout } = succeed(['perl', '-MJSON::PP', '-MText::ParseWords', '-e', script], {
    input: JSON.stringify(texts),
  });
  const split = texts.map((each) => splitOptionWords(each) ?? []);
  assert.deepEqual(split, JSON.parse(stdout));
  for (const words of split) assert.deepEqual(splitOptionWords(joinOptionWords(words)), words);
});

test('a destination that is not understood is refused, on the command line and in PERL_MM_OPT', () => {
  const slips = [
    ...['DEST_DIR=/x', 'INSTALLBASE=/x', 'install-base=x', 'INSTAL_BASE=x', 'PERFIX=/x', 'INSTALL_PREFIX=/x'],
    ...['INSTALL_BASE=', 'PREFIX=', 'LIB=', 'INSTALL_BASE= /x', 'INSTALL_BASE = /x', 'INSTALL_BASE:/x', 'DESTDIR /x'],
    ...['INSTALLDIR=vendor', 'INSTALL_SITE_LIB=/x', 'INSTALL_BASE=$HOME/x', '--install_base=/x', '--install_base /x'],
    ...['~/perl5', '/no/such/perl5', 'INSTALL_BASE:=/x'],
  ];
  for (const slip of slips) {
    assert.throws(() => splitInstallArguments(['Foo::Bar', ...slip.split(' ')]), { code: 'usage' }, slip);
    assert.throws(() => readPerlMmOpt({ PERL_MM_OPT: slip }), { code: 'usage' }, slip);
  }
  for (const PERL_MM_OPT of ['INSTALL_BASE=/x/a b', 'INSTALL_BASE="/x']) {
    assert.throws(() => readPerlMmOpt({ PERL_MM_OPT }), /PERL_MM_OPT/);
  }
});

test("other settings, a script's own flags and module names are not taken for a mistyped destination", () => {
  const settings = ['DESTDIR=', 'INSTALLMAN3DIR=none', 'LIBS=-L/x', 'TESTDIR=/x', 'OPENSSL_PREFIX=/x', 'PREFIX_SSL=/x'];
  settings.push('INSTALL_SCRIPTS=1', 'NAEM=x', '--with-foo=/x', 'INSTALL_BASE=$(HOME)/x');
  const paths = ['Foo::Bar~>=1.0', 'Foo@1', 'prefix', 'LIB::Foo', 'A/Foo-1.0.tar.gz', 'https://cpan.invalid/a.git?b=c'];
  assert.deepEqual(splitInstallArguments([...paths, ...settings]), { paths, settings });
  assert.equal(readPerlMmOpt({ PERL_MM_OPT: 'PREFIX=/x verbose --with-foo /usr' }).length, 4);
});

test('flags and settings may not name two destinations', () => {
  assert.deepEqual(withDestination({ lib: ['/a'], destdir: '/b' }, ['INSTALL_BASE=/a']), [
    'INSTALL_BASE=/a',
    'DESTDIR=/b',
  ]);
  assert.throws(() => withDestination({ lib: ['/a', '/b'] }, []), /two destinations/);
  assert.throws(() => withDestination({ prefix: '/a' }, ['INSTALL_BASE=/b']), /two destinations/);
});

test('a bad destination is refused before anything is written', async (t) => {
  const dist = distribution(t, PURE);
  const before = filesBelow(dist.top);
  const safe = `DESTDIR=${dist.base}`;
  mkdirSync(dist.base);
  assert.equal(dist.attempt(['install', safe, '.', dist.base]).status, 2);
  assert.equal(dist.attempt(['install', safe, '--lib', '']).status, 2);
  assert.match(dist.attempt(['install', safe], { PERL_MM_OPT: 'INSTALLBASE=x' }).stderr, /mean INSTALL_BASE=x\?/);
  await assert.rejects(install(dist.source, { arguments: [safe, '~/perl5'], env: cleanEnv }), { code: 'usage' });
  await assert.rejects(build(dist.source, { env: { ...cleanEnv, PERL_MM_OPT: 'PREFIX=' } }), { code: 'usage' });
  assert.deepEqual(filesBelow(dist.top), before);
});

test('`perl Makefile.PL` only warns of a mistyped destination', (t) => {
  const dist = distribution(t, PURE);
  assert.match(dist.configure(['INSTALLBASE=x']).output, /INSTALLBASE is not a known parameter/);
});

const SPELLINGS = [
  ['-l', ['-l', 'a b'], {}, ['INSTALL_BASE=a b']],
  ['-L', ['-L', 'a b'], {}, ['--lib', 'a b']],
  ['PERL_MM_OPT', [], { PERL_MM_OPT: 'INSTALL_BASE="a\\ b"' }, ['-l', 'a b']],
  ['--prefix', ['--prefix', 'a b'], {}, ['PREFIX=a b']],
  ['--destdir', ['--destdir', 'a b', '-l', '/opt/none'], {}, ['DESTDIR=a b', 'INSTALL_BASE=/opt/none']],
];

for (const [title, args, env, otherSpelling] of SPELLINGS) {
  test(`${title} means the same to install, list and uninstall`, (t) => {
    const { top } = distribution(t, PURE);
    const command = (...words) => modmake([...words, ...args], { cwd: top, env });
    const modules = () => filesBelow(join(top, 'a b')).filter((path) => path.endsWith('Foo/Bar.pm'));
    assert.equal(command('install', 'src').status, 0);
    assert.equal(modules().length, 1);
    assert.equal(command('list').output, 'Foo::Bar  1.00\n');
    assert.equal(modmake(['list', ...otherSpelling, 'Foo'], { cwd: top }).output, 'Foo::Bar  1.00\n');
    assert.equal(command('uninstall', '--yes', 'Foo::Bar').stdout, 'Removed Foo::Bar\n');
    assert.deepEqual(modules(), []);
    assert.ok(!existsSync('/opt/none'));
  });
}

test('the exported install() resolves the destination of an archive against the current folder', (t) => {
  const { top } = distribution(t, PURE);
  succeed(['tar', 'czf', 'packed.tgz', 'src'], { cwd: top });
  const program = `import { install } from '${projectRoot}/dist/lib/index.js';
    await install('packed.tgz', { arguments: ['INSTALL_BASE=here'] });`;
  succeed([process.execPath, '--input-type=module', '-e', program], { cwd: top });
  assert.ok(existsSync(join(top, 'here/lib/perl5/Foo/Bar.pm')));
});

test("under local::lib, list still shows the rest of perl's @INC", (t) => {
  const dist = distribution(t, PURE);
  const env = { PERL_MM_OPT: `INSTALL_BASE=${dist.base}`, PERL5LIB: `${dist.base}/lib/perl5` };
  dist.modmake(['install'], env);
  const { stdout } = dist.modmake(['list'], env);
  assert.match(stdout, /^Foo::Bar /m);
  assert.match(stdout, /^Perl /m);
});
