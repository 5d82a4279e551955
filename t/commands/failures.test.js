import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, makefilePL, PURE, XS, xsText } from '../support/distributions.js';
import { cleanEnv, modmakePath, projectRoot, run, scratch, succeed } from '../support/helpers.js';

const CASES = [
  ['no Makefile.PL', { README: '' }, /there is no Makefile.PL/],
  ['an empty Build.PL', { 'Build.PL': '' }, /without writing a Build script/],
  ['a Makefile.PL that dies', { 'Makefile.PL': 'die "no way\n"' }, /Makefile.PL failed.*\nno way/],
  [
    'a Makefile.PL that gives up',
    { 'Makefile.PL': 'print "need libfoo\n"' },
    /without writing a Makefile:\nneed libfoo/,
  ],
  ['a missing VERSION_FROM', { 'Makefile.PL': makefilePL() }, /Could not open 'lib\/Foo\/Bar.pm'/],
  ['a missing script', { ...PURE, 'Makefile.PL': makefilePL("EXE_FILES => ['gone']") }, /gone: there is no such file/],
  ['a wrong INSTALLDIRS', { ...PURE, 'Makefile.PL': makefilePL("INSTALLDIRS => 'home'") }, /use site, vendor or perl/],
  [
    'a compile error',
    { ...XS, 'Bar.xs': xsText('Foo::Bar', 'nonsense') },
    /failed to compile Bar.c.*\n\$ .*\n[\s\S]*Bar.xs:12:/,
  ],
  ['a missing header', { ...XS, 'Bar.xs': xsText('Foo::Bar', '1', '#include <nosuch.h>') }, /hint: .*nosuch.h/],
  ['an XS error', { ...XS, 'Bar.xs': `${XS['Bar.xs']}\nintt\nother()\n` }, /Bar.xs:16: .*intt/],
  [
    'no compiler',
    { ...XS, 'Makefile.PL': makefilePL("CC => 'nosuch-cc'") },
    /cannot find the C compiler nosuch-cc\n {2}hint/,
  ],
  [
    'an undefined symbol',
    { ...XS, 'Bar.xs': xsText('Foo::Bar', 'lost()', 'int lost(void);') },
    /undefined symbol lost\n {2}hint: .*LIBS/,
  ],
];

for (const [title, files, message] of CASES) {
  test(`${title} gives a short message and installs nothing`, (t) => {
    const dist = distribution(t, files);
    const { status, stderr } = dist.attempt(['install', `INSTALL_BASE=${dist.base}`]);
    assert.equal(status, 1);
    assert.match(stderr, message);
    assert.doesNotMatch(stderr, /^\s+at .*:\d+:\d+/m);
    assert.ok(!existsSync(dist.base));
  });
}

test("looking for undefined symbols runs none of the library's code, and can be turned off", (t) => {
  const code = 'int lost(void);\n__attribute__((constructor)) static void early(void) { creat(getenv("MARK"), 0644); }';
  const dist = distribution(t, { ...XS, 'Bar.xs': xsText('Foo::Bar', 'lost()', code) });
  assert.equal(dist.attempt(['build'], { MARK: join(dist.source, 'ran') }).status, 1);
  assert.ok(!dist.has('ran'));
  assert.match(dist.attempt(['build']).stderr, /undefined symbol lost/);
  dist.install(['--allow-undefined']);
  assert.ok(dist.installed().some((path) => path.endsWith('Bar.so')));
});

test('compiler warnings are shown, even with --quiet', (t) => {
  const dist = distribution(t, { ...XS, 'Bar.xs': xsText('Foo::Bar', '1', '#warning look here') });
  const { stderr } = dist.modmake(['build', '--quiet']);
  assert.match(stderr, /look here/);
  assert.doesNotMatch(stderr, /Built/);
});

test('a damaged archive is named', (t) => {
  const dist = distribution(t, PURE);
  succeed(['tar', 'czf', '../whole.tar.gz', '.'], { cwd: dist.source });
  dist.write({ 'cut.tar.gz': readFileSync(join(dist.top, 'whole.tar.gz')).subarray(0, 150) });
  const { status, stderr } = dist.attempt(['install', 'cut.tar.gz', `INSTALL_BASE=${dist.base}`]);
  assert.equal(status, 1);
  assert.match(stderr, /cut.tar.gz: /);
});

test('a target or a source that cannot be written gets advice', (t) => {
  const dist = distribution(t, PURE);
  // Root may write anywhere, so the command runs as nobody, from a copy that nobody can read.
  const asUser = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  const copy = scratch(t);
  for (const part of ['bin', 'dist/cli', 'perl'])
    cpSync(join(projectRoot, part), join(copy, part), { recursive: true });
  for (const folder of [dist.base, join(dist.top, 'out')]) mkdirSync(folder);
  for (const folder of [copy, dist.top, join(dist.top, 'out')]) chmodSync(folder, 0o777);
  for (const folder of [dist.base, dist.source]) chmodSync(folder, 0o555);
  const install = (...args) =>
    run([join(copy, 'bin/modmake'), 'install', dist.source, `INSTALL_BASE=${dist.base}`, ...args], asUser);
  const [inPlace, elsewhere] = [install(), install('--build-dir', join(dist.top, 'out'))];
  chmodSync(dist.source, 0o755);
  assert.match(inPlace.stderr, /hint: .*--build-dir/);
  assert.match(elsewhere.stderr, /nothing was changed\n {2}hint: .*INSTALL_BASE/);
  assert.deepEqual([inPlace.status, elsewhere.status, dist.installed()], [1, 1, []]);
});

test('Ctrl-C stops the children and their children, and the tree builds again', async (t) => {
  const dist = distribution(t, { ...XS, 'stuck-cc': '#!/bin/sh\n(echo started > gate; exec cat never) &\nwait\n' });
  chmodSync(join(dist.source, 'stuck-cc'), 0o755);
  succeed(['mkfifo', 'gate', 'never'], { cwd: dist.source });
  const build = spawn(modmakePath, ['build', 'CC=./stuck-cc'], { cwd: dist.source, env: cleanEnv, stdio: 'ignore' });
  succeed(['cat', 'gate'], { cwd: dist.source, timeout: 30_000 });
  build.kill('SIGINT');
  // The grandchild holds the compiler's output open, so modmake could not end while it lived.
  assert.deepEqual(await once(build, 'exit', { signal: AbortSignal.timeout(30_000) }), [130, null]);
  dist.modmake(['build', 'DEFINE=']);
  assert.equal(dist.answer(), '42');
});

test('Ctrl-C during make still removes the unpacked archive', async (t) => {
  const rule = 'sub MY::postamble { "pure_all ::\\n\\techo started > \\$(GATE); exec cat \\$(NEVER)\\n" }';
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL('', rule) });
  succeed(['sh', '-c', 'mkfifo gate never && mkdir tmp && tar czf packed.tgz src'], { cwd: dist.top });
  const [GATE, NEVER, TMPDIR] = ['gate', 'never', 'tmp'].map((name) => join(dist.top, name));
  const options = { cwd: dist.top, env: { ...cleanEnv, GATE, NEVER, TMPDIR }, stdio: 'ignore', detached: true };
  const install = spawn(modmakePath, ['install', 'packed.tgz', `INSTALL_BASE=${dist.base}`], options);
  succeed(['cat', GATE], { timeout: 30_000 });
  // To the whole group, as a terminal sends it.
  process.kill(-install.pid, 'SIGINT');
  assert.deepEqual(await once(install, 'exit', { signal: AbortSignal.timeout(30_000) }), [130, null]);
  assert.deepEqual(readdirSync(TMPDIR), []);
});

test('tests that end by Ctrl-C have not failed', (t) => {
  const dist = distribution(t, { ...PURE, 't/a.t': 'kill INT => getppid;' });
  const { status, stderr } = dist.attempt(['test']);
  assert.equal(status, 130);
  assert.match(stderr, /error: interrupted\n$/);
});
