import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, makefilePL, PURE } from '../support/distributions.js';
import { cleanEnv, modmakePath, succeed } from '../support/helpers.js';
import { modmakeAsync } from '../support/mirror.js';

test('a second install from one folder waits and says so, and each gets its own build', async (t) => {
  const stamp =
    'my ($mark) = map /^DEFINE=(.*)/, @ARGV; open my $out, ">", "lib/Foo/mark.txt"; print $out $mark; close $out;';
  const pause = 'if ($ENV{PAUSE}) { open my $here, ">", "../here"; close $here; open my $go, "<", "../go"; <$go> } 1;';
  const dist = distribution(t, { ...PURE, 'Makefile.PL': stamp + makefilePL(), 'pause.PL': pause });
  succeed(['mkfifo', 'here', 'go'], { cwd: dist.top });
  const words = (name) => ['install', `DEFINE=-D${name}`, `INSTALL_BASE=${dist.top}/${name}`];
  // With a second folder, whose lock is taken in the same stroke.
  const other = distribution(t, { 'Makefile.PL': "use ExtUtils::MakeMaker; WriteMakefile(NAME => 'Other')" });
  const first = modmakeAsync([...words('one'), '.', other.source], { cwd: dist.source, env: { PAUSE: '1' } });
  await readFile(join(dist.top, 'here'));
  const second = spawn(modmakePath, words('two'), {
    cwd: dist.source,
    env: cleanEnv,
    stdio: ['ignore', 'ignore', 'pipe'],
  });
  const [said] = await once(second.stderr, 'data');
  const ended = once(second, 'close');
  await writeFile(join(dist.top, 'go'), '');
  assert.match(String(said), /waiting for another modmake that is building in /);
  assert.deepEqual([(await first).status, (await ended)[0]], [0, 0]);
  const marks = ['one', 'two'].map((name) => readFileSync(join(dist.top, name, 'lib/perl5/Foo/mark.txt'), 'utf8'));
  assert.deepEqual(marks, ['-Done', '-Dtwo']);
});

test("an author's rule may call modmake in the same folder", (t) => {
  const rules = `sub MY::postamble { "test ::\\n\\t${modmakePath} plan > tested\\ninstall ::\\n\\t${modmakePath} plan > installed\\n" }`;
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL('', rules) });
  dist.install(['--test']);
  for (const file of ['tested', 'installed']) assert.match(dist.read(file), /^Foo::Bar 1.00\n/);
});
