import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { checkManifest, findMissingManifestFiles, skippedFiles, updateManifest } from '../../src/release/manifest.ts';
import { scratch, succeed } from '../support/helpers.js';

const fs = new NodeFileSystem();
const emptyFiles = (names) => Object.fromEntries(names.map((name) => [name, '']));
const manifestIn = (folder) => readFileSync(join(folder, 'MANIFEST'), 'utf8');

function askStock(cwd, expression) {
  const argv = ['perl', '-MExtUtils::Manifest=skipcheck,maniread', '-le', `print for sort(+${expression})`];
  return succeed(argv, { cwd }).stdout.split('\n').slice(0, -1);
}

test('the kit check names what is missing, however MANIFEST was saved', (t) => {
  const text = "# heading\n\nhere\tcomment\n./also\n'a b'  it's quoted\ngone\nlib";
  for (const MANIFEST of [text, `\ufeff${text.replaceAll('\n', '\r\n')}`, Buffer.from(`\ufeff${text}`, 'utf16le')]) {
    const folder = scratch(t, { MANIFEST, ...emptyFiles(['here', 'also', 'a b', 'lib/x']) });
    assert.deepEqual(findMissingManifestFiles(fs, folder), ['gone', 'lib']);
  }
});

test('there is no kit check without a MANIFEST', (t) => {
  assert.equal(findMissingManifestFiles(fs, scratch(t)), undefined);
});

test('a new MANIFEST lists itself, and ExtUtils::Manifest reads its odd names', (t) => {
  const names = ['#hash', 'a b', "it's here", 'lib/Z.pm', 'MANIFEST', 'ü$x'];
  const present = [...names.filter((name) => name !== 'MANIFEST'), 'Makefile', '.modmake/s', 'compile_commands.json'];
  const folder = scratch(t, emptyFiles(present));
  assert.deepEqual(updateManifest(fs, folder), { added: names, removed: [] });
  assert.deepEqual(askStock(folder, 'keys %{ maniread() }'), names.toSorted());
  assert.deepEqual(checkManifest(fs, folder), { missing: [], unlisted: [] });
});

test('updating keeps comments, order and missing files, and drops skipped ones', (t) => {
  const folder = scratch(t, {
    MANIFEST: '# Files\nb\t\tsecond\nMANIFEST\nmissing\n\n# Tests\nt/a.t\nx.o\n',
    'MANIFEST.SKIP': '\\.o$\nSKIP\n',
    ...emptyFiles(['a', 'b', 'c', 't/a.t', 't/b.t', 'x.o']),
  });
  assert.deepEqual(checkManifest(fs, folder), { missing: ['missing'], unlisted: ['a', 'c', 't/b.t'] });
  assert.deepEqual(updateManifest(fs, folder), { added: ['a', 'c', 't/b.t'], removed: ['x.o'] });
  assert.equal(manifestIn(folder), '# Files\na\nb\t\tsecond\nc\nMANIFEST\nmissing\n\n# Tests\nt/a.t\nt/b.t\n');
  assert.deepEqual(updateManifest(fs, folder), { added: [], removed: [] });
});

test('the default patterns skip what ExtUtils::Manifest skips', (t) => {
  const names = `RCS/a a,v .git/HEAD .gitignore .gitattributes .github/w.yml sub/.svn/x my.git/x .cvsignore Makefile
    Makefile.PL Makefile.old sub/Makefile blib/x lib/blib.pm pm_to_blib Build Build.PL _build/x MYMETA.yml META.yml
    sub/MYMETA.yml a~ #a# .#a a.bak a.tmp a.rej a.orig .a.swp .DS_Store ._a cover_db/x t/covered.t .prove .travis.yml
    appveyor.yml a.o descrip.mms META_new.json ExtUtils-MakeMaker-7/x`.split(/\s+/);
  const folder = scratch(t, emptyFiles(names));
  assert.deepEqual(skippedFiles(fs, folder).sort(), askStock(folder, 'skipcheck()'));
});

test('MANIFEST.SKIP takes includes, quotes and comments, and is not rewritten', (t) => {
  const skip = "#!include_default\r\n#!include more.skip\r\n  ^one$  # why\r\n'two words'\r\n# three\r\n";
  const files = emptyFiles(['one', 'two words', 'three', 'four', 'Makefile']);
  const folder = scratch(t, { 'MANIFEST.SKIP': skip, 'more.skip': '#!include MANIFEST.SKIP\nfour', ...files });
  assert.deepEqual(skippedFiles(fs, folder), ['four', 'Makefile', 'one', 'two words']);
  assert.equal(readFileSync(join(folder, 'MANIFEST.SKIP'), 'utf8'), skip);
});

test('a bad line of MANIFEST.SKIP is named, and MANIFEST is left alone', (t) => {
  for (const [line, message] of [
    ['*.o', /cannot use the pattern \*\.o: nothing to repeat/],
    ['\\p{Nonsense}', /Can't find Unicode property/],
    ['(a', /Unmatched \(/],
    ['(?{exit})', /not allowed at runtime/],
    ['#!include gone', /gone does not exist/],
  ]) {
    const folder = scratch(t, { MANIFEST: 'a\n', 'MANIFEST.SKIP': `ok\n${line}\n` });
    assert.throws(() => updateManifest(fs, folder), { message, line: 2, file: join(folder, 'MANIFEST.SKIP') });
    assert.equal(manifestIn(folder), 'a\n');
  }
});

test("MANIFEST.SKIP gets perl's answer where JavaScript's would differ", (t) => {
  const skip = String.raw`^run\d{,2}$ ^\p{Lu}\d ^a++b ^caf..$`.replaceAll(' ', '\n');
  const folder = scratch(t, { 'MANIFEST.SKIP': skip, ...emptyFiles(['run1', 'run123', 'X1', 'x1', 'aab', 'café']) });
  assert.deepEqual(skippedFiles(fs, folder).sort(), askStock(folder, 'skipcheck()'));
  assert.equal(skippedFiles(fs, folder).length, 4);
});

test('links are followed, but not in cycles', (t) => {
  const folder = scratch(t, { MANIFEST: 'MANIFEST\n', 'real/file': '' });
  for (const [name, target] of Object.entries({ linked: 'real', 'real/up': '..', dangling: 'gone', loop: 'loop' })) {
    symlinkSync(target, join(folder, name));
  }
  assert.deepEqual(checkManifest(fs, folder).unlisted, ['linked/file', 'real/file']);
});

test('a name with a line break is refused', (t) => {
  const folder = scratch(t, { 'a\nb': '' });
  assert.throws(() => updateManifest(fs, folder), { message: /"a\\nb": it has a line break/ });
});

test('checking with no MANIFEST is an error', (t) => {
  const folder = scratch(t);
  assert.throws(() => checkManifest(fs, folder), { code: 'no-manifest' });
});
