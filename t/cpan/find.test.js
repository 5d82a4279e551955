import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { isFresh } from '../../src/cpan/fetch/freshness.ts';
import { mirrorConfigFrom } from '../../src/cpan/fetch/mirrors.ts';
import { scratch, writeFiles } from '../support/helpers.js';
import { INDEX, indexText, makeMirror, makeRelease, serve, serveMirror, sha256 } from '../support/mirror.js';
import { basic, filesIn, openSource, pathsAsked, withLogin } from '../support/mirror-client.js';

const FOO = { name: 'Foo::Bar', version: '1.00' };
const FOO_2 = { name: 'Foo::Bar', version: '2.00' };

const nameOf = async (source, module = 'Foo::Bar', range = '0') => (await source.find(module, range)).name;
const mirrorOfRows = (t, rows) => scratch(t, { [INDEX]: gzipSync(indexText(rows)) });

const locations = (options) => mirrorConfigFrom({ env: {}, ...options }).archives.map(({ location }) => location);

test('named mirrors are the only ones, and the public hosts are for when there is none', () => {
  assert.deepEqual(locations({ vendorCache: '/v' }), ['/v', 'https://cpan.metacpan.org/', 'https://backpan.perl.org/']);
  assert.equal(mirrorConfigFrom({ env: {} }).metacpan, 'https://fastapi.metacpan.org/v1/');
  const env = { MODMAKE_MIRROR: 'https://me:a,b@h.invalid/cpan, /my mirror file:///x%20y/\nhttp://i.invalid,' };
  assert.deepEqual(locations({ env }), ['https://h.invalid/cpan/', '/my mirror', '/x y', 'http://i.invalid/']);
  assert.equal(mirrorConfigFrom({ env }).metacpan, undefined);
  assert.deepEqual(locations({ env, mirrors: ['/flag'] }), ['/flag']);
});

test("a mirror's folder may have a comma or a percent sign in its name", (t) => {
  const odd = writeFiles(join(scratch(t), 'a, 100%25'), { x: '' });
  assert.deepEqual(
    [locations({ env: { MODMAKE_MIRROR: odd } }), locations({ mirrors: [`file://${odd}`] })],
    [[odd], [odd]],
  );
});

test('an invalid mirror is refused without showing its password', () => {
  for (const mirror of [
    'ftp://h.invalid/',
    'file://host/x',
    'me:s3cret@h.invalid/cpan',
    'https://me:s3/cret@h.invalid/',
    'https://me:12/s3@h.invalid/',
  ]) {
    assert.throws(
      () => locations({ mirrors: [mirror] }),
      ({ code, message }) => code === 'bad-url' && !/s3/.test(message),
    );
  }
  assert.throws(() => locations({ env: { MODMAKE_MIRROR: ',' } }), { code: 'bad-mirror' });
});

test('a module is found in vendor/cache first, and a range goes on to the next mirrors', async (t) => {
  const [vendor, first, second] = ['0.50', '1.00', '2.00'].map((version) => makeMirror(t, [{ ...FOO, version }]));
  const source = openSource(t, { vendorCache: vendor.folder, mirrors: [first.folder, second.url] });
  assert.deepEqual(await source.find('Foo::Bar', '0'), {
    name: 'Foo-Bar-0.50',
    distribution: 'Foo-Bar',
    origin: { kind: 'mirror', pathname: 'A/AU/AUTHOR/Foo-Bar-0.50.tar.gz' },
    provides: { 'Foo::Bar': '0.50' },
  });
  assert.equal(await nameOf(source, 'Foo::Bar', '0.6'), 'Foo-Bar-1.00');
  assert.equal(await nameOf(source, 'Foo::Bar', '> 0.5, != 1'), 'Foo-Bar-2.00');
  assert.equal((await source.newest('Foo::Bar')).name, 'Foo-Bar-1.00');
  assert.equal(await source.newest('Nothing'), undefined);
  const message = /Foo::Bar 3 or later: the index has 0.50 \(in Foo-Bar-0.50.tar.gz\) and 1.00 .* and 2.00/;
  await assert.rejects(source.find('Foo::Bar', '3'), { code: 'no-such-version', message });
});

function sourceWithOddRows(t) {
  const folder = mirrorOfRows(t, [
    ['Bare', null, 'A/AU/AUTHOR/Bare-1.tar.gz'],
    ['Escape', '1', 'A/../../../Escape-1.tar.gz'],
    ['Many', '1.9', 'A/AU/AUTHOR/Many-1.9.tar.gz'],
    ['Many', '1.10', 'A/AU/AUTHOR/Many-1.10.tar.gz'],
    ['strict', '1.12', 'P/PE/PERL/perl-5.36.0.tar.gz'],
  ]);
  return { folder, source: openSource(t, { mirrors: [folder] }) };
}

test('an index row without a version meets only the range 0', async (t) => {
  const { source } = sourceWithOddRows(t);
  assert.deepEqual((await source.find('Bare', '0')).provides, { Bare: null });
  await assert.rejects(source.find('Bare', '0.1'), { code: 'no-such-version', message: /has no version/ });
});

test('an index row whose path leads outside the mirror is refused', async (t) => {
  const { folder, source } = sourceWithOddRows(t);
  await assert.rejects(source.find('Escape', '0'), { code: 'bad-pathname', file: `the index of ${folder}` });
});

test('of several index rows for a module, the highest version in the range is taken', async (t) => {
  const { source } = sourceWithOddRows(t);
  assert.deepEqual([await nameOf(source, 'Many'), await nameOf(source, 'Many', '< 1.5')], ['Many-1.9', 'Many-1.10']);
});

test('an index row that points to a perl release means a core module', async (t) => {
  const { source } = sourceWithOddRows(t);
  assert.deepEqual([await source.find('strict', '0'), await source.find('strict', '9')], ['core', 'core']);
});

test('a mistyped or wrongly capitalised module name gets a suggestion', async (t) => {
  const { folder } = makeMirror(t, [FOO, { name: 'Foo::Baz' }, { name: 'Try::Tiny' }]);
  const source = openSource(t, { mirrors: [folder, scratch(t)] });
  for (const [asked, meant] of Object.entries({
    'foo::baz': 'Foo::Baz',
    'Foo::Bra': 'Foo::Bar',
    TryTiny: 'Try::Tiny',
  })) {
    await assert.rejects(source.find(asked, '0'), { code: 'unknown-module', hint: `did you mean ${meant}?` });
  }
  await assert.rejects(source.find('Other', '0'), {
    message: /\(which has no modules\/02packages/,
    hint: /check the name/,
  });
});

test('a mirror folder that does not exist is refused', async (t) => {
  const folder = scratch(t);
  await assert.rejects(openSource(t, { mirrors: [join(folder, 'typo')] }).find('Foo', '0'), { code: 'bad-mirror' });
});

test('a row left on an old release is followed only if the new release lacks the package', async (t) => {
  const { folder } = makeMirror(t, [
    { ...FOO, provides: { 'Foo::Bar': '1.00', 'Foo::Kept': '1.00', 'Foo::Dropped': '1.00' } },
    { ...FOO_2, files: { 'lib/Foo/Kept.pm': 'package Foo::Kept;\n1;\n' } },
  ]);
  const source = openSource(t, { mirrors: [folder] });
  const { name, provides } = await source.find('Foo::Kept', '0');
  assert.deepEqual([name, provides], ['Foo-Bar-2.00', { 'Foo::Bar': '2.00', 'Foo::Kept': null }]);
  assert.equal(await nameOf(source, 'Foo::Kept', '1'), 'Foo-Bar-1.00');
  assert.equal(await nameOf(source, 'Foo::Dropped'), 'Foo-Bar-1.00');
  assert.equal((await source.newest('Foo::Dropped')).name, 'Foo-Bar-2.00');
});

test('a kept index is revalidated once a run, replaced when it changes, and used offline', async (t) => {
  const mirror = makeMirror(t, [FOO]);
  const server = await serveMirror(t, mirror);
  const options = { mirrors: [withLogin(server.url, 'me:s3cret')], cache: scratch(t) };
  await assert.rejects(openSource(t, { ...options, offline: true }).find('Foo::Bar', '0'), {
    hint: /without --offline/,
  });
  assert.equal(await nameOf(openSource(t, options)), 'Foo-Bar-1.00');
  const again = openSource(t, options);
  await Promise.all([nameOf(again), nameOf(again), assert.rejects(again.find('Other', '0'))]);
  const etag = `"${sha256(readFileSync(join(mirror.folder, INDEX)))}"`;
  const sent = server.requests.splice(0).map(({ headers }) => [headers['if-none-match'], headers.authorization]);
  assert.deepEqual(sent, [
    [undefined, basic('me:s3cret')],
    [etag, basic('me:s3cret')],
  ]);

  mirror.add(FOO_2);
  assert.equal(await nameOf(openSource(t, { ...options, offline: true })), 'Foo-Bar-1.00');
  assert.deepEqual(pathsAsked(server), []);
  assert.equal(await nameOf(openSource(t, options)), 'Foo-Bar-2.00');
  assert.equal(filesIn(options.cache).length, 2);
  for (const path of filesIn(options.cache)) assert.doesNotMatch(path + readFileSync(path), /s3cret/);
});

test('an index that has not changed for long is used without revalidation, until it lacks something', async (t) => {
  const mirror = makeMirror(t, [FOO]);
  const lastModified = new Date(1e12).toUTCString();
  const server = await serveMirror(t, mirror, {
    intercept: (_, response) => void response.setHeader('last-modified', lastModified),
  });
  const options = { mirrors: [server.url], cache: scratch(t) };
  await nameOf(openSource(t, options));
  mirror.add(FOO_2);
  assert.equal(await nameOf(openSource(t, options)), 'Foo-Bar-1.00');
  assert.equal(server.requests.length, 1);
  assert.equal(await nameOf(openSource(t, options), 'Foo::Bar', '2'), 'Foo-Bar-2.00');
  assert.equal(server.requests[1].headers['if-modified-since'], lastModified);
  mirror.add({ ...FOO, version: '3.00' });
  assert.equal((await openSource(t, options).newest('Foo::Bar')).name, 'Foo-Bar-3.00');
  mirror.add({ ...FOO, version: '4.00' });
  assert.equal(await nameOf(openSource(t, { ...options, refresh: true })), 'Foo-Bar-4.00');
});

test("a cached index is fresh for the server's max-age or a tenth of its age, five minutes at most", () => {
  const freshAt = (validators, ...seconds) => seconds.map((each) => isFresh(validators, 1e12, 1e12 + each * 1000));
  const aged = (seconds) => ({ lastModified: new Date(1e12 - seconds * 1000).toUTCString() });
  assert.deepEqual(freshAt(aged(100), -1, 9, 11), [false, true, false]);
  assert.deepEqual(freshAt(aged(1e6), 299, 301), [true, false]);
  assert.deepEqual(freshAt({ ...aged(1e6), maxAge: 20 }, 19, 21), [true, false]);
  assert.deepEqual(freshAt({ etag: 'x' }, 0), [false]);
});

test("a folder mirror's large index is cached, and read again if it changes or the cache is damaged", async (t) => {
  const rowsFor = (version) =>
    Array.from({ length: 2000 }, (_, index) => [`M${index}`, version, `A/AU/AUTHOR/M${index}-${version}.tar.gz`]);
  const plain = INDEX.replace('.gz', '');
  const options = { mirrors: [scratch(t, { [plain]: indexText(rowsFor('1.0')) })], cache: scratch(t) };
  const keptRows = () => filesIn(options.cache).find((path) => path.endsWith('.rows'));
  const lookUp = (source = openSource(t, options)) => Promise.all([nameOf(source, 'M7'), nameOf(source, 'M1999')]);
  await lookUp();
  const { ino, size } = statSync(keptRows());
  assert.deepEqual(await lookUp(), ['M7-1.0', 'M1999-1.0']);
  assert.equal(statSync(keptRows()).ino, ino);

  const harms = [(path) => truncateSync(path, 999), (path) => writeFileSync(path, Buffer.alloc(size)), rmSync];
  for (const harm of harms) {
    harm(keptRows());
    assert.deepEqual(await lookUp(), ['M7-1.0', 'M1999-1.0']);
    assert.ok(existsSync(keptRows()) && readFileSync(keptRows()).includes('M1999 '));
  }
  writeFiles(options.mirrors[0], { [plain]: indexText(rowsFor('2.0')) });
  assert.deepEqual(await lookUp(), ['M7-2.0', 'M1999-2.0']);
});

test('MetaCPAN is asked for a version that the index lacks, and its answer is checked', async (t) => {
  const old = makeRelease({ ...FOO, provides: { 'Foo::Bar': '0.90' } });
  const backpan = await serveMirror(t, makeMirror(t, [old]));
  const good = {
    download_url: `${backpan.url}authors/id/${old.pathname}`,
    version: '1.00',
    checksum_sha256: old.sha256,
  };
  let answer = good;
  const metacpan = await serve(t, (_, response) => response.writeHead(answer ? 200 : 404).end(JSON.stringify(answer)));
  const env = { MODMAKE_METACPAN: `${metacpan.url}v1` };
  const options = { mirrors: [makeMirror(t, [FOO_2]).folder], env, cache: scratch(t) };
  const find = (range, more) => openSource(t, { ...options, ...more }).find('Foo::Bar', range);

  const origin = { kind: 'mirror', pathname: old.pathname, upstream: { url: good.download_url, sha256: old.sha256 } };
  const release = { name: old.name, distribution: 'Foo-Bar', origin, provides: old.provides };
  assert.deepEqual(await find('0.5, < 2, >= 0.1, < 3'), release);
  assert.deepEqual(await find('0.5, < 2', { offline: true }), release);
  await find('0.5, == 0.90');
  await find('1');
  const questions = ['>=0.5,<2', '==0.90'].map((range) => `/v1/download_url/Foo::Bar?version=${range}`);
  assert.deepEqual(pathsAsked(metacpan).map(decodeURIComponent), questions);

  await assert.rejects(find('== 1.00'), { code: 'no-such-version' });
  const faults = {
    'no-such-version': undefined,
    'checksum-mismatch': { ...good, checksum_sha256: sha256('other') },
    'bad-answer': { download_url: 7 },
    'bad-pathname': { download_url: `${backpan.url}authors/id/A/..%2F..%2Fx.tar.gz` },
    'no-such-release': { download_url: `file:///authors/id/${old.pathname}` },
  };
  for (const [code, fault] of Object.entries(faults)) {
    answer = fault;
    await assert.rejects(find('< 2'), { code });
  }
});
