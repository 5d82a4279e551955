import assert from 'node:assert/strict';
import { openSync, readdirSync, readFileSync, readSync, rmSync, statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { PackFiles } from '../../src/cache/pack-files.ts';
import { distribution, filesBelow, makefilePL, PURE } from '../support/distributions.js';
import { modmakePath, projectRoot, run, scratch, succeed, writeFiles } from '../support/helpers.js';
import { AS_UNKNOWN_USER, afterSetup, PROBE, temporaryFoldersMounted, xsRelease } from '../support/machines.js';
import { makeMirror, runAsync, serveMirror } from '../support/mirror.js';
import { needsIsolation } from '../support/trees.js';

const after = (line) => ['sh', '-ec', `${line}; exec "$@"`, 'sh'];
const evaluate = (code) => [process.execPath, '--import', 'tsx', '--input-type=module', '-e', code];

test('a sync installs more releases than the limit of open files, from a server or a folder', async (t) => {
  const names = Array.from({ length: 80 }, (_, index) => `Many${index}`);
  const mirror = makeMirror(
    t,
    names.map((name) => ({ name, meta: { x_static_install: 1 } })),
  );
  const cwd = scratch(t, { cpanfile: names.map((name) => `requires '${name}';\n`).join('') });
  for (const place of [(await serveMirror(t, mirror)).url, mirror.folder]) {
    rmSync(join(cwd, 'local'), { recursive: true, force: true });
    const sync = [modmakePath, 'sync', '-j2', '--mirror', place];
    const { status, stderr } = await runAsync([...after('ulimit -n 80'), ...sync], { cwd });
    assert.equal(status, 0, stderr);
    for (const name of names)
      assert.match(readFileSync(`${cwd}/local/lib/perl5/${name}.pm`, 'utf8'), RegExp(`${name};`));
  }
});

test('packs that are not kept open can still be read after they are pruned', (t) => {
  const folder = scratch(t, Object.fromEntries(Array.from({ length: 30 }, (_, index) => [index, `pack ${index}`])));
  const files = new PackFiles(folder, 0);
  t.after(() => files.close());
  const held = readdirSync(folder).map((name) => [name, files.hold(openSync(join(folder, name), 'r'))]);
  rmSync(folder, { recursive: true });
  assert.ok(new Set(held.map(([, { descriptor }]) => descriptor)).size < 10);
  for (const [name, { descriptor, position, size }] of held) {
    const bytes = Buffer.alloc(size);
    readSync(descriptor, bytes, 0, size, position);
    assert.equal(bytes.toString(), `pack ${name}`);
  }
});

test('running out of open files gives a hint about ulimit', () => {
  const code = `import { openSync } from 'node:fs';
    import { readLocalFile } from './src/cpan/fetch/local-files.ts';
    try { for (;;) openSync('package.json'); } catch {}
    try { readLocalFile('package.json'); } catch (error) { console.log(error.hint); }`;
  const { stdout } = succeed([...after('ulimit -n 128'), ...evaluate(code)], { cwd: projectRoot });
  assert.match(stdout, /too many files are open: .*ulimit -n/);
});

test("the number of jobs follows a control group's quota, in either version", needsIsolation(), (t) => {
  const code = "import { usableCores } from './src/support/cores.ts'; console.log(usableCores())";
  const cores = (groups, files) => {
    const top = scratch(t, { groups, ...files });
    const setup = `mount --bind ${top} /sys/fs/cgroup; mount --bind ${top}/groups /proc/$$/cgroup`;
    return Number(succeed([...afterSetup(setup), ...evaluate(code)], { cwd: projectRoot }).stdout);
  };
  assert.equal(cores('0::/pod/box\n', { 'pod/cpu.max': '50000 100000\n', 'pod/box/cpu.max': 'max 100000\n' }), 1);
  const old = (quota) => ({ 'cpu/cpu.cfs_quota_us': `${quota}\n`, 'cpu/cpu.cfs_period_us': '100000\n' });
  assert.equal(cores('3:cpuset:/\n2:cpu,cpuacct:/docker/1\n0::/\n', old(100000)), 1);
  assert.ok(cores('2:cpu,cpuacct:/\n', old(-1)) >= availableParallelism());
});

test('under umask 077 a library is private, whether its release is built or cached', (t) => {
  const [top, mirror] = [scratch(t), makeMirror(t, [{ name: 'Plain' }])];
  const modesUnder = (umask, name) => {
    succeed([
      ...after(`umask ${umask}`),
      modmakePath,
      'install',
      'Plain',
      '--mirror',
      mirror.folder,
      '-l',
      `${top}/${name}`,
    ]);
    return ['', 'lib/perl5'].map((folder) => statSync(join(top, name, folder)).mode & 0o707);
  };
  assert.deepEqual(modesUnder('077', 'built'), [0o700, 0o700]);
  assert.deepEqual(modesUnder('022', 'open'), [0o705, 0o705]);
  assert.deepEqual(modesUnder('077', 'cached'), [0o700, 0o700]);
});

test('a user with no home folder is told that there is no cache', needsIsolation(), () => {
  const env = { HOME: undefined, XDG_CACHE_HOME: undefined, MODMAKE_CACHE: undefined };
  const { status, stderr } = run([...AS_UNKNOWN_USER, modmakePath, 'cache', 'dir'], { env });
  assert.equal(status, 1);
  assert.match(stderr, /^error: there is no cache, because this user has no home folder\n {2}hint: .*\n$/);
});

test('~ is refused for a user with no home folder', needsIsolation(), (t) => {
  const install = [modmakePath, 'install', 'Plain', '--mirror', makeMirror(t, [{ name: 'Plain' }]).folder];
  const { status, stderr } = run([...AS_UNKNOWN_USER, ...install, '-l', '~/x'], { env: { HOME: undefined } });
  assert.equal(status, 1);
  assert.match(stderr, /~\/x starts with ~, but this user has no home folder/);
});

const PROBING = { name: 'Probing', before: `${PROBE} $runs or die 'the probe did not run';` };

for (const option of ['noexec', 'ro']) {
  test(`where only the target is not mounted ${option}, probes run there and leave nothing`, needsIsolation(), (t) => {
    const [base, mirror] = [scratch(t), makeMirror(t, [PROBING])];
    const start = afterSetup(temporaryFoldersMounted(option, [base]));
    succeed([...start, modmakePath, 'install', 'Probing', '--mirror', mirror.folder, '-l', base, '--no-man-pages'], {
      env: { MODMAKE_CACHE: scratch(t) },
    });
    assert.ok(filesBelow(base).includes('lib/perl5/Probing.pm'));
    assert.deepEqual(readdirSync(base), ['lib']);
  });
}

test("a folder's own probes get a TMPDIR that can run programs", needsIsolation(), (t) => {
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL('', PROBING.before) });
  const start = afterSetup(temporaryFoldersMounted('noexec', [dist.top]));
  succeed([...start, modmakePath, 'build'], { cwd: dist.source, env: { MODMAKE_CACHE: join(dist.top, 'cache') } });
  assert.ok(dist.has('blib/lib/Foo/Bar.pm'));
});

test('a build folder that cannot run programs gives a warning', needsIsolation(), (t) => {
  const [top, mirror] = [scratch(t), makeMirror(t, [PROBING])];
  const install = ['install', 'Probing', '--mirror', mirror.folder, '-l', scratch(t), '--build-dir', join(top, 'b')];
  const { stderr } = run([...afterSetup(`mount -t tmpfs -o noexec none ${top}`), modmakePath, ...install]);
  assert.match(stderr, /warning: \S+ is mounted with noexec/);
});

test('where nothing can run programs, only what uses the compiler is refused', needsIsolation(), (t) => {
  const [base, mirror] = [scratch(t), makeMirror(t, [PROBING, xsRelease('Fast', 'direct'), { name: 'Plain' }])];
  const start = afterSetup(temporaryFoldersMounted('noexec', []));
  const install = (name) => run([...start, modmakePath, 'install', name, '--mirror', mirror.folder, '-l', base]);
  assert.equal(install('Plain').status, 0);
  for (const name of ['Probing', 'Fast'])
    assert.match(install(name).stderr, /no temporary folder here can run programs/);
});

test('in CI, a skipped test fails the run', (t) => {
  const text = "import { test } from 'node:test'; test('absent', { skip: 'needs a tool' }, () => {});";
  const cwd = writeFiles(scratch(t), { 'one.test.mjs': text });
  const argv = [process.execPath, '--test', `--test-reporter=${projectRoot}/t/support/no-skips.js`, 'one.test.mjs'];
  const inCi = run(argv, { cwd, env: { CI: 'true' } });
  assert.deepEqual([inCi.status, inCi.stdout], [1, 'CI must skip no test, but skipped "absent": needs a tool\n']);
  assert.equal(run(argv, { cwd, env: { CI: undefined } }).status, 0);
});
