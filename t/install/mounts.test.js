import assert from 'node:assert/strict';
import { test } from 'node:test';
import { modmakePath, scratch, succeed } from '../support/helpers.js';
import { ISOLATED, needsIsolation } from '../support/trees.js';

test('a tree over two real disks, one of which fills up and then turns read-only', needsIsolation(), (t) => {
  const cwd = scratch(t, {
    'Foo/Makefile.PL': 'use ExtUtils::MakeMaker; WriteMakefile(NAME => "Foo", VERSION => 1, EXE_FILES => ["foo"]);',
    'Foo/foo': 'old\n',
    'Foo/lib/Foo.pm': '1;\n',
  });
  const script = `install() { "$0" install Foo INSTALL_BASE="$PWD/base"; }
    contents() { find base -type f -exec cksum {} + | sort; }
    mkdir -p base/lib && mount -t tmpfs -o size=200k none base/lib && install && contents > before || exit 1
    echo new > Foo/foo; head -c 300000 /dev/zero > Foo/lib/big
    install; mount -o remount,ro base/lib; install
    contents | diff before -`;
  const { stderr } = succeed([...ISOLATED, 'sh', '-c', script, modmakePath], { cwd });
  assert.match(stderr, /perl5\/big: no space left on device; nothing was changed/);
  assert.match(stderr, /read-only file system; nothing was changed\n.*INSTALL_BASE/);
});

test('on overlayfs, a folder of the lower layer turns into a file', needsIsolation(), (t) => {
  const cwd = scratch(t, {
    'Foo/Makefile.PL': 'use ExtUtils::MakeMaker; WriteMakefile(NAME => "Foo", VERSION => 1);',
    'Foo/lib/data/deep/one.txt': 'in a folder\n',
  });
  const script = `install() { "$0" install Foo INSTALL_BASE="$PWD/base" >&2; }
    mkdir layers && mount -t tmpfs none layers && mkdir layers/upper layers/work && install || exit 1
    mv base layers/lower && mkdir base
    mount -t overlay -o userxattr,lowerdir=layers/lower,upperdir=layers/upper,workdir=layers/work none base || exit 1
    rm -r Foo/lib/data Foo/blib && echo 'a file' > Foo/lib/data && install && cat base/lib/perl5/data`;
  assert.equal(succeed([...ISOLATED, 'sh', '-c', script, modmakePath], { cwd }).stdout, 'a file\n');
});
