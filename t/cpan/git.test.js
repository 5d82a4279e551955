import assert from 'node:assert/strict';
import { chmodSync, existsSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { releaseAt } from '../../src/cpan/release-spec.ts';
import { needs, scratch, succeed, writeFiles } from '../support/helpers.js';
import { serve, serveMirror } from '../support/mirror.js';
import { basic, certificate, filesIn, openSource, withLogin } from '../support/mirror-client.js';

const withGit = needs('git', ['git', '--version']);
const OWN_SETTINGS = { GIT_CONFIG_GLOBAL: '/dev/null', GIT_CONFIG_NOSYSTEM: '1' };

/** A repository whose file `which` says `one` at the tag v1, and `two` on main. */
function repository(t, initOptions = []) {
  const folder = writeFiles(join(scratch(t), 'Foo'), { which: 'one\n' });
  const identity = ['-c', 'user.name=A', '-c', 'user.email=a@example.invalid'];
  const git = (...args) => succeed(['git', ...identity, ...args], { cwd: folder, env: OWN_SETTINGS }).stdout.trim();
  function commit(files) {
    writeFiles(folder, files);
    git('add', '.');
    git('commit', '-qm', 'change');
    return git('rev-parse', 'HEAD');
  }
  git('init', '-q', '-b', 'main', ...initOptions);
  const first = commit({});
  git('tag', '-am', 'tag', 'v1');
  return { folder, url: `file://${folder}`, git, commit, first, second: commit({ which: 'two\n' }) };
}

function fetch(t, origin, { env, ...options } = {}) {
  return openSource(t, { ...options, env: { ...OWN_SETTINGS, ...env } }).fetch(releaseAt({ kind: 'git', ...origin }));
}

async function fetchWhich(...args) {
  const { path, commit } = await fetch(...args);
  return [readFileSync(join(path, 'which'), 'utf8').trim(), commit];
}

test('the default branch, a tag, or a short or full hash resolves to a commit', withGit, async (t) => {
  const { url, folder, first, second } = repository(t);
  assert.deepEqual(await fetchWhich(t, { url }), ['two', second]);
  assert.deepEqual(await fetchWhich(t, { url: folder, ref: 'v1' }, { offline: true }), ['one', first]);
  assert.deepEqual(await fetchWhich(t, { url, ref: first.slice(0, 9) }), ['one', first]);
  assert.deepEqual(await fetchWhich(t, { url, ref: 'main', commit: first }), ['one', first]);
  const oldServer = { GIT_CONFIG_COUNT: '1', GIT_CONFIG_KEY_0: 'protocol.version', GIT_CONFIG_VALUE_0: '0' };
  assert.deepEqual(await fetchWhich(t, { url, commit: first }, { env: oldServer }), ['one', first]);
});

test('a missing ref, commit, repository or git program each has its own error', withGit, async (t) => {
  const { url, folder } = repository(t);
  await assert.rejects(fetch(t, { url, ref: 'v9' }), { code: 'no-such-ref', message: /v9/ });
  await assert.rejects(fetch(t, { url, commit: 'a'.repeat(40) }), { code: 'no-such-ref' });
  await assert.rejects(fetch(t, { url: `${url}/none` }), { code: 'git-failed' });
  await assert.rejects(fetch(t, { url }, { env: { PATH: folder } }), { code: 'cannot-start', message: /git/ });
});

test('a repository with SHA-256 names works too', withGit, async (t) => {
  const { url, first, second } = repository(t, ['--object-format=sha256']);
  assert.deepEqual(
    [await fetchWhich(t, { url }), await fetchWhich(t, { url, commit: first })],
    [
      ['two', second],
      ['one', first],
    ],
  );
});

test("a fetched tree has a checkout's files, whatever the user's git settings", withGit, async (t) => {
  const { url, folder, commit } = repository(t);
  chmodSync(join(folder, 'which'), 0o755);
  const attributes = 'hidden export-ignore\nhidden export-subst\n* text=auto\n';
  commit({ '.gitattributes': attributes, hidden: '$Format:%H$\n' });
  const home = scratch(t, { config: '[core]\nautocrlf = true\neol = crlf\n[safe]\nbareRepository = explicit\n' });
  const inHook = { GIT_DIR: join(home, 'git'), GIT_OBJECT_DIRECTORY: join(home, 'objects'), GIT_WORK_TREE: home };
  const options = { env: { ...inHook, GIT_CONFIG_GLOBAL: join(home, 'config') }, cache: scratch(t) };
  const { path } = await fetch(t, { url }, options);
  assert.deepEqual(readdirSync(path).sort(), ['.gitattributes', 'hidden', 'which']);
  assert.equal(readFileSync(join(path, 'hidden'), 'utf8'), '$Format:%H$\n');
  assert.ok(statSync(join(path, 'which')).mode & 0o100);
  assert.deepEqual(readdirSync(home), ['config']);
});

test('a commit comes from the cache unchanged after an earlier tree of it was edited', withGit, async (t) => {
  const { url, folder, second: latest } = repository(t);
  const options = { cache: scratch(t) };
  const { path } = await fetch(t, { url }, options);
  writeFileSync(join(path, 'which'), 'built');
  rmSync(folder, { recursive: true });
  assert.deepEqual(await fetchWhich(t, { url, commit: latest }, options), ['two', latest]);
});

test('a URL or a ref that git would read as an option or other syntax is refused', async (t) => {
  const url = join(scratch(t), 'none');
  const origins = [
    ...['--upload-pack=true', 'ssh://-oBatchMode/x', 'git@-x:y', 'ext::true', ''].map((bad) => ({ url: bad })),
    ...['--all', 'a:b', '+a', 'a b', 'a^', 'refs/*', ''].map((ref) => ({ url, ref })),
    { url, commit: 'main' },
  ];
  for (const origin of origins)
    await assert.rejects(fetch(t, origin), { code: 'bad-git-origin' }, JSON.stringify(origin));
});

test('over HTTP, a password is used and stored nowhere, and the commit is found offline', withGit, async (t) => {
  const { folder, git, commit, second } = repository(t);
  git('update-server-info');
  const intercept = ({ headers }, response) =>
    headers.authorization !== basic('me:s3cret/$x') && response.writeHead(401, { 'www-authenticate': 'Basic' }).end();
  const server = await serveMirror(t, { folder }, { intercept });
  const home = scratch(t, { config: '[credential]\nhelper = store\n' });
  const options = { cache: scratch(t), env: { HOME: home, GIT_CONFIG_GLOBAL: join(home, 'config') } };
  const refusal = await fetch(t, { url: withLogin(`${server.url}.git`, 'me:s3cret') }, options).catch((error) => error);
  assert.match(refusal.message, /Authentication failed/);
  assert.doesNotMatch(refusal.message, /s3cret/);

  const url = withLogin(`${server.url}.git`, 'me:s3cret%2F$x');
  await assert.rejects(fetch(t, { url }, { ...options, offline: true }), { code: 'offline' });
  assert.deepEqual(await fetchWhich(t, { url }, options), ['two', second]);
  assert.ok(!existsSync(join(home, '.git-credentials')));
  for (const path of filesIn(options.cache)) assert.doesNotMatch(readFileSync(path, 'latin1'), /s3cret/);

  const third = commit({ which: 'three\n' });
  git('update-server-info');
  server.requests.length = 0;
  assert.deepEqual(await fetchWhich(t, { url }, { ...options, offline: true }), ['two', second]);
  assert.deepEqual(server.requests, []);
  assert.deepEqual(await fetchWhich(t, { url }, options), ['three', third]);
});

async function redirectToLogin(t) {
  const other = await serve(t, (_, response) => response.writeHead(401, { 'www-authenticate': 'Basic' }).end());
  const redirect = (request, response) => response.writeHead(302, { location: other.url + request.url.slice(1) }).end();
  return { other, redirect };
}

test('git follows no redirect from HTTPS to HTTP', withGit, async (t) => {
  const tls = certificate(t);
  const { other, redirect } = await redirectToLogin(t);
  const secure = await serve(t, redirect, tls);
  const env = { GIT_SSL_CAINFO: tls.file };
  await assert.rejects(fetch(t, { url: `${secure.url}a.git` }, { env }), { code: 'git-failed' });
  assert.deepEqual([secure.requests.length, other.requests.length], [1, 0]);
});

test('git takes no password to another origin', withGit, async (t) => {
  const { other, redirect } = await redirectToLogin(t);
  const url = withLogin(`${(await serve(t, redirect)).url}a.git`, 'me:s3cret');
  await assert.rejects(fetch(t, { url }), { code: 'git-failed' });
  assert.deepEqual(
    other.requests.map(({ headers }) => headers.authorization),
    [undefined],
  );
});

test('git is stopped if its server is silent', withGit, async (t) => {
  const url = `${(await serve(t, () => {})).url}a.git`;
  await assert.rejects(fetch(t, { url }, { env: { MODMAKE_HTTP_TIMEOUT: '0.1' } }), { message: /timed out/ });
});
