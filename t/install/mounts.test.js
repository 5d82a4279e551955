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
