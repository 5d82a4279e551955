import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { mirrorConfigFrom } from '../../src/cpan/fetch/mirrors.ts';
import { fetchReleaseHistory } from '../../src/cpan/index/metadb.ts';
import { CpanSession } from '../../src/cpan/session.ts';
import { cleanEnv, scratch } from '../support/helpers.js';
import { serve } from '../support/mirror.js';
import { basic, filesIn, pathsAsked, withLogin } from '../support/mirror-client.js';

const HISTORY = `Foo::Bar                          undef  O/OL/OLD/Foo-0.1.tar.gz
Foo::Bar                           1.10  A/AU/AUTHOR/Foo-1.10.tar.gz
Foo::Bar                           1.10  A/AU/AUTHOR/sub/Foo-1.11.tar.gz
`;
const ROWS = [
  { module: 'Foo::Bar', version: null, pathname: 'O/OL/OLD/Foo-0.1.tar.gz' },
  { module: 'Foo::Bar', version: '1.10', pathname: 'A/AU/AUTHOR/Foo-1.10.tar.gz' },
  { module: 'Foo::Bar', version: '1.10', pathname: 'A/AU/AUTHOR/sub/Foo-1.11.tar.gz' },
];

const serveText = (t, text, status = 200) => serve(t, (_, response) => response.writeHead(status).end(text));

function history(t, url, options) {
  const session = new CpanSession({ env: { ...cleanEnv, MODMAKE_METADB: url }, ...options });
  t.after(() => session.close());
  return fetchReleaseHistory(session, session.mirrorConfig.metadb, 'Foo::Bar');
}

test('the public MetaDB is asked only when no mirror is named', () => {
  assert.equal(mirrorConfigFrom({ env: {} }).metadb, 'https://cpanmetadb.plackperl.org/v1.0/');
  assert.equal(mirrorConfigFrom({ env: {}, mirrors: ['/mirror'] }).metadb, undefined);
});

test('a history is read oldest first, from a base with or without v1.0/', async (t) => {
  const server = await serveText(t, HISTORY);
  for (const tail of ['db', 'db/', 'db/v1.0', 'db/v1.0/']) {
    assert.deepEqual(await history(t, server.url + tail), ROWS);
    assert.deepEqual(pathsAsked(server), ['/db/v1.0/history/Foo::Bar']);
  }
});

test('an unknown module has no history', async (t) => {
  assert.deepEqual(await history(t, (await serveText(t, 'Not found\n', 404)).url), []);
});

test('a history is kept for --offline, without the password', async (t) => {
  const server = await serveText(t, HISTORY.replaceAll('\n', '\r\n'));
  const [url, cache] = [withLogin(server.url, 'me:s3cret'), scratch(t)];
  assert.deepEqual(await history(t, url, { cache, offline: true }), []);
  await history(t, url, { cache });
  assert.deepEqual(await history(t, url, { cache, offline: true }), ROWS);
  assert.deepEqual(
    server.requests.map(({ headers }) => headers.authorization),
    [basic('me:s3cret')],
  );
  for (const path of filesIn(cache)) assert.doesNotMatch(readFileSync(path, 'latin1'), /s3cret/);
});

for (const [what, text, expected] of [
  ['a web page', '<!DOCTYPE html>\n<p>Please log in', { code: 'bad-answer', message: /is a web page/ }],
  ['a row without a path', `${HISTORY}Foo::Bar 2.0\n`, { code: 'bad-answer', message: /on line 4/ }],
  ["another module's row", 'Other 1 A/AU/AUTHOR/Other-1.tar.gz\n', { code: 'bad-answer', message: /on line 1/ }],
  ['a path that leaves authors/id/', 'Foo::Bar 1 ../../Foo-1.tar.gz\n', { code: 'bad-pathname' }],
  ['more than the limit', HISTORY.repeat(30_000), { code: 'too-large', message: /4 MiB/ }],
]) {
  test(`a history with ${what} is refused, and is not cached`, async (t) => {
    const [{ url }, cache] = [await serveText(t, text), scratch(t)];
    await assert.rejects(history(t, url, { cache }), expected);
    assert.deepEqual(await history(t, url, { cache, offline: true }), []);
  });
}
