import assert from 'node:assert/strict';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { modmake, modmakePath, needs, scratch, succeed } from '../support/helpers.js';

const AUTHOR = "Zoë O'Neil B<$x@y\\> <zoe@example.org>";
const PURE_FILES = ['.gitignore', 'Changes', 'MANIFEST', 'MANIFEST.SKIP', 'Makefile.PL', 'lib', 't'];

function start(t, args, options) {
  const parent = scratch(t);
  succeed([modmakePath, 'new', 'Hello::World', ...args], { cwd: parent, ...options });
  return join(parent, 'Hello-World');
}

const authorsIn = (folder) => JSON.parse(readFileSync(join(folder, 'MYMETA.json'), 'utf8')).author;

for (const [kind, flags, files] of [
  ['pure Perl', [], PURE_FILES],
  ['XS', ['--xs'], [...PURE_FILES, 'World.xs', 'ppport.h']],
]) {
  test(`a new ${kind} distribution passes its tests and distcheck, and is released`, (t) => {
    const cwd = start(t, [...flags, '--author', AUTHOR]);
    assert.deepEqual(readdirSync(cwd).sort(), files.toSorted());
    assert.match(succeed([modmakePath, 'test'], { cwd }).output, /Result: PASS/);
    assert.deepEqual(authorsIn(cwd), [AUTHOR]);
    succeed([modmakePath, 'dist'], { cwd });
    succeed([modmakePath, 'distcheck'], { cwd });
    assert.match(succeed(['tar', '-tzf', 'Hello-World-0.01.tar.gz'], { cwd }).stdout, /^Hello-World-0.01\/META.json$/m);
  });

  test(`a new ${kind} distribution builds with MakeMaker, and its POD is sound`, (t) => {
    const cwd = start(t, [...flags, '--author', AUTHOR]);
    const { output } = succeed(['sh', '-c', 'perl Makefile.PL && make test distcheck'], { cwd });
    assert.match(output, /Result: PASS/);
    assert.doesNotMatch(output, /warning|Not in MANIFEST|No such file/i);
    assert.deepEqual(authorsIn(cwd), [AUTHOR]);
    succeed(['podchecker', 'lib/Hello/World.pm'], { cwd });
    assert.ok(succeed(['pod2text', '--utf8', 'lib/Hello/World.pm'], { cwd }).stdout.includes(AUTHOR));
  });
}

test('modmake dist and make dist give the same bytes', (t) => {
  const cwd = start(t, ['--author', AUTHOR]);
  const packedBy = (program) => {
    succeed([program, 'dist'], { cwd, env: { SOURCE_DATE_EPOCH: '1700000000' } });
    const tarball = readFileSync(join(cwd, 'Hello-World-0.01.tar.gz'));
    rmSync(join(cwd, 'Hello-World-0.01.tar.gz'));
    return tarball;
  };
  assert.deepEqual(packedBy(modmakePath), packedBy('make'));
});

test('the author comes from git', needs('git', ['git', '--version']), (t) => {
  const home = scratch(t, { config: '[user]\nname = Ada\nemail = ada@example.org\n' });
  const folder = start(t, [], { env: { GIT_CONFIG_GLOBAL: join(home, 'config') } });
  assert.match(readFileSync(join(folder, 'Makefile.PL'), 'utf8'), /AUTHOR +=> 'Ada <ada@example.org>'/);
});

test('new never overwrites', (t) => {
  const cwd = scratch(t, { 'Hello-World/Changes': 'mine' });
  const { status, stderr } = modmake(['new', 'Hello-World'], { cwd });
  assert.equal(status, 1);
  assert.match(stderr, /Hello-World already exists/);
  assert.deepEqual(readdirSync(join(cwd, 'Hello-World')), ['Changes']);
  assert.equal(readFileSync(join(cwd, 'Hello-World/Changes'), 'utf8'), 'mine');
});

test('what is not a module name is refused', (t) => {
  const cwd = scratch(t);
  for (const name of ['', '../Up', 'Hello World', 'Hello::', '9Lives', 'Café']) {
    const { status, stderr } = modmake(['new', name], { cwd });
    assert.equal(status, 2);
    assert.match(stderr, /is not a module name/);
  }
  assert.deepEqual(readdirSync(cwd), []);
});

test('ppport.h also comes from a Devel::PPPort that can only write it to a file', (t) => {
  const PERL5LIB = scratch(t, {
    'Devel/PPPort.pm': `package Devel::PPPort; sub WriteFile { open my $file, '>', shift or return; print $file "a\\nb\\n" } 1;`,
  });
  assert.equal(readFileSync(join(start(t, ['--xs'], { env: { PERL5LIB } }), 'ppport.h'), 'utf8'), 'a\nb\n');
});
