import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { TarReader } from '../../src/archive/read-tar.ts';
import { unpackArchive } from '../../src/archive/unpack.ts';
import { distribution } from '../support/distributions.js';
import { scratch, succeed } from '../support/helpers.js';
import { assertRefused, member, tarOf, unpackBytes } from '../support/tar-bytes.js';

const textOf = (top, name) => fs.readFileSync(join(top, name), 'utf8');

/** Edits a member's header, and puts in the checksum that `byteAt` gives. */
function edited(bytes, edit, byteAt = (index) => bytes[index]) {
  edit(bytes);
  bytes.fill(' ', 148, 156);
  const sum = Array.from({ length: 512 }, (_, index) => byteAt(index)).reduce((left, right) => left + right);
  bytes.write(`${sum.toString(8).padStart(6, '0')}\0`, 148);
  return bytes;
}

for (const format of ['gnu', 'oldgnu', 'pax']) {
  test(`${format}: long paths unpack wherever their slashes fall, and whatever they hold`, async (t) => {
    const folders = [96, 97, 98].map((length) => `A/${'d'.repeat(length)}`);
    const files = folders.flatMap((name) => [
      [`${name}/full`, 'text'],
      [`${name}/empty`, ''],
      [`${name}/two\nlines`, '2'],
    ]);
    const folder = scratch(t, Object.fromEntries(files));
    succeed(['tar', `--format=${format}`, '-czf', 'a.tgz', 'A'], { cwd: folder });
    await unpackArchive(join(folder, 'a.tgz'), join(folder, 'out'));
    for (const [name, text] of files) assert.equal(textOf(folder, `out/${name}`), text);
  });
}

test("the listings of folders in GNU's incremental archives are passed over", async (t) => {
  const folder = scratch(t, { 'A/lib/x': 'text' });
  succeed(['tar', '--incremental', '--label=volume', '-cf', 'a.tar', 'A'], { cwd: folder });
  assert.equal(textOf(await unpackArchive(join(folder, 'a.tar'), join(folder, 'out')), 'lib/x'), 'text');
});

test('headers of old tars: signed checksums, spaces in numbers, base 256, and folders marked by a slash', async (t) => {
  const signed = member({ path: 'A/x', data: 'signed' });
  edited(
    signed,
    () => signed.write('A/é'),
    (index) => signed.readInt8(index),
  );
  const spaced = edited(member({ path: 'A/y', data: 'spaced' }), (bytes) => bytes.write('          6 ', 124));
  const binary = edited(member({ path: 'A/z', data: 'binary' }), (bytes) => {
    bytes.write('800000000000000000000006', 124, 'hex');
  });
  const folder = edited(member({ path: 'A/d/' }), (bytes) => bytes.fill(0, 156, 157));
  const top = await unpackBytes(t, Buffer.concat([signed, spaced, binary, folder, tarOf()]));
  assert.deepEqual([textOf(top, 'é'), textOf(top, 'y'), textOf(top, 'z')], ['signed', 'spaced', 'binary']);
  assert.deepEqual(fs.readdirSync(join(top, 'd')), []);
});

test('the end marker may be short, and may be missing where gzip vouches for the rest', async (t) => {
  const whole = tarOf({ path: 'A/x', data: 'text' });
  const cuts = [1025, 1124, 1536, 1600].map((length) => whole.subarray(0, length));
  for (const bytes of [...cuts, ...[...cuts, whole.subarray(0, 516)].map((cut) => gzipSync(cut))]) {
    assert.equal(textOf(await unpackBytes(t, bytes), 'x'), 'text');
  }
  const two = tarOf({ path: 'A/x', data: 'text' }, { path: 'A/y' });
  for (const length of [514, 1100]) {
    await assertRefused(t, gzipSync(two.subarray(0, length)), 'damaged-archive', /ends too soon/);
  }
});

test('junk may follow the gzip stream, which may have several members and a name', async (t) => {
  const folder = scratch(t, { 'a.tar': tarOf({ path: 'A/x', data: 'text' }) });
  const plain = fs.readFileSync(join(folder, 'a.tar'));
  succeed(['gzip', 'a.tar'], { cwd: folder });
  const named = fs.readFileSync(join(folder, 'a.tar.gz'));
  const inTwo = Buffer.concat([gzipSync(plain.subarray(0, 514)), gzipSync(plain.subarray(514))]);
  for (const junk of ['', '\n', '\x1f', '<html></html>', '\0\0\0junk', 'x'.repeat(600_000)]) {
    for (const packed of [named, inTwo]) {
      assert.equal(textOf(await unpackBytes(t, Buffer.concat([packed, Buffer.from(junk)])), 'x'), 'text');
    }
  }
  named[named.length - 6] ^= 1;
  await assertRefused(t, Buffer.concat([named, Buffer.from('junk')]), 'damaged-archive', /data check/);
  await assertRefused(t, inTwo.subarray(0, -3), 'damaged-archive', /ends too soon/);
});

test('a pax header that cannot be read is damage', async (t) => {
  for (const data of ['0 path=x\n', 'path=x\n', '11 size=-1\n']) {
    const bytes = tarOf({ path: 'pax', type: 'ExtendedHeader', data }, { path: 'A/x' });
    await assertRefused(t, bytes, 'damaged-archive', /extended header/);
  }
});

test('how the bytes are cut into chunks makes no difference', () => {
  const sizes = fc.array(fc.constantFrom(0, 1, 511, 512, 513, 1500), { minLength: 1, maxLength: 5 });
  const property = fc.property(sizes, fc.integer({ min: 1, max: 1100 }), (lengths, step) => {
    const files = lengths.map((length, index) => ({ path: `A/${index}`, data: `${index}`.repeat(length) }));
    const longName = (path) => ({ path: '././@LongLink', type: 'NextFileHasLongPath', data: `${path}\0` });
    const bytes = tarOf(...files.flatMap(({ path, data }) => [longName(path), { path: 'cut', data }]));
    const seen = [];
    const reader = new TarReader({
      begin: ({ path }) => seen.push({ path, data: '' }),
      add: (piece) => Object.assign(seen.at(-1), { data: seen.at(-1).data + piece }),
    });
    for (let start = 0; start < bytes.length; start += step) reader.push(bytes.subarray(start, start + step));
    reader.end(false);
    assert.deepEqual(seen, files);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test("a Mac's ._ files are not sources, in a folder or an archive", (t) => {
  const names = ['._Makefile.PL', '._Foo.xs', '._helper.c', '._Top.pm', 'lib/._Foo.pm', 'lib/._gen.PL'];
  const dist = distribution(t, {
    'Makefile.PL': "use ExtUtils::MakeMaker; WriteMakefile(NAME => 'Foo', VERSION => 1);",
    'lib/Foo.pm': '1;',
    ...Object.fromEntries(names.map((name) => [name, '\0\x05\x16\x07\0\x02\0\0Mac OS X'])),
  });
  succeed(['tar', '-czf', '../Foo.tgz', '.'], { cwd: dist.source });
  for (const source of ['../Foo.tgz', '.']) {
    dist.install([source]);
    const modules = fs.readdirSync(dist.base, { recursive: true }).filter((path) => /\.pm$|\._/.test(path));
    assert.deepEqual(modules, ['lib/perl5/Foo.pm']);
  }
});
