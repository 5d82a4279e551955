// MetaCPAN names an old release, of which a named mirror may hold a patched copy at the same path.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { application } from '../support/application.js';
import { scratch, writeFiles } from '../support/helpers.js';
import { makeMirror, makeRelease, modmakeAsync, serve, serveMirror } from '../support/mirror.js';
import { openSource } from '../support/mirror-client.js';

const original = makeRelease({ name: 'Foo' });
const patched = makeRelease({ name: 'Foo', files: { 'lib/Foo.pm': `${original.files['lib/Foo.pm']}# patched\n` } });
const newest = makeRelease({ name: 'Foo', version: '2.00' });
const ARCHIVE = `authors/id/${original.pathname}`;

async function serveMetacpan(t, publicCopy = original) {
  const upstream = await serveMirror(t, makeMirror(t, [publicCopy]));
  const answer = { download_url: upstream.url + ARCHIVE, version: '1.00', checksum_sha256: original.sha256 };
  const { url } = await serve(t, (_, response) => response.end(JSON.stringify(answer)));
  return { upstream, env: { MODMAKE_METACPAN: url } };
}

async function hashOfOld(t, options) {
  const source = openSource(t, options);
  return (await source.fetch(await source.find('Foo', '== 1.00'))).sha256;
}

test("a sync installs and locks the named mirror's copy, and does not ask for the public one", async (t) => {
  const { upstream, env } = await serveMetacpan(t);
  const app = application(t, "requires 'Foo', '== 1.00';\n", [patched, newest]);
  const { status, output } = await modmakeAsync(['sync'], app.options({ env }));
  assert.equal(status, 0, output);
  assert.match(app.read('local/lib/perl5/Foo.pm'), /# patched/);
  assert.ok(app.read('cpanfile.sums').includes(patched.sha256));
  assert.deepEqual(upstream.requests, []);
});

test("a server's patched copy wins over the public one in the cache, also offline", async (t) => {
  const options = { env: (await serveMetacpan(t)).env, cache: scratch(t) };
  assert.equal(await hashOfOld(t, { ...options, mirrors: [makeMirror(t, [newest]).folder] }), original.sha256);
  const { url } = await serveMirror(t, makeMirror(t, [patched, newest], { checksums: true }));
  for (const offline of [false, true]) {
    assert.equal(await hashOfOld(t, { ...options, mirrors: [url], offline }), patched.sha256);
  }
});

test("a named mirror's copy is held to that mirror's CHECKSUMS, and the public one does not stand in", async (t) => {
  const { upstream, env } = await serveMetacpan(t);
  const { folder } = makeMirror(t, [original, newest], { checksums: true });
  writeFiles(folder, { [ARCHIVE]: patched.bytes });
  const refusal = { code: 'checksum-mismatch', message: /CHECKSUMS says/ };
  await assert.rejects(hashOfOld(t, { env, mirrors: [folder] }), refusal);
  assert.deepEqual(upstream.requests, []);
});

test("the copy at MetaCPAN's URL is held to MetaCPAN's hash", async (t) => {
  const { env } = await serveMetacpan(t, patched);
  const refusal = { code: 'checksum-mismatch', message: /MetaCPAN says/ };
  await assert.rejects(hashOfOld(t, { env, mirrors: [makeMirror(t, [newest]).folder] }), refusal);
});
