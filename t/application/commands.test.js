import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { application } from '../support/application.js';
import { cleanEnv, modmakePath, projectRoot, scratch, succeed, writeFiles } from '../support/helpers.js';
import { makeRelease } from '../support/mirror.js';

const TOOL = {
  name: 'Tool',
  attributes: "EXE_FILES => ['tool']",
  files: { tool: '#!perl\nuse Tool; print "@ARGV"; exit 3' },
};

function withoutCpanfile(t) {
  const web = { name: 'Web', requires: { Leaf: '0.5', Held: '< 2' } };
  return application(t, undefined, [{ name: 'Leaf' }, { name: 'Held' }, web, { ...TOOL, requires: { Leaf: '0' } }]);
}

function synced(t) {
  const app = withoutCpanfile(t);
  app.write({ cpanfile: "requires 'Web', '>= 1';\nauthor_requires 'Tool';\n" });
  app.modmake(['sync']);
  return app;
}

test('in a folder without a cpanfile, a command that fails gives a hint and creates nothing', (t) => {
  const app = withoutCpanfile(t);
  assert.match(app.attempt(['sync']).stderr, /no cpanfile in .*\n {2}hint: create one with `modmake add/);
  assert.match(app.attempt(['remove', 'Web']).stderr, /`modmake uninstall`/);
  assert.match(app.attempt(['add', 'Wbe']).stderr, /did you mean Web\?/);
  assert.deepEqual(readdirSync(app.root), ['README']);
});

test('add starts a cpanfile, and add --dev finds it from a subfolder', (t) => {
  const app = withoutCpanfile(t);
  assert.deepEqual(app.changes(['add', 'Web~>= 1']), ['add Held-1.00', 'add Leaf-1.00', 'add Web-1.00']);
  const below = { cwd: writeFiles(app.path('lib'), { 'x.pl': '' }) };
  assert.deepEqual(app.changes(['add', '--dev', 'Tool'], below), ['add Tool-1.00']);
  assert.equal(app.read('cpanfile'), "requires 'Web', '>= 1';\n\non 'develop' => sub {\n    requires 'Tool';\n};\n");
});

test('run and exec start a command with its arguments unchanged and only local/ in PERL5LIB', (t) => {
  const app = synced(t);
  const below = { cwd: writeFiles(app.path('lib'), { 'x.pl': '' }) };
  const ran = app.attempt(['run', 'tool', '--help', '-l', '$x'], below);
  assert.deepEqual([ran.status, ran.output], [3, '--help -l $x']);
  const shown = app.modmake(['exec', '--', 'sh', '-c', 'echo "$PERL5LIB"'], { env: { PERL5LIB: '/other' } });
  assert.equal(shown.stdout, `${app.path('local/lib/perl5')}\n`);
});

test('run suggests `run perl` for a script that is not on PATH', (t) => {
  const app = application(t, '');
  app.write({ 'local/empty': '' });
  const below = { cwd: writeFiles(app.path('lib'), { 'x.pl': '' }) };
  const unstarted = app.attempt(['run', 'x.pl'], below);
  assert.deepEqual([unstarted.status, /`modmake run perl \.\/x\.pl`/.test(unstarted.stderr)], [127, true]);
});

test('tree shows the dependencies as text, JSON or a graph', (t) => {
  const app = synced(t);
  assert.equal(
    app.modmake(['tree']).stdout,
    `cpanfile
├── Tool-1.00 (Tool)
│   └── Leaf-1.00 (Leaf)
└── Web-1.00 (Web >= 1)
    ├── Held-1.00 (Held < 2)
    └── Leaf-1.00 (Leaf 0.5)
`,
  );
  const why = 'Held-1.00\n└── Web-1.00 (requires Held < 2)\n    └── cpanfile (requires Web >= 1)\n';
  assert.equal(app.modmake(['tree', '--why', 'Held']).stdout, why);
  assert.deepEqual(JSON.parse(app.modmake(['tree', '--why', 'Tool', '--json']).stdout).edges, [
    { from: 'cpanfile', to: 'Tool-1.00', module: 'Tool', range: '0' },
  ]);
  assert.match(app.modmake(['tree', '--dot']).stdout, /^digraph .*\n {2}"Web-1\.00" -> "Leaf-1\.00";\n/s);
});

test('outdated lists newer releases and what holds them back', (t) => {
  const app = synced(t);
  app.mirror.add(...['Leaf', 'Held', 'Tool'].map((name) => ({ name, version: '2.00' })));
  assert.equal(
    app.modmake(['outdated']).stdout,
    `Distribution  Locked  Allowed  Newest  Held back because
Held          1.00    1.00     2.00    Web-1.00 requires Held < 2
Leaf          1.00    2.00     2.00
Tool          1.00    2.00     2.00
`,
  );
});

test('update upgrades what is named, as far as the requirements allow', (t) => {
  const app = synced(t);
  app.mirror.add(...['Leaf', 'Held', 'Tool'].map((name) => ({ name, version: '2.00' })));
  assert.deepEqual(app.changes(['update', 'Tool']), ['upgrade Tool-2.00']);
  assert.match(app.modmake(['update', 'Held']).stderr, /Held-2\.00 was not selected: Web-1\.00 requires Held < 2/);
  app.mirror.add({ name: 'Web', version: '2.00', requires: { Leaf: '0', Held: '2' } });
  assert.deepEqual(app.changes(['update', 'Web']), ['upgrade Held-2.00', 'upgrade Web-2.00']);
  assert.deepEqual(app.changes(['update', '--no-sync']), []);
  assert.deepEqual(app.locked(), ['Held-2.00', 'Leaf-2.00', 'Tool-2.00', 'Web-2.00']);
});

test('update suggests a name for a mistyped one', (t) => {
  const app = synced(t);
  assert.match(app.attempt(['update', 'Laef']).stderr, /Laef is not in the lockfile\n {2}hint: did you mean Leaf\?/);
});

test('add says when a module comes with perl', (t) => {
  const app = application(t, '');
  assert.match(app.modmake(['add', 'strict', '--no-sync']).stderr, /note: strict comes with this perl/);
});

test("a plain install in an application's folder points to sync", (t) => {
  const app = application(t, '');
  assert.match(app.attempt(['install']).stderr, /run `modmake sync`/);
});

test('remove refuses a module that is only an indirect dependency', (t) => {
  const app = synced(t);
  assert.match(app.attempt(['remove', 'Leaf']).stderr, /Leaf is not in the cpanfile/);
});

test('remove also removes unused dependencies, even if local/ is behind the lockfile', (t) => {
  const app = synced(t);
  app.mirror.add(...['Leaf', 'Held', 'Tool'].map((name) => ({ name, version: '2.00' })));
  app.mirror.add({ name: 'Web', version: '2.00', requires: { Leaf: '0', Held: '2' } });
  app.modmake(['update', 'Tool', 'Web']);
  app.modmake(['update', '--no-sync']);
  assert.deepEqual(app.changes(['remove', 'Web']), ['remove Held-2.00', 'remove Leaf-1.00', 'remove Web-2.00']);
});

test("remove refuses a requirement that the cpanfile's code computes", (t) => {
  const app = withoutCpanfile(t);
  app.write({ cpanfile: 'requires $_ for qw(Tool Leaf);\n' });
  assert.match(
    app.attempt(['remove', 'Leaf']).stderr,
    /cannot change Leaf automatically, because of the Perl code in this file/,
  );
});

test('run passes a signal on, and ends as its command does', async (t) => {
  const app = application(t, '');
  app.write({ 'local/empty': '' });
  const { cwd, env } = app.options();
  const code = '$SIG{TERM} = sub { exit 7 }; $| = 1; print 1; <STDIN>';
  const child = spawn(modmakePath, ['run', 'perl', '-e', code], { cwd, env: { ...cleanEnv, ...env } });
  await once(child.stdout, 'data');
  child.kill('SIGTERM');
  assert.deepEqual(await once(child, 'exit'), [7, null]);
  assert.equal(app.attempt(['run', 'perl', '-e', 'kill TERM => $$']).signal, 'SIGTERM');
});

test('run exits with 126 for a file that is not executable', (t) => {
  const app = application(t, '');
  app.write({ 'local/empty': '' });
  const plainFile = app.attempt(['run', 'local/empty']);
  assert.deepEqual([plainFile.status, /not executable/.test(plainFile.stderr)], [126, true]);
});

test('run refuses a library whose path has a colon', (t) => {
  const app = application(t, '');
  assert.match(app.attempt(['run', '--lib', 'a:b', 'true']).stderr, /cannot contain a folder with a colon/);
});

test('add takes a git URL with its ref, as install does', (t) => {
  const repository = writeFiles(join(scratch(t), 'tracked.git'), makeRelease({ name: 'Tracked' }).files);
  for (const args of ['init --initial-branch next', 'add .', '-c user.name=A -c user.email=a@b.invalid commit -m one'])
    succeed(['git', ...args.split(' ')], { cwd: repository });
  const [app, url] = [application(t, ''), pathToFileURL(repository).href];
  assert.deepEqual(app.changes(['add', 'Tracked', '--git', `${url}@next`]), ['add Tracked-1.00']);
  assert.equal(app.read('cpanfile'), `requires 'Tracked', git => '${url}', ref => 'next';\n`);
});

test('dist, url and git are locked, and vendor makes them all install offline', (t) => {
  const repository = writeFiles(scratch(t), makeRelease({ name: 'Tracked', requires: { Pinned: '0' } }).files);
  const git = (...args) =>
    succeed(['git', '-c', 'user.name=A', '-c', 'user.email=a@b.invalid', ...args], { cwd: repository });
  const commit = () => git('add', '.') && git('commit', '-m', 'more') && git('rev-parse', 'HEAD').stdout.trim();
  git('init', '--initial-branch', 'main');
  const first = commit();
  const fetched = makeRelease({ name: 'Fetched' });
  const url = pathToFileURL(join(writeFiles(scratch(t), { 'latest.tar.gz': fetched.bytes }), 'latest.tar.gz')).href;
  const cpanfile = `requires 'Fetched', '1', url => '${url}';\nrequires 'Pinned', dist => 'AUTHOR/Pinned-1.00.tar.gz';\n`;
  const app = application(t, cpanfile, [{ name: 'Pinned' }, { name: 'Pinned', version: '2.00' }]);
  const added = app.changes(['add', 'Tracked', '--git', repository, '--ref', 'main']);
  assert.deepEqual(added, ['add Fetched-1.00', 'add Pinned-1.00', 'add Tracked-1.00']);
  const pathnames = [url, 'A/AU/AUTHOR/Pinned-1.00.tar.gz', `git+${pathToFileURL(repository)}@${first}#main`];
  assert.deepEqual(app.read('cpanfile.snapshot').match(/(?<=pathname: ).*/g), pathnames);
  assert.match(app.read('cpanfile.sums'), new RegExp(`^${fetched.sha256} {2}file:`, 'm'));

  writeFiles(repository, makeRelease({ name: 'Tracked', version: '1.10' }).files);
  const second = commit();
  rmSync(app.path('local/lib/perl5/Tracked.pm'));
  assert.deepEqual(app.changes(['sync', '--no-cache']), ['repair Tracked-1.00']);
  assert.deepEqual(app.changes(['update']), ['upgrade Tracked-1.10']);
  assert.match(app.read('cpanfile.snapshot'), new RegExp(second));

  app.write({ 'vendor/cache/authors/id/O/OL/OLD/Old-1.tar.gz': '', 'vendor/cache/authors/id/notes': '' });
  assert.match(app.modmake(['vendor']).stderr, /also has 1 archive not in the lockfile/);
  app.modmake(['vendor', '--prune']);
  assert.deepEqual(readdirSync(app.path('vendor/cache/authors/id')), ['A', 'notes']);
  for (const path of [repository, new URL(url), app.mirror.archive('Pinned-1.00'), app.path('local')])
    rmSync(path, { recursive: true });
  app.modmake(['sync', '--frozen', '--offline', '--no-cache']);
  assert.deepEqual(app.modules(), ['Fetched 1.00', 'Pinned 1.00', 'Tracked 1.10']);

  app.write({ cpanfile: app.read('cpanfile').replace("'main'", "'other'") });
  assert.match(
    app.attempt(['lock', '--check']).stderr,
    /Tracked has a `dist`, `url` or `git` source that is not locked/,
  );
});

test('add refuses a URL with credentials', (t) => {
  const app = application(t, '');
  assert.match(app.attempt(['add', 'X', '--url', 'https://me:secret@127.0.0.1/X.tgz']).stderr, /contains credentials/);
});

test('examples/application installs from its own vendor/cache, and runs', (t) => {
  const cwd = scratch(t);
  cpSync(join(projectRoot, 'examples', 'application'), cwd, {
    recursive: true,
    filter: (path) => !path.endsWith('/local'),
  });
  const modmake = (...args) => succeed([modmakePath, ...args], { cwd, input: 'a b B\n' });
  modmake('lock', '--check');
  modmake('sync', '--frozen', '--offline');
  assert.equal(modmake('run', 'perl', 'report.pl').stdout, 'Hello, b!\n');
  assert.equal(readFileSync(join(cwd, 'cpanfile.sums'), 'utf8').trim().split('\n').length, 2);
});
