import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, openSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, makefilePL, PURE } from '../support/distributions.js';
import { cleanEnv, modmake, modmakePath, needs, run, succeed, writeFiles } from '../support/helpers.js';

const withRule = (recipe) => makefilePL('', `sub MY::postamble { q{pure_all ::\n\t${recipe}\n} }`);
const before = (code) => ({ ...PURE, 'Makefile.PL': `use ExtUtils::MakeMaker;\n${code}\n${makefilePL()}` });
const ASKING = before('print "<", prompt("A?", "no"), prompt("B?", "no"), prompt("C?", "no"), ">";');

test('what Makefile.PL or a rule leaves in the background holds nothing up', (t) => {
  const script = `system 'echo one > first &';\n${withRule('echo two > second &')}`;
  const dist = distribution(t, { ...PURE, 'Makefile.PL': script.replace(/(first|second)/g, '../$1') });
  succeed(['mkfifo', 'first', 'second'], { cwd: dist.top });
  succeed([modmakePath, 'build'], { cwd: dist.source, timeout: 60_000 });
  assert.equal(succeed(['cat', 'first', 'second'], { cwd: dist.top, timeout: 30_000 }).stdout, 'one\ntwo\n');
});

test('/dev/stderr works in Makefile.PL, a PL_FILES script and a rule', (t) => {
  const say = (what) => `system('echo warning from ${what} > /dev/stderr') and die;`;
  const dist = distribution(t, { ...before(say('script')), 'x.PL': say('PL file') });
  assert.match(dist.modmake(['build']).stderr, /warning from script\n.*warning from PL file\n/s);
  dist.write({ 'Makefile.PL': withRule('@echo warning from rule > /dev/stderr') });
  assert.match(dist.modmake(['build']).stderr, /warning from rule/);
  assert.match(dist.modmake(['build', '--quiet']).stderr, /warning from rule/);
});

test('a Makefile.PL that asks for ever is stopped, and its question is shown', (t) => {
  for (const loop of ['1 until prompt("Where is it?");', 'do { print "Where is it? " x 100, "\\n" } until <STDIN>;']) {
    const { status, stderr } = distribution(t, before(loop)).attempt(['build']);
    assert.equal(status, 1);
    assert.match(stderr, /again and again/);
    assert.match(stderr, /Where is it\?/);
    assert.ok(stderr.length < 20_000);
  }
});

test('piped answers are read for one distribution, and not for several', (t) => {
  const dist = distribution(t, ASKING);
  const input = 'x\ny\n';
  assert.match(modmake(['configure'], { cwd: dist.source, input }).stderr, /<xyno>/);
  assert.match(modmake(['configure', '--perl', 'bundled'], { cwd: dist.source, input }).stderr, /<xyno>/);
  writeFiles(join(dist.top, 'other'), PURE);
  const both = ['install', 'src', 'other', '--perl', 'perl', '--verbose', '-l', dist.base];
  assert.match(modmake(both, { cwd: dist.top, input }).stderr, /<nonono>/);
});

test('an input that is open and silent holds nothing up, and one that nothing asks for is left unread', (t) => {
  const dist = distribution(t, ASKING);
  succeed(['mkfifo', 'silent'], { cwd: dist.top });
  const silent = openSync(join(dist.top, 'silent'), 'r+');
  t.after(() => closeSync(silent));
  const options = { cwd: dist.source, stdio: [silent, 'pipe', 'pipe'], timeout: 60_000 };
  assert.match(modmake(['configure'], { ...options, env: { MODMAKE_ANSWER_WAIT: '1' } }).stderr, /<nonono>/);
  dist.write(PURE);
  assert.equal(modmake(['build'], options).status, 0);
  const rest = succeed(['sh', '-c', '"$0" configure && cat', modmakePath], { cwd: dist.source, input: 'rest' });
  assert.equal(rest.stdout, 'rest');
});

test("under make -j, a make that modmake starts shares the outer one's jobs", (t) => {
  // Neither rule can end unless the other runs beside it.
  const rules = '@true\npure_all :: a b\na:\n\t@echo met > ../gate\nb:\n\t@cat ../gate';
  const dist = distribution(t, { ...PURE, 'Makefile.PL': withRule(rules) });
  writeFiles(dist.top, { Makefile: `all:\n\t+${modmakePath} build src\n` });
  succeed(['mkfifo', 'gate'], { cwd: dist.top });
  const { output } = succeed(['make', '-j3'], { cwd: dist.top, timeout: 60_000 });
  assert.match(output, /^met$/m);
  assert.doesNotMatch(output, /jobserver/);
});

test("a direct build takes the outer make's tokens, and gives them back", (t) => {
  const job =
    'mkdir "../busy.$$"; open my $log, ">>", "../log"; print $log scalar(@_ = <../busy.*>); rmdir "../busy.$$"';
  const scripts = Object.fromEntries(['a', 'b', 'c', 'd'].map((name) => [`${name}.PL`, job]));
  const dist = distribution(t, { ...PURE, ...scripts });
  // The other recipe holds the only token until modmake has ended.
  const recipes = `all: held built\nheld:\n\t@cat gate\nbuilt:\n\t+@${modmakePath} build -j4 src; echo > gate\n`;
  writeFiles(dist.top, { Makefile: recipes, free: `all:\n\t+@${modmakePath} build -j4 src DEFINE=-DX\n` });
  succeed(['mkfifo', 'gate'], { cwd: dist.top });
  succeed(['make', '-j2'], { cwd: dist.top, timeout: 60_000 });
  assert.equal(readFileSync(join(dist.top, 'log'), 'utf8'), '1111');
  assert.doesNotMatch(succeed(['make', '-j3', '-f', 'free'], { cwd: dist.top }).output, /jobserver/);
});

test("descriptors that MAKEFLAGS names, but make has closed, are not taken for make's", (t) => {
  const dist = distribution(t, { ...PURE, 'a.PL': 'print "flags: $ENV{MAKEFLAGS}"' });
  for (const pair of ['3,4', '4,5']) {
    dist.write({ 'a.PL': `print "flags: $ENV{MAKEFLAGS}" # ${pair}` });
    const MAKEFLAGS = `-j3 --jobserver-auth=${pair}`;
    assert.ok(dist.modmake(['build'], { MAKEFLAGS }).stderr.includes(`flags: ${MAKEFLAGS}`));
  }
});

test('after kill -9 the running job ends, and the next run removes the temporary folder', async (t) => {
  const dist = distribution(t, before('if ($ENV{GATE}) { open GATE, ">", $ENV{GATE}; syswrite GATE, "x"; sleep }'));
  succeed(['sh', '-c', 'mkfifo gate && mkdir -p tmp/modmake-mine && tar czf packed.tgz src'], { cwd: dist.top });
  const [GATE, TMPDIR] = ['gate', 'tmp'].map((name) => join(dist.top, name));
  const args = ['install', 'packed.tgz', '--no-cache', '-l', dist.base];
  const killed = spawn(modmakePath, args, { cwd: dist.top, env: { ...cleanEnv, GATE, TMPDIR }, stdio: 'ignore' });
  const gate = spawn('cat', [GATE]);
  await once(gate.stdout, 'data');
  const install = () => succeed([modmakePath, ...args], { cwd: dist.top, env: { TMPDIR } });
  install();
  assert.equal(readdirSync(TMPDIR).length, 2);
  killed.kill('SIGKILL');
  await Promise.all([once(killed, 'exit'), once(gate, 'exit', { signal: AbortSignal.timeout(30_000) })]);
  install();
  assert.deepEqual(readdirSync(TMPDIR), ['modmake-mine']);
});

test('a temporary folder that is full or missing is named', needs('mount', ['unshare', '-rm', 'true']), (t) => {
  const dist = distribution(t, { ...PURE, big: 'x'.repeat(1 << 20) });
  succeed(['sh', '-c', 'mkdir tmp && tar czf packed.tgz src'], { cwd: dist.top });
  const TMPDIR = join(dist.top, 'tmp');
  const install = [modmakePath, 'install', 'packed.tgz', '-l', dist.base];
  const onSmallDisk = ['unshare', '-rm', 'sh', '-c', 'mount -t tmpfs -o size=64k none tmp && exec "$@"', 'sh'];
  const full = run([...onSmallDisk, ...install], { cwd: dist.top, env: { TMPDIR } });
  assert.ok(full.stderr.includes(`${TMPDIR}: the temporary folder is full`), full.stderr);
  const missing = run(install, { cwd: dist.top, env: { TMPDIR: `${TMPDIR}/gone` } });
  assert.ok(missing.stderr.includes(`${TMPDIR}/gone: cannot make a temporary folder`), missing.stderr);
});

test('a temporary folder goes though the build left read-only folders in it', (t) => {
  const dist = distribution(
    t,
    before('mkdir "a"; mkdir "a/\\xe9"; mkdir "a/\\xe9/c"; chmod 0500, "a/\\xe9"; chmod 0500, "a";'),
  );
  succeed(['sh', '-c', 'mkdir tmp && tar czf packed.tgz src'], { cwd: dist.top });
  const TMPDIR = join(dist.top, 'tmp');
  const unprivileged = process.getuid() === 0 ? ['setpriv', '--bounding-set=-dac_override,-dac_read_search'] : [];
  succeed([...unprivileged, modmakePath, 'install', 'packed.tgz', '-l', dist.base], { cwd: dist.top, env: { TMPDIR } });
  assert.deepEqual(readdirSync(TMPDIR), []);
});

test('programs run though the perl for a starter is broken', needs('mount', ['unshare', '-rm', 'true']), (t) => {
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL("PM_FILTER => 'sed s/1.00/2.00/'") });
  const breakPerl = 'mount --bind /bin/false "$(realpath /usr/bin/perl)" && exec "$@"';
  succeed(['unshare', '-rm', 'sh', '-c', breakPerl, 'sh', modmakePath, 'build', '--perl', 'bundled'], {
    cwd: dist.source,
  });
  assert.match(dist.read('blib/lib/Foo/Bar.pm'), /VERSION = '2.00'/);
});
