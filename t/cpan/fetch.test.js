import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { releaseAt } from '../../src/cpan/release-spec.ts';
import { scratch, writeFiles } from '../support/helpers.js';
import { checksumsText, makeMirror, makeRelease, serve, serveMirror, sha256 } from '../support/mirror.js';
import { basic, filesIn, openSource, pathsAsked, withLogin } from '../support/mirror-client.js';

const foo = makeRelease({ name: 'Foo' });
const forged = makeRelease({ name: 'Foo', files: { extra: 'x' } });
const release = releaseAt({ kind: 'mirror', pathname: foo.pathname });
const pinned = { ...release, sha256: foo.sha256 };
const [ARCHIVE, CHECKSUMS] = [`authors/id/${foo.pathname}`, 'authors/id/A/AU/AUTHOR/CHECKSUMS'];

async function hashFetched(source, wanted = release) {
  const fetched = await source.fetch(wanted);
  assert.equal(sha256(readFileSync(fetched.path)), fetched.sha256);
  return fetched.sha256;
}

test('a release on the local disk is used in place, and is not copied to the cache', async (t) => {
  const [mirror, cache] = [makeMirror(t, [foo]), scratch(t)];
  const fetched = { path: mirror.archive(foo.name), sha256: foo.sha256 };
  assert.deepEqual(await openSource(t, { mirrors: [mirror.url], cache }).fetch(release), fetched);
  const source = openSource(t, { mirrors: ['bad://'], cache });
  assert.deepEqual(await source.fetch(releaseAt({ kind: 'archive', path: fetched.path })), fetched);
  assert.deepEqual(await source.fetch(releaseAt({ kind: 'url', url: pathToFileURL(fetched.path).href })), fetched);
  assert.deepEqual(await source.fetch(releaseAt({ kind: 'folder', path: cache })), { path: cache });
  await assert.rejects(source.fetch(releaseAt({ kind: 'archive', path: cache })), { code: 'no-such-file' });
  assert.deepEqual(filesIn(cache), []);
});

test('a large archive is hashed whole', async (t) => {
  const bytes = Buffer.alloc(1_300_000, 'abcdefg');
  const path = join(scratch(t, { 'Big-1.tar': bytes }), 'Big-1.tar');
  assert.equal(await hashFetched(openSource(t), releaseAt({ kind: 'archive', path })), sha256(bytes));
});

test('vendor/cache comes before the mirrors', async (t) => {
  const [empty, full] = [await serveMirror(t, makeMirror(t)), await serveMirror(t, makeMirror(t, [foo]))];
  const mirrors = [empty.url, full.url];
  await hashFetched(openSource(t, { mirrors, vendorCache: makeMirror(t, [foo]).folder }), pinned);
  assert.deepEqual([...empty.requests, ...full.requests], []);
});

test('a 404 leads to the next mirror, and two fetches of one release share a download', async (t) => {
  const [empty, full] = [await serveMirror(t, makeMirror(t)), await serveMirror(t, makeMirror(t, [foo]))];
  const mirrors = [empty.url, full.url];
  const source = openSource(t, { mirrors, vendorCache: join(scratch(t), 'none') });
  await Promise.all([source.fetch(pinned), source.fetch(pinned)]);
  assert.deepEqual([pathsAsked(empty), pathsAsked(full), source.warnings], [[`/${ARCHIVE}`], [`/${ARCHIVE}`], []]);
});

test('a release that no mirror has is reported, and its path was escaped in the request', async (t) => {
  const [empty, full] = [await serveMirror(t, makeMirror(t)), await serveMirror(t, makeMirror(t, [foo]))];
  const mirrors = [empty.url, full.url];
  const source = openSource(t, { mirrors });
  const missing = releaseAt({ kind: 'mirror', pathname: 'A/AU/AUTHOR/%2e%2e/No #1?.tar.gz' });
  await assert.rejects(source.fetch(missing), { code: 'no-such-release', message: new RegExp(full.url) });
  assert.ok(pathsAsked(full).includes('/authors/id/A/AU/AUTHOR/%252e%252e/No%20%231%3F.tar.gz'));
});

test('a pathname that leads outside the mirror is refused', async (t) => {
  const source = openSource(t);
  await assert.rejects(source.fetch({ origin: { kind: 'mirror', pathname: '../../x' } }), { code: 'bad-pathname' });
});

test('without a cache, closing removes the downloads', async (t) => {
  const source = openSource(t, { mirrors: [(await serveMirror(t, makeMirror(t, [foo]))).url] });
  const { path } = await source.fetch(pinned);
  await source.close();
  assert.ok(!existsSync(dirname(path)));
});

const refusal = { code: 'checksum-mismatch', message: new RegExp(`${forged.sha256}.*${foo.sha256}`) };

test('an archive with the wrong hash is refused and not cached', async (t) => {
  const [bad, cache] = [makeMirror(t, [forged]), scratch(t)];
  const { url } = await serveMirror(t, bad);
  await assert.rejects(openSource(t, { mirrors: [url], cache }).fetch(pinned), refusal);
  assert.deepEqual(filesIn(cache), []);
});

test("another mirror may replace a mirror's wrong archive, but not one in vendor/cache", async (t) => {
  const [bad, good] = [makeMirror(t, [forged]), makeMirror(t, [foo])];
  const { url } = await serveMirror(t, bad);
  await assert.rejects(openSource(t, { mirrors: [good.folder], vendorCache: bad.folder }).fetch(pinned), refusal);
  const source = openSource(t, { mirrors: [url, good.folder] });
  assert.equal(await hashFetched(source, pinned), foo.sha256);
  assert.match(source.warnings.join(), /checksum mismatch for .*another mirror was used/);
});

test("with no hash known, the mirror's CHECKSUMS decide", async (t) => {
  const mirror = makeMirror(t, [foo]);
  const md5 = (bytes) =>
    `$cksum = { 'Foo-1.00.tar.gz' => { md5 => '${createHash('md5').update(bytes).digest('hex')}' } };`;
  const cases = [
    [checksumsText([foo]), /^$/],
    [checksumsText([foo]).replace('A/AU', '/srv/cpan/authors/id/A/AU'), /^$/],
    [md5(foo.bytes), /^$/],
    [checksumsText([]), /has no checksum for Foo-1.00.tar.gz/],
    [checksumsText([forged]), { code: 'checksum-mismatch', message: /CHECKSUMS says/ }],
    [md5(forged.bytes), { code: 'checksum-mismatch', message: /MD5/ }],
    [checksumsText([foo]).replace('AUTHOR', 'AUTH'), { code: 'bad-checksums', message: /folder "A\/AU\/AUTH"/ }],
    [checksumsText([foo]).slice(0, -9), { code: 'bad-checksums', message: /truncated/ }],
  ];
  for (const place of [mirror.folder, (await serveMirror(t, mirror)).url]) {
    for (const [text, outcome] of cases) {
      writeFiles(mirror.folder, { [CHECKSUMS]: text });
      const source = openSource(t, { mirrors: [place] });
      if (outcome.code) await assert.rejects(source.fetch(release), outcome);
      else assert.match(await source.fetch(release).then(() => source.warnings.join()), outcome);
      assert.equal(await hashFetched(source, pinned), foo.sha256);
    }
  }
});

test("a release's own URL is tried before the mirrors, with the CHECKSUMS beside it", async (t) => {
  const own = makeMirror(t, [foo], { checksums: true });
  const server = await serveMirror(t, own);
  const withUrl = releaseAt({ ...release.origin, url: server.url + ARCHIVE });
  assert.equal(await hashFetched(openSource(t, { mirrors: [makeMirror(t, [forged]).folder] }), withUrl), foo.sha256);
  writeFiles(own.folder, { [ARCHIVE]: forged.bytes });
  await assert.rejects(openSource(t).fetch(withUrl), { code: 'checksum-mismatch' });
});

test('a download is kept, found again by hash, by mirror or offline by path, and survives a move', async (t) => {
  const server = await serveMirror(t, makeMirror(t, [foo], { checksums: true }));
  const [first, cache] = ['first', 'moved'].map((name) => join(scratch(t), name));
  const mirrors = [withLogin(server.url, 'me:s3cret')];
  await assert.rejects(openSource(t, { mirrors, cache: first, offline: true }).fetch(release), { code: 'offline' });
  await hashFetched(openSource(t, { mirrors, cache: first }));
  assert.deepEqual(
    server.requests.map(({ headers }) => headers.authorization),
    Array(2).fill(basic('me:s3cret')),
  );
  assert.deepEqual(pathsAsked(server).sort(), [`/${CHECKSUMS}`, `/${ARCHIVE}`]);
  renameSync(first, cache);
  for (const path of filesIn(cache)) {
    assert.doesNotMatch(path + readFileSync(path), /s3cret/);
    utimesSync(path, 1, 1);
  }

  assert.equal(await hashFetched(openSource(t, { mirrors, cache })), foo.sha256);
  assert.equal(await hashFetched(openSource(t, { cache }), pinned), foo.sha256);
  assert.equal(await hashFetched(openSource(t, { cache, offline: true })), foo.sha256);
  assert.deepEqual(pathsAsked(server), []);
  assert.ok(filesIn(cache).every((path) => statSync(path).mtimeMs > 1e12));
  const other = await serveMirror(t, makeMirror(t, [forged]));
  assert.equal(await hashFetched(openSource(t, { mirrors: [other.url], cache })), forged.sha256);
});

test('an upload under an old name is noticed when the index changes', async (t) => {
  const mirror = makeMirror(t, [foo]);
  const options = { mirrors: [(await serveMirror(t, mirror)).url], cache: scratch(t) };
  const install = async (source = openSource(t, options)) => hashFetched(source, await source.find('Foo', '0'));
  assert.equal(await install(), foo.sha256);
  mirror.add(forged, { name: 'Other' });
  assert.equal(await install(), forged.sha256);
});

test('a damaged or unwritable cache only costs a download', async (t) => {
  const server = await serveMirror(t, makeMirror(t, [foo]));
  const options = { mirrors: [server.url], cache: scratch(t) };
  const { path } = await openSource(t, options).fetch(release);
  for (const harmed of [[path], filesIn(options.cache)]) {
    for (const file of harmed) writeFileSync(file, '{"sha256":');
    assert.equal(await hashFetched(openSource(t, options)), foo.sha256);
    assert.equal(sha256(readFileSync(path)), foo.sha256);
  }
  rmSync(path);
  writeFiles(path, { 'in the way': '' });
  for (const cache of [options.cache, join(scratch(t, { file: '' }), 'file')]) {
    const source = openSource(t, { ...options, cache });
    assert.equal(await hashFetched(source, await source.find('Foo', '0')), foo.sha256);
  }
  assert.deepEqual(
    filesIn(options.cache).filter((file) => file.endsWith('.tmp')),
    [],
  );
});

test('several runs may fill one cache at once', async (t) => {
  const options = { mirrors: [(await serveMirror(t, makeMirror(t, [foo]))).url], cache: scratch(t) };
  const hashes = await Promise.all(Array.from({ length: 6 }, () => hashFetched(openSource(t, options))));
  assert.deepEqual(hashes, Array(6).fill(foo.sha256));
  assert.equal(filesIn(options.cache).length, 3);
});

test('a URL is revalidated on each fetch, and comes from the cache when offline', async (t) => {
  const folder = scratch(t, { 'main.tar.gz': foo.bytes });
  const server = await serveMirror(t, { folder });
  const wanted = releaseAt({ kind: 'url', url: withLogin(`${server.url}main.tar.gz`, 'token') });
  const fetch = (more) => hashFetched(openSource(t, { cache: join(folder, 'cache'), ...more }), wanted);
  assert.deepEqual([await fetch(), await fetch()], [foo.sha256, foo.sha256]);
  const { headers } = server.requests[1];
  assert.deepEqual([headers['if-none-match'], headers.authorization], [`"${foo.sha256}"`, basic('token:')]);
  writeFiles(folder, { 'main.tar.gz': forged.bytes });
  assert.deepEqual([await fetch({ offline: true }), await fetch()], [foo.sha256, forged.sha256]);
  rmSync(join(folder, 'main.tar.gz'));
  await assert.rejects(fetch(), { code: 'no-such-release' });
});

test('neither a login page nor a truncated archive is reused from the cache', async (t) => {
  const bodies = ['<!DOCTYPE html>', foo.bytes.subarray(0, 99), foo.bytes];
  const intercept = ({ url, socket }) =>
    url.endsWith('.gz') &&
    socket.end(Buffer.concat([Buffer.from('HTTP/1.0 200 OK\r\n\r\n'), Buffer.from(bodies.shift())]));
  const options = { mirrors: [(await serveMirror(t, makeMirror(t), { intercept })).url], cache: scratch(t) };
  await assert.rejects(openSource(t, options).fetch(release), { message: /is a web page/ });
  assert.notEqual(await hashFetched(openSource(t, options)), foo.sha256);
  assert.equal(await hashFetched(openSource(t, options)), foo.sha256);
});

test('closing ends a download that is under way', async (t) => {
  const source = openSource(t);
  const { url } = await serve(t, () => source.close());
  await assert.rejects(source.fetch(releaseAt({ kind: 'url', url })), { code: 'source-closed' });
});
