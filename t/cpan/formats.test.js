import assert from 'node:assert/strict';
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { parseChecksums } from '../../src/cpan/fetch/checksums.ts';
import { readIndexRows } from '../../src/cpan/index/parse-index.ts';
import { allNames, findRows, rowsInMemory } from '../../src/cpan/index/rows.ts';
import { formatIndex, writeIndex } from '../../src/cpan/index/write-index.ts';
import { releaseAt } from '../../src/cpan/release-spec.ts';
import { ModmakeError } from '../../src/support/errors.ts';
import { scratch, succeed } from '../support/helpers.js';
import { INDEX, indexText } from '../support/mirror.js';

const SEEDED = { seed: 17, numRuns: 150 };

/** The ways in which people and their tools save text. */
const saving = fc.constantFrom(
  (text) => Buffer.from(text),
  (text) => Buffer.from(text.trimEnd()),
  (text) => Buffer.from(`\n${text}\n\n`),
  (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  (text) => Buffer.from(text.replaceAll('\n', '\r')),
  (text) => Buffer.from(text.replaceAll('\n', ' \n\n  ')),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  (text) => Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
);
const packing = fc.constantFrom(
  (bytes) => bytes,
  gzipSync,
  (bytes) => gzipSync(gzipSync(bytes)),
);

const word = fc.string({ unit: fc.constantFrom(...'aAbZ_0'), minLength: 1, maxLength: 2 });
const moduleName = fc.array(word, { minLength: 1, maxLength: 3 }).map((words) => words.join('::'));
const pathname = fc.constantFrom('A/AU/AUTHOR/A-1.tgz', 'B/BB/BBB/à/B-2.zip', `C/CC/CCC/${'long'.repeat(300)}-3.tgz`);
const row = fc.tuple(moduleName, fc.constantFrom(null, '0', '1.10', 'v1.2.3', '0.01_02'), pathname);
const table = fc.uniqueArray(row, { selector: ([name]) => name, maxLength: 40, size: 'max' });

const read = async (bytes) => rowsInMemory(await readIndexRows(Buffer.from(bytes), 'x'));

test('an index in any order, however it was saved, gives each name its row and no other', () =>
  fc.assert(
    fc.asyncProperty(table, moduleName, saving, packing, async (rows, stranger, save, pack) => {
      const index = await read(pack(save(indexText(rows))));
      for (const [module, version, pathname] of rows)
        assert.deepEqual(findRows(index, module), [{ module, version, pathname }]);
      assert.equal(findRows(index, stranger).length, rows.filter(([name]) => name === stranger).length);
      assert.equal(allNames(index).length, rows.length);
    }),
    SEEDED,
  ));

test('an index that is cut anywhere is refused', () =>
  fc.assert(
    fc.asyncProperty(table, fc.nat(), fc.boolean(), async (rows, place, isPacked) => {
      const text = indexText([...rows, ['Last', '1', 'A/AU/AUTHOR/Last-1.tar.gz']]);
      const whole = isPacked ? gzipSync(text) : Buffer.from(text);
      await assert.rejects(read(whole.subarray(0, place % (whole.length - 1))), { code: 'bad-index' });
    }),
    { ...SEEDED, numRuns: 400 },
  ));

test('an index may have tabs, comments, a fourth field, a Latin-1 header, or no header', async () => {
  const rows = 'Foo\t1.0\tA/AU/AUTHOR/Foo-1.tgz\ta comment\n# Bar 1 x\n';
  for (const header of ['', 'Written-By: Ren\xe9\n  and others\nLine-Count: 1\n\n', 'Line-Count: 0\n']) {
    const index = await read(Buffer.from(header + rows, 'latin1'));
    assert.deepEqual(findRows(index, 'Foo'), [{ module: 'Foo', version: '1.0', pathname: 'A/AU/AUTHOR/Foo-1.tgz' }]);
    assert.deepEqual(allNames(index), ['Foo']);
  }
});

test('a file that is not an index is refused, with the cause', async () => {
  await assert.rejects(read('\n<html>Log in here</html>'), { message: /is a web page/ });
  await assert.rejects(read('File: x\n\nFoo 1 A/F.tgz\nBar 1\n'), { message: /version and path on line 4/ });
  const bomb = Buffer.concat(Array(257).fill(gzipSync(Buffer.alloc(1 << 20))));
  await assert.rejects(read(bomb), { code: 'too-large', message: /unpacked, is larger than the limit of 256 MiB/ });
});

test('an index of too many rows is refused before the rest of it is unpacked', async () => {
  const million = gzipSync('A 1 A.tgz\n'.repeat(1e6), { level: 1 });
  const damagedAtItsEnd = Buffer.concat(Array(10).fill(million)).subarray(0, -9);
  await assert.rejects(read(damagedAtItsEnd), { code: 'too-large', message: /more rows than the limit of 2 million/ });
});

test('the row limit holds for an index that is not packed', async () => {
  await assert.rejects(read('A 1 A.tgz\n'.repeat(2e6 + 1)), { code: 'too-large', message: /more rows/ });
});

const releaseOfRow = ([module, version, pathname]) => ({
  ...releaseAt({ kind: 'mirror', pathname }),
  provides: { [module]: version },
});

test('a written index reads back, and is in the order that perl sorts lower-cased lines', async () => {
  const rows = fc.sample(row, { ...SEEDED, numRuns: 300 });
  const bytes = formatIndex([...rows.map(releaseOfRow), { origin: { kind: 'git', url: 'x' }, provides: { Git: '1' } }]);
  const [index, lastRows] = [await read(bytes), new Map(rows.map((each) => [each[0], each]))];
  assert.equal(allNames(index).length, lastRows.size);
  for (const [module, version, pathname] of lastRows.values()) {
    assert.deepEqual(findRows(index, module), [{ module, version, pathname }]);
  }
  const names = gunzipSync(bytes).toString().split('\n\n')[1].replace(/ .*/g, ' ').toLowerCase();
  assert.equal(succeed(['perl', '-e', 'print sort <>'], { input: names }).stdout, names);
});

test('a version with a space cannot be written to an index', () => {
  assert.throws(() => formatIndex([releaseOfRow(['Foo', '1 2', 'A/F.tgz'])]), { code: 'bad-index' });
});

test('an index is written again only when its rows change', (t) => {
  const releases = [releaseOfRow(['Foo', '1.0', 'A/AU/AUTHOR/Foo-1.0.tar.gz'])];
  const folder = scratch(t, { [INDEX]: formatIndex(releases, new Date(0)) });
  const { ino } = statSync(join(folder, INDEX));
  writeIndex(folder, releases);
  assert.equal(statSync(join(folder, INDEX)).ino, ino);
  writeIndex(folder, []);
  assert.match(gunzipSync(readFileSync(join(folder, INDEX))).toString(), /^Line-Count: +0$/m);
});

const plainly = (checksums) =>
  Object.fromEntries([...checksums].map(([name, fields]) => [name, Object.fromEntries(fields)]));

const signed = (text) => `0&&<<''; # this PGP-signed message is also valid perl
-----BEGIN PGP SIGNED MESSAGE-----\nHash: SHA1\n\n# written on a day\n${text}__END__
-----BEGIN PGP SIGNATURE-----\n\niEYEARECAAYFAl\n-----END PGP SIGNATURE-----\n`;

test("CHECKSUMS are read in each of Data::Dumper's styles, however they were saved", () => {
  const fileName = fc.string({ unit: fc.constantFrom(...`aZ9-._ '"\\#{}$@=>,é☃`), minLength: 1 });
  const fields = fc.dictionary(fc.constantFrom('sha256', 'sha256-ungz', 'size'), fc.constantFrom('12', 'ab0f', ''));
  const lists = fc.sample(fc.dictionary(fileName, fields, { maxKeys: 5 }), SEEDED);
  const script = `my $n = 0; print JSON::PP->new->utf8->encode([map {
    Data::Dumper->new([$_], ['cksum'])->Indent($n % 3)->Useqq($n % 2)->Quotekeys(++$n % 5)->Dump . "\\n"
  } @{ decode_json(join '', <>) }])`;
  const { stdout } = succeed(['perl', '-MData::Dumper', '-MJSON::PP', '-e', script], { input: JSON.stringify(lists) });
  const savings = fc.sample(saving, SEEDED);
  for (const [index, text] of JSON.parse(stdout).entries()) {
    const parsed = parseChecksums(savings[index](index % 4 ? signed(text) : text), 'x');
    assert.deepEqual(plainly(parsed), JSON.parse(JSON.stringify(lists[index])), text);
  }
});

test('CHECKSUMS that hold code or are damaged give a plain error', () => {
  const parse = (text) => parseChecksums(Buffer.from(text), 'x');
  assert.throws(() => parse("$cksum = {\n'a' => { size => length('x') } };"), { message: /plain data on line 2/ });
  assert.throws(() => parse(''), { message: /not a list of checksums/ });
  const whole = signed("$cksum = {\n  'a' => { 'sha256' => 'ab', 'size' => 1 },\n  \"b\" => { isdir => 1 }\n};\n");
  const survives = (place, length, text) => {
    try {
      return parse(whole.slice(0, place) + text + whole.slice(place + length)).size <= 3;
    } catch (error) {
      return error instanceof ModmakeError && error.code === 'bad-checksums';
    }
  };
  fc.assert(fc.property(fc.nat(whole.length), fc.nat(200), fc.string(), survives), { ...SEEDED, numRuns: 1000 });
});
