import assert from 'node:assert/strict';
import { test } from 'node:test';
import { checkFolderOf } from '../../src/cpan/fetch/checksums.ts';
import { succeed } from '../support/helpers.js';

const check = (folder, pathname) => checkFolderOf(new Map([['cpan_path', folder]]), pathname, 'CHECKSUMS');

/** What CPAN::Checksums writes for a folder of /srv/repo, run in each of some folders and given no root. */
function writtenFor(folder) {
  const inside = ['', 'A', 'A/AU', 'A/AU/AUTHOR', 'A/AU/AUTHOR/x/y', 'A/AU/AUX', 'B/BO/BOB'];
  const roots = ['/', '/home/me', '/srv/repo', '/srv/repo/authors', '/srv/repo/stacks/master'];
  const code = 'my $folder = shift; print File::Spec->abs2rel($folder, $_), "\\n" for @ARGV';
  const [path, ...more] = [folder, ...inside].map((each) => `/srv/repo/authors/id/${each}`);
  return succeed(['perl', '-MFile::Spec', '-e', code, path, ...roots, ...more])
    .stdout.trimEnd()
    .split('\n');
}

test('a cpan_path may be relative to any folder that its writer ran in', () => {
  for (const folder of ['A/AU/AUTHOR', 'A/AU/AUTHOR/sub']) {
    for (const written of writtenFor(folder)) assert.doesNotThrow(() => check(written, `${folder}/Foo-1.tar.gz`));
  }
});

test("a cpan_path that names another author's folder is refused, however it is written", () => {
  for (const written of [...writtenFor('A/AU/XAUTHOR'), ...writtenFor('E/EV/EVIL')]) {
    assert.throws(() => check(written, 'A/AU/AUTHOR/Foo-1.tar.gz'), { code: 'bad-checksums' }, written);
  }
});

test("a subfolder that is named like another author's folder does not pass for it", () => {
  for (const [written, folder] of [
    ['E/EV/EVIL/A/AU/AUTHOR', 'A/AU/AUTHOR'],
    ['E/EV/EVIL/authors/id/A/AU/AUTHOR', 'A/AU/AUTHOR'],
    ['E/EV/EVIL', 'A/AU/AUTHOR/E/EV/EVIL'],
  ]) {
    assert.throws(() => check(written, `${folder}/Foo-1.tar.gz`), { code: 'bad-checksums' }, written);
  }
});
