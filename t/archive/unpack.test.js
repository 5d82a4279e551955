import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { isArchiveName } from '../../src/archive/names.ts';
import { unpackArchive } from '../../src/archive/unpack.ts';
import { needs, scratch, succeed } from '../support/helpers.js';
import { assertRefused, link, member, tarOf, unpackBytes } from '../support/tar-bytes.js';

const LONG_NAME = `lib/${'Deep/'.repeat(30)}Name.pm`;
const hasZip = needs('zip', ['zip', '-v']);

function sampleTree(t) {
  const folder = scratch(t, {
    'Foo-1.0/Makefile.PL': 'print 1;\n',
    'Foo-1.0/bin/tool': '#!perl\n',
    'Foo-1.0/empty': '',
    'Foo-1.0/with space/ü$#.txt': 'odd\n',
    'Foo-1.0/big': 'abcdefghij'.repeat(100_000),
    [`Foo-1.0/${LONG_NAME}`]: '1;\n',
  });
  fs.chmodSync(join(folder, 'Foo-1.0/bin/tool'), 0o755);
  fs.chmodSync(join(folder, 'Foo-1.0/empty'), 0o444);
  fs.symlinkSync('../Makefile.PL', join(folder, 'Foo-1.0/bin/link'));
  for (const name of ['.', ...fs.readdirSync(folder, { recursive: true })]) {
    fs.utimesSync(join(folder, name), 1_500_000_000, 1_500_000_000);
  }
  return folder;
}

function describeTree(folder) {
  return fs
    .readdirSync(folder, { recursive: true })
    .sort()
    .map((name) => {
      const path = join(folder, name);
      const status = fs.lstatSync(path);
      if (status.isSymbolicLink()) return [name, fs.readlinkSync(path)];
      return [name, status.mode, status.mtimeMs, status.isFile() && fs.readFileSync(path, 'latin1')];
    });
}

const FORMATS = [
  ['tar', ['tar', '-cf'], {}],
  ['pax', ['tar', '--format=pax', '-cf'], {}],
  ['ustar', ['tar', '--format=ustar', '-cf'], {}],
  ['gzip', ['tar', '-czf'], {}],
  ['bzip2', ['tar', '-cjf'], needs('bzip2', ['bzip2', '--help'])],
  ['xz', ['tar', '-cJf'], needs('xz-utils', ['xz', '--version'])],
  ['zip', ['zip', '-qry'], hasZip],
];

for (const [name, command, options] of FORMATS) {
  test(`${name} is known by its content, unpacks whole, and is refused when cut short`, options, async (t) => {
    const folder = sampleTree(t);
    succeed([...command, 'named.wrongly', 'Foo-1.0'], { cwd: folder });
    const top = await unpackArchive(join(folder, 'named.wrongly'), join(folder, 'out'));
    assert.equal(top, join(folder, 'out/Foo-1.0'));
    assert.deepEqual(describeTree(top), describeTree(join(folder, 'Foo-1.0')));

    const bytes = fs.readFileSync(join(folder, 'named.wrongly'));
    await assertRefused(t, bytes.subarray(0, bytes.length >> 1), 'damaged-archive', /damaged/);
  });
}

test('archive names', () => {
  const names = ['a.tar', 'a.tar.gz', 'a.TGZ', 'a.tar.bz2', 'a.tar.xz', 'a.zip', 'a.gz', 'Foo-1.0', 'a.tar.gz/b'];
  assert.deepEqual(names.filter(isArchiveName), names.slice(0, 6));
});

test('the top folder is the only one, leaving aside the files that macOS adds', async (t) => {
  assert.match(await unpackBytes(t, tarOf({ path: './Makefile.PL' }, { path: './lib/A.pm' })), /\/out$/);
  assert.match(await unpackBytes(t, tarOf({ path: 'Makefile.PL' })), /\/out$/);
  assert.match(await unpackBytes(t, tarOf({ path: '._A' }, { path: '__MACOSX/x' }, { path: './A/b' })), /\/out\/A$/);
});

test('owners and set-id bits are dropped, and folders stay writable', async (t) => {
  const folder = { path: 'A/', type: 'Directory', mode: 0o555 };
  const top = await unpackBytes(t, tarOf(folder, { path: 'A/x', mode: 0o6700, uid: 4321, gid: 4321 }));
  const status = fs.statSync(join(top, 'x'));
  assert.deepEqual([status.mode & 0o7777, status.uid], [0o700, process.getuid()]);
  assert.equal(fs.statSync(top).mode & 0o700, 0o700);
});

test('hard links work, a later entry replaces an earlier one, and a link loop is harmless', async (t) => {
  const hardLink = { path: 'A/y', type: 'Link', linkpath: 'A/x' };
  const members = [{ path: 'A/x', data: 'old' }, hardLink, { path: 'A/x', data: 'new' }, link('A/loop', 'loop')];
  const top = await unpackBytes(t, tarOf(...members));
  assert.equal(fs.readFileSync(join(top, 'x'), 'utf8'), 'new');
  assert.equal(fs.readFileSync(join(top, 'y'), 'utf8'), 'old');
});

test('a name that is not UTF-8 keeps its bytes', async (t) => {
  const folder = scratch(t, { 'A/x': '' });
  fs.renameSync(join(folder, 'A/x'), Buffer.from(`${folder}/A/caf\xe9`, 'latin1'));
  succeed(['tar', '-czf', 'a.tgz', 'A'], { cwd: folder });
  const top = await unpackArchive(join(folder, 'a.tgz'), join(folder, 'out'));
  assert.deepEqual(fs.readdirSync(top, 'latin1'), ['caf\xe9']);
});

test('an archive too large to hold in memory unpacks too', async (t) => {
  const data = Buffer.alloc(33 * 1024 * 1024, 'x');
  const top = await unpackBytes(t, tarOf({ path: 'A/big', data }, { path: 'A/last', data: 'end' }));
  assert.ok(fs.readFileSync(join(top, 'big')).equals(data));
  assert.equal(fs.readFileSync(join(top, 'last'), 'utf8'), 'end');
});

const REFUSALS = [
  ['a path through ..', [{ path: 'A/../../x' }], 'unsafe-archive', /leads outside/],
  ['a link through ..', [link('A/l', '../../x')], 'unsafe-archive', /"A\/l" is a link that leads outside/],
  ['links that leave only together', [link('A/up', '..'), link('A/l', 'up/..')], 'unsafe-archive', /"A\/l"/],
  [
    'a file behind a link',
    [link('A/l', '.'), { path: 'A/l/x' }],
    'unsafe-archive',
    /a symbolic link in place of a parent folder/,
  ],
  ['a link in place of a folder', [{ path: 'A/l/x' }, link('A/l', '.')], 'unsafe-archive', /both a folder/],
  ['a hard link to outside', [{ path: 'l', type: 'Link', linkpath: '../archive' }], 'unsafe-archive', /outside/],
  [
    'a hard link to nothing',
    [{ path: 'l', type: 'Link', linkpath: 'x' }],
    'damaged-archive',
    /does not point to a file/,
  ],
  ['a pipe', [{ path: 'A/p', type: 'FIFO' }], 'unsupported-archive', /pipe/],
  ['a huge file, by its header', [{ path: 'A/x', size: 2 ** 31 }], 'too-large', /1 GiB/],
  ['no entries', [], 'empty-archive', /empty/],
];

for (const [name, members, code, message] of REFUSALS) {
  test(`refuses ${name}`, (t) => assertRefused(t, gzipSync(tarOf(...members)), code, message));
}

test('refuses absolute paths and links', async (t) => {
  const outside = scratch(t);
  await assertRefused(t, tarOf({ path: `${outside}/x` }), 'unsafe-archive', /leads outside/);
  await assertRefused(t, tarOf(link('l', outside)), 'unsafe-archive', /leads outside/);
  assert.deepEqual(fs.readdirSync(outside), []);
});

test('refuses too many entries', async (t) => {
  await assertRefused(t, Buffer.alloc(512 * 100_001, member({ path: 'x' })), 'too-large', /100000 entries/);
});

test('refuses damage that only a checksum or a missing end shows', async (t) => {
  const plain = tarOf({ path: 'A/x', data: 'text' }, { path: 'A/y' });
  await assertRefused(t, plain.subarray(0, 1024), 'damaged-archive', /ends too soon/);
  await assertRefused(t, Buffer.from(plain).fill('z', 1024, 1030), 'damaged-archive', /header/);
  const packed = gzipSync(plain);
  packed[packed.length - 6] ^= 1;
  await assertRefused(t, packed, 'damaged-archive', /data check/);
});

test('refuses a zip with a wrong checksum or a path through ..', hasZip, async (t) => {
  const folder = scratch(t, { 'xx/file': 'some text' });
  succeed(['zip', '-q0', 'a.zip', 'xx/file'], { cwd: folder });
  const edited = (from, to) =>
    Buffer.from(fs.readFileSync(join(folder, 'a.zip'), 'latin1').replaceAll(from, to), 'latin1');
  await assertRefused(t, edited('some text', 'same text'), 'damaged-archive', /checksum/);
  await assertRefused(t, edited('xx/file', '../file'), 'unsafe-archive', /leads outside/);
});

test('says when a file is no archive', async (t) => {
  const page = '<html>Not found</html>';
  for (const bytes of ['', page, page.repeat(100), gzipSync(page.repeat(100))]) {
    await assertRefused(t, bytes, 'not-an-archive', /not a tar or zip/);
  }
});

test('names the decompressor that is missing', async (t) => {
  const { PATH } = process.env;
  t.after(() => Object.assign(process.env, { PATH }));
  process.env.PATH = scratch(t);
  await assertRefused(t, Buffer.from('\xfd7zXZ\0', 'latin1'), 'missing-tool', /needs the program xz/);
});

test('leaves a folder that is in use alone', async (t) => {
  const folder = scratch(t, { archive: tarOf({ path: 'mine' }), 'out/mine': 'kept' });
  await assert.rejects(unpackArchive(join(folder, 'archive'), join(folder, 'out')), { code: 'folder-in-use' });
  assert.equal(fs.readFileSync(join(folder, 'out/mine'), 'utf8'), 'kept');
});
