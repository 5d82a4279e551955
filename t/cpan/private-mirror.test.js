// A later mirror must never supply what an earlier one might have had.
import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { releaseAt } from '../../src/cpan/release-spec.ts';
import { application } from '../support/application.js';
import { scratch, writeFiles } from '../support/helpers.js';
import { INDEX, indexText, makeMirror, makeRelease, serve, serveMirror } from '../support/mirror.js';
import { openSource, pathsAsked } from '../support/mirror-client.js';

const PLAIN_INDEX = 'modules/02packages.details.txt';
const LOGIN_PAGE = '<!DOCTYPE html>\n<p>Please log in';
const ours = makeRelease({ name: 'Foo', author: 'US' });
const theirs = makeRelease({ name: 'Foo', version: '9.00', author: 'THEM' });

const status = (code) => (_, response) => response.writeHead(code).end();
const body = (text) => (_, response) => response.end(text);
const nameOf = async (t, options) => (await openSource(t, options).find('Foo', '0')).name;
const naming = (mirror, code) => (error) => error.code === code && error.message.includes(mirror);

/** A private mirror that can be made to `fail`, and a public one after it. */
async function twoMirrors(t) {
  const state = { own: makeMirror(t, [ours]) };
  state.server = await serveMirror(t, state.own, { intercept: (...exchange) => state.fail?.(...exchange) });
  state.options = { mirrors: [state.server.url, makeMirror(t, [theirs]).folder], cache: scratch(t) };
  return state;
}

function redirectToLogin({ url }, response) {
  return url === '/login' ? response.end(LOGIN_PAGE) : response.writeHead(302, { location: '/login' }).end();
}

for (const [what, fail, code] of [
  ['401', status(401), 'access-denied'],
  ['403', status(403), 'access-denied'],
  ['404', status(404), 'no-index'],
  ['410', status(410), 'no-index'],
  ['a login page', body(LOGIN_PAGE), 'bad-index'],
  ['a redirect to a login page', redirectToLogin, 'bad-index'],
  ['a sentence', body('Please log in\n'), 'bad-index'],
  ['an error that looks like a header', body('Error: no access\n\n'), 'bad-index'],
  ['JSON', body('{ "message": "Not Found" }\n'), 'bad-index'],
  ['nothing', body(''), 'bad-index'],
  ['half a file', body(gzipSync(indexText([])).subarray(0, 30)), 'bad-index'],
]) {
  test(`an index that answers with ${what} stops the search, even with a copy in the cache`, async (t) => {
    const state = await twoMirrors(t);
    assert.equal(await nameOf(t, state.options), 'Foo-1.00');
    state.fail = fail;
    for (const cache of [undefined, state.options.cache]) {
      await assert.rejects(nameOf(t, { ...state.options, cache }), naming(state.server.url, code));
      await assert.rejects(openSource(t, { ...state.options, cache }).newest('Foo'), { code });
    }
  });
}

test('if a mirror is down, its cached index is used, and never the next mirror', async (t) => {
  const state = await twoMirrors(t);
  await nameOf(t, state.options);
  state.fail = status(400);
  const source = openSource(t, state.options);
  assert.equal((await source.find('Foo', '0')).name, 'Foo-1.00');
  assert.match(source.warnings.join(), /400 Bad Request; using the cached index from/);
  await assert.rejects(nameOf(t, { ...state.options, cache: undefined }), naming(state.server.url, 'download-failed'));
});

test('--offline does not skip a mirror whose index is not in the cache', async (t) => {
  const { options, server } = await twoMirrors(t);
  await assert.rejects(nameOf(t, { ...options, offline: true }), naming(server.url, 'offline'));
});

test('a folder that is missing or has no index is not skipped, unless it is vendor/cache', async (t) => {
  const [empty, { folder }] = [scratch(t), makeMirror(t, [theirs])];
  const missing = join(empty, 'missing');
  await assert.rejects(nameOf(t, { mirrors: [empty, folder] }), naming(empty, 'no-index'));
  await assert.rejects(nameOf(t, { mirrors: [missing, folder] }), naming(missing, 'bad-mirror'));
  for (const vendorCache of [empty, missing]) {
    assert.equal(await nameOf(t, { vendorCache, mirrors: [folder] }), 'Foo-9.00');
  }
});

test('neither MetaCPAN nor MetaDB stands in for a folder with no index', async (t) => {
  const service = await serve(t, status(404));
  for (const variable of ['MODMAKE_METACPAN', 'MODMAKE_METADB']) {
    const source = openSource(t, { mirrors: [scratch(t)], env: { [variable]: service.url } });
    await assert.rejects(source.find('Foo', '1'), { code: 'no-index' });
  }
  assert.deepEqual(service.requests, []);
});

test('a mirror whose index is sound and has no rows is followed by the next', async (t) => {
  assert.equal(await nameOf(t, { mirrors: [makeMirror(t).folder, makeMirror(t, [theirs]).folder] }), 'Foo-9.00');
});

for (const missing of [404, 403]) {
  test(`an unpacked index is read over HTTP where the packed one answers ${missing}`, async (t) => {
    const state = await twoMirrors(t);
    writeFiles(state.own.folder, { [PLAIN_INDEX]: gunzipSync(readFileSync(join(state.own.folder, INDEX))) });
    state.fail = ({ url }, response) => url.endsWith('.gz') && response.writeHead(missing).end();
    assert.deepEqual([await nameOf(t, state.options), await nameOf(t, state.options)], ['Foo-1.00', 'Foo-1.00']);
    const conditional = state.server.requests.filter(({ headers }) => headers['if-none-match']);
    assert.deepEqual(pathsAsked({ requests: conditional }), [`/${PLAIN_INDEX}`]);
  });
}

test("another mirror's archive stands in for a failing mirror's only if its hash is known", async (t) => {
  const release = releaseAt({ kind: 'mirror', pathname: ours.pathname });
  for (const fail of [status(401), status(400), body(LOGIN_PAGE)]) {
    const { url } = await serve(t, fail);
    const source = openSource(t, { mirrors: [url, makeMirror(t, [ours]).folder] });
    await assert.rejects(source.fetch(release), { message: new RegExp(url) });
    assert.equal((await source.fetch({ ...release, sha256: ours.sha256 })).sha256, ours.sha256);
  }
});

test("an object store's 403 for an archive leads to the next mirror", async (t) => {
  const source = openSource(t, { mirrors: [(await serve(t, status(403))).url, makeMirror(t, [ours]).folder] });
  assert.equal((await source.fetch(releaseAt({ kind: 'mirror', pathname: ours.pathname }))).sha256, ours.sha256);
});

test('a mirror of archives alone serves a complete lock, but stops a sync that must look a name up', (t) => {
  const app = application(t, "requires 'Foo';\n", [ours]);
  app.modmake(['lock']);
  rmSync(join(app.mirror.folder, INDEX));
  const mirrors = ['--mirror', app.mirror.folder, '--mirror', makeMirror(t, [theirs, { name: 'Bar' }]).folder];
  app.modmake(['sync', ...mirrors]);
  app.write({ cpanfile: "requires 'Foo';\nrequires 'Bar';\n" });
  const { status, stderr } = app.attempt(['sync', ...mirrors]);
  assert.deepEqual([status, app.modules()], [1, ['Foo 1.00']]);
  assert.ok(stderr.includes(`the mirror ${app.mirror.folder} has no modules/02packages`), stderr);
});
