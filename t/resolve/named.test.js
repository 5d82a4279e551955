import assert from 'node:assert/strict';
import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { filesBelow, moduleText } from '../support/distributions.js';
import { modmake, scratch, succeed } from '../support/helpers.js';

function member(name, { attributes = '', before = '', files = {} } = {}) {
  const script = `${before}\nuse ExtUtils::MakeMaker; WriteMakefile(NAME => '${name}', VERSION_FROM => '${name}.pm', ${attributes});`;
  const all = { 'Makefile.PL': script, [`${name}.pm`]: moduleText(name), ...files };
  return Object.fromEntries(Object.entries(all).map(([path, text]) => [`${name}/${path}`, text]));
}

function installAll(folder, sources, ...flags) {
  const result = modmake(['install', ...sources, 'INSTALL_BASE=inst', ...flags], { cwd: folder });
  const modules = filesBelow(join(folder, 'inst/lib/perl5')).filter((path) => path.endsWith('.pm'));
  return { ...result, modules };
}

test('each distribution is built after, and with, what it needs', (t) => {
  const folder = scratch(t, {
    ...member('Base'),
    ...member('Middle', {
      attributes: 'PREREQ_PM => {Base => 1}',
      files: { 'Middle.pm': moduleText('Middle', '1.00', 'use Base;') },
    }),
    ...member('Top', {
      attributes: 'BUILD_REQUIRES => {Middle => 0}',
      files: { 'made.PL': 'use Middle;', 't/a.t': 'use Middle; print "1..1\nok\n"' },
    }),
    ...member('Early', { before: 'use Middle;' }),
  });
  succeed(['tar', 'czf', 'Base.tar.gz', 'Base'], { cwd: folder });
  const { status, stderr, modules } = installAll(folder, ['Early', 'Top', 'Middle', 'Base.tar.gz'], '--test');
  assert.equal(status, 0, stderr);
  assert.deepEqual(modules, ['Base.pm', 'Early.pm', 'Middle.pm', 'Top.pm']);
  assert.match(stderr, /Installed Base[\s\S]*Installed Middle[\s\S]*Installed Top[\s\S]*Installed 4 of 4/);
  assert.doesNotMatch(stderr, /not found/);
});

test('one failure skips only its dependants, and a missing prerequisite is named', (t) => {
  const folder = scratch(t, {
    ...member('Broken', { files: { 'x.PL': 'print "first\n"; die "broken on purpose\n"' } }),
    ...member('Needy', { attributes: 'PREREQ_PM => {Broken => 0}' }),
    ...member('Free', { attributes: "PREREQ_PM => {'No::Such' => 2}" }),
  });
  const { status, stderr, modules } = installAll(folder, ['Needy', 'Broken', 'Free', 'Absent']);
  assert.deepEqual([status, modules], [1, ['Free.pm']]);
  assert.match(stderr, /Failed Broken\n.*\n.*\nfirst\nbroken on purpose\n/);
  assert.match(stderr, /Skipped Needy: it needs Broken/);
  assert.match(stderr, /Free:\nwarning: prerequisite No::Such 2 not found/);
  assert.match(stderr, /Installed 1 of 4[\s\S]*failed: Absent, Broken\nskipped: Needy\n$/);
});

test('a cycle is named, and the rest is installed', (t) => {
  const folder = scratch(t, {
    ...member('Hen', { attributes: 'BUILD_REQUIRES => {Egg => 0}' }),
    ...member('Egg', { attributes: 'BUILD_REQUIRES => {Hen => 0}' }),
    ...member('Fox'),
  });
  const { status, stderr, modules } = installAll(folder, ['Hen', 'Egg', 'Fox']);
  assert.deepEqual([status, modules], [1, ['Fox.pm']]);
  assert.match(stderr, /cycle: (Hen needs Egg needs Hen|Egg needs Hen needs Egg)/);
});

test('of several folders with one distribution, each is built once and the last named stays', (t) => {
  const below = (top, files) => Object.entries(files).map(([path, text]) => [`${top}/${path}`, text]);
  // The first has more to do, so it would end last.
  const first = member('Twin', { files: { 'slow.PL': '1;' } });
  const second = member('Twin', { files: { 'Twin.pm': moduleText('Twin', '2.00') } });
  const folder = scratch(t, Object.fromEntries([...below('one', first), ...below('two', second)]));
  symlinkSync('one', join(folder, 'link'));
  const { status, stderr } = installAll(folder, ['link/Twin', 'one/Twin', 'two/Twin'], '--build-dir', 'out');
  assert.equal(status, 0, stderr);
  assert.match(stderr, /one\/Twin and \S+ both contain Twin[\s\S]*Installed 2 of 2/);
  assert.match(readFileSync(join(folder, 'inst/lib/perl5/Twin.pm'), 'utf8'), /2\.00/);
});

test("META's configure requirements are built first, with one job too", (t) => {
  const meta = {
    name: 'Late',
    version: '1',
    'meta-spec': { version: 2 },
    prereqs: { configure: { requires: { Tool: 0 } } },
  };
  const folder = scratch(t, {
    ...member('Late', { before: 'eval { require Tool } or exit;', files: { 'META.json': JSON.stringify(meta) } }),
    ...member('Tool', { files: { 'META.json': JSON.stringify({ ...meta, name: 'Tool', prereqs: {} }) } }),
  });
  const { status, stderr } = installAll(folder, ['Late', 'Tool'], '-j', '1');
  assert.equal(status, 0, stderr);
});
