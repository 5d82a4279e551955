import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { Lockfile } from '../../src/application/lockfile/lockfile.ts';
import { originOf, pathnameOf } from '../../src/application/lockfile/pathnames.ts';
import { formatSnapshot, parseSnapshot } from '../../src/application/lockfile/snapshot.ts';
import { withLockfile } from '../../src/application/lockfile/staged-files.ts';
import { formatSums, parseSums } from '../../src/application/lockfile/sums.ts';
import { ModmakeError } from '../../src/support/errors.ts';
import { needs, scratch, succeed } from '../support/helpers.js';

const [SNAPSHOT, SUMS] = ['cpanfile.snapshot', 'cpanfile.sums'].map((name) =>
  readFileSync(join(import.meta.dirname, 'samples', name), 'utf8'),
);
const PATHS = { snapshot: 'cpanfile.snapshot', sums: 'cpanfile.sums' };
const lockOf = (snapshot, sums = '') =>
  Lockfile.from(PATHS, { snapshot: Buffer.from(snapshot), sums: Buffer.from(sums) });

const AS_SAVED = {
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  CR: (text) => text.replaceAll('\n', '\r'),
  'a byte-order mark': (text) => `\ufeff${text}`,
  'UTF-16': (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  'blank lines': (text) => `\n${text.replaceAll('\n', '\n\n')}`,
  'trailing spaces': (text) => text.replaceAll('\n', ' \t\n'),
  tabs: (text) => text.replaceAll('  ', '\t'),
  'no last line end': (text) => text.trimEnd(),
  'a comment in Latin-1': (text) => Buffer.from(`${text}# café\n`, 'latin1'),
};

const names = fc.stringMatching(/^[A-Za-z]\w{0,4}(::\w{1,3}){0,2}$/);
const versions = fc.stringMatching(/^([1-9]\.\d{1,3}|v[1-9]\.\d\.\d)$/);
const ranges = fc.oneof(
  versions,
  fc.constant('0'),
  versions.map((version) => `== ${version}`),
);
const table = (values) => fc.dictionary(names, values, { maxKeys: 4, noNullPrototype: true });
const snapshots = fc
  .uniqueArray(
    fc.record({
      name: fc.stringMatching(/^[A-Za-z][\w-]{0,4}-\d(\.\d)?$/),
      provides: table(fc.option(versions)),
      requirements: table(ranges),
    }),
    { selector: ({ name }) => name, maxLength: 6 },
  )
  .map((entries) => entries.map((entry) => ({ ...entry, pathname: `A/AU/AUTHOR/${entry.name}.tar.gz` })));

test('the sample lockfile and checksums are read, and written back byte for byte', () => {
  const lock = lockOf(SNAPSHOT, SUMS);
  assert.deepEqual(lock.entries[0], {
    name: 'Demo-Words-1.20_01',
    pathname: 'A/AU/AUTHOR/modules/Demo-Words-1.20_01.tgz',
    provides: { 'Demo::Words': '1.20_01', 'Demo::Words::List': null },
    requirements: {
      'ExtUtils::MakeMaker': '0',
      'Text::Wrap': '>= 2001, < 9999, != 2005',
      perl: '5.008001',
      shout: '== v0.4.10',
    },
  });
  assert.deepEqual(lock.release(lock.entries[3]).origin, {
    kind: 'git',
    url: 'ssh://git@example.invalid/tracked.git',
    commit: '0123456789abcdef0123456789abcdef01234567',
    ref: 'topic/a@b',
  });
  assert.equal(lock.release(lock.entries[1]).sha256, SUMS.slice(0, 64));
  for (const { pathname } of lock.entries) assert.equal(pathnameOf(originOf(pathname)), pathname);
  assert.equal(formatSnapshot(lock.entries.toReversed()), SNAPSHOT);
  assert.equal(formatSums(lock.sums), SUMS);
});

test('a lock reads the same however it was saved, and is then not rewritten', () => {
  const clean = lockOf(SNAPSHOT, SUMS);
  for (const [form, save] of Object.entries(AS_SAVED)) {
    const saved = { cpanfile: undefined, snapshot: Buffer.from(save(SNAPSHOT)), sums: Buffer.from(save(SUMS)) };
    const lock = Lockfile.from(PATHS, saved);
    assert.deepEqual([lock.entries, lock.sums], [clean.entries, clean.sums], form);
    assert.deepEqual(withLockfile(saved, lock, clean), saved, form);
  }
});

test('a damaged lock is refused with its line and cause', () => {
  const cases = [
    ['', 1, /empty/],
    ['{"modules": {}}\n', 1, /not a snapshot/],
    [SNAPSHOT.replace('version 1.0', 'version 2.0'), 1, /version 2\.0/],
    [SNAPSHOT.replace('  Empty', '<<<<<<< HEAD\n  Empty'), 13, /merge/],
    [SNAPSHOT.replace(/ {4}pathname: .*Empty.*\n/, ''), 13, /cannot read "Empty-0\.1"/],
    [SNAPSHOT.replace('perl 5.008001', 'perl new'), 11, /'new' is not a range/],
    [SNAPSHOT.replace('  Empty-0.1', '  ../Empty-0.1'), 13, /cannot read/],
    [SNAPSHOT.slice(0, SNAPSHOT.indexOf('\n      Demo::Words::List')), 6, /ends in the middle of Demo-Words/],
  ];
  for (const [text, line, message] of cases) assert.throws(() => lockOf(text), { code: 'bad-snapshot', line, message });
  for (const path of ['../../x.tar.gz', '/etc/x.tar.gz', 'A/AU/AUTHOR/../../../../x.tar.gz']) {
    assert.throws(() => lockOf(SNAPSHOT.replace('B/BE/BEN/shout-v0.4.10.tar.gz', path)), { code: 'bad-pathname' });
  }
});

test('a damaged cpanfile.sums is refused with its line', () => {
  assert.throws(() => parseSums(SUMS.slice(32), 'f'), { code: 'bad-sums', line: 1 });
  const rival = `${'0'.repeat(64)}  A/AU/AUTHOR/Empty-0.1.tar.gz\n`;
  assert.throws(() => parseSums(SUMS + rival, 'f'), { line: 4, message: /two different hashes/ });
});

test('sha256sum checks our sums, and we read each form of its own', (t) => {
  const paths = ['A/AU/AUTHOR/a b.tgz', 'A/AU/AUTHOR/c\\d.tgz'];
  const cwd = scratch(t, Object.fromEntries(paths.map((path) => [path, path])));
  const written = succeed(['sha256sum', ...paths], { cwd }).stdout;
  const sums = parseSums(written, 'f');
  assert.deepEqual([...sums.keys()], paths);
  assert.equal(formatSums(sums), written);
  for (const flag of ['--binary', '--tag']) {
    assert.deepEqual(
      parseSums(succeed(['sha256sum', flag, ...paths.map((path) => `./${path}`)], { cwd }).stdout),
      sums,
    );
  }
});

test('any snapshot survives writing and reading', () => {
  const byName = (left, right) => (left.name < right.name ? -1 : 1);
  const survives = (entries) => assert.deepEqual(parseSnapshot(formatSnapshot(entries), 'f'), entries.toSorted(byName));
  fc.assert(fc.property(snapshots, survives), { seed: 14, numRuns: 60 });
});

test('a randomly damaged lockfile is either read or refused with a ModmakeError', () => {
  const damaged = fc.property(fc.nat(SNAPSHOT.length), fc.nat(40), fc.string(), (at, length, noise) => {
    const spoil = (text) => text.slice(0, at % text.length) + noise + text.slice((at % text.length) + length);
    try {
      const lock = lockOf(spoil(SNAPSHOT), at % 2 ? spoil(SUMS) : SUMS);
      assert.equal(parseSnapshot(formatSnapshot(lock.entries), 'f').length, lock.entries.length);
    } catch (error) {
      assert.ok(error instanceof ModmakeError, error.stack);
    }
  });
  fc.assert(damaged, { seed: 14, numRuns: 300 });
});

test('Carton reads our snapshots and writes the same bytes', needs('carton', ['perl', '-MCarton', '-e1']), (t) => {
  const texts = [SNAPSHOT, ...fc.sample(snapshots, { seed: 17, numRuns: 20 }).map(formatSnapshot)];
  const odd = {
    name: 'Odd-1',
    pathname: 'A/AU/AUTHOR/Odd-1.tgz',
    provides: { "a'b": '1', Odd: 'x' },
    requirements: {},
  };
  texts.push(formatSnapshot([odd]));
  const cwd = scratch(t, { ...texts });
  const resave = 'for (@ARGV) { my $s = Carton::Snapshot->new(path => $_); $s->load; $s->path("$_.out"); $s->save }';
  succeed(['perl', '-MCarton::Snapshot', '-e', resave, ...Object.keys(texts)], { cwd });
  for (const [index, text] of texts.entries()) assert.equal(readFileSync(join(cwd, `${index}.out`), 'utf8'), text);
});
