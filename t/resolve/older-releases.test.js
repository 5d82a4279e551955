// When the newest release will not do.
import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { application, applicationWithHistory } from '../support/application.js';
import { scratch } from '../support/helpers.js';
import { makeMirror } from '../support/mirror.js';

const versions = (name, list, more) => list.map((version) => ({ name, version, ...more }));
const BROKEN = { before: 'die "no libfrob here\\n";' };

test("an upper bound takes the newest release below it from MetaDB's history, and says why", async (t) => {
  const app = await applicationWithHistory(t, "requires 'Web', '< 9';\n", versions('Web', ['7.0', '8.73', '9.10']));
  assert.match((await app.succeeds(['sync'])).stderr, /note: Web-9\.10 was not selected: cpanfile requires Web < 9\n/);
  assert.deepEqual(app.locked(), ['Web-8.73']);
});

test('MetaDB is not asked if the index is enough, and a complete lockfile needs no index', async (t) => {
  const app = await applicationWithHistory(t, "requires 'Web';\n", [
    { name: 'Web', requires: { Leaf: '< 2' } },
    { name: 'Leaf' },
  ]);
  await app.succeeds(['sync']);
  rmSync(app.path('local'), { recursive: true });
  rmSync(join(app.mirror.folder, 'modules'), { recursive: true });
  await app.succeeds(['sync']);
  assert.deepEqual(app.history.requests, []);
});

test("a dependency's exact version of a module that has left the index is found", async (t) => {
  const gone = versions('Gone', ['1.0', '1.1'], { indexed: false });
  const app = await applicationWithHistory(t, "requires 'Web';\n", [
    { name: 'Web', requires: { Gone: '== 1.0' } },
    ...gone,
  ]);
  await app.succeeds(['sync']);
  assert.deepEqual(app.modules(), ['Gone 1.0', 'Web 1.00']);
});

test('a release in the history that no mirror has is passed over', async (t) => {
  const app = await applicationWithHistory(t, "requires 'Web', '< 3';\n", versions('Web', ['1.0', '2.0', '3.0']));
  rmSync(app.mirror.archive('Web-2.0'));
  assert.match((await app.succeeds(['sync'])).stderr, /warning: .*Web-2\.0.* continuing without that release/);
  assert.deepEqual(app.locked(), ['Web-1.0']);
});

const NEEDS_NEW_PERL = {
  'static META': { requires: { perl: '5.100' }, ...BROKEN },
  'dynamic META': { requires: { perl: '5.100' }, dynamicRequires: {}, ...BROKEN },
  MYMETA: { dynamicRequires: {}, attributes: "MIN_PERL_VERSION => '5.100'" },
  'Makefile.PL': { before: 'use 5.100;' },
};

for (const [where, spec] of Object.entries(NEEDS_NEW_PERL)) {
  test(`the newest release that supports this perl is taken, going by ${where}`, async (t) => {
    const app = await applicationWithHistory(t, "requires 'Web';\n", [
      ...versions('Web', ['1.0', '2.0']),
      { name: 'Web', version: '3.0', ...spec },
    ]);
    assert.match(
      (await app.succeeds(['sync'])).stderr,
      /Web-3\.0 was not selected: it requires perl \S+, and this is perl 5\./,
    );
    assert.deepEqual(app.modules(), ['Web 2.0']);
  });
}

test('install keeps what is there if all that is newer needs another perl', async (t) => {
  const app = await applicationWithHistory(t, '', [
    { name: 'Web' },
    { name: 'Web', version: '2.00', requires: { perl: '5.100' } },
  ]);
  await app.succeeds(['install', 'Web', '-l', 'local']);
  assert.match(
    (await app.succeeds(['install', 'Web', '-l', 'local'])).stderr,
    /Web-2\.00 was not selected.*\nWeb is up to date/,
  );
});

test('a failed build does not send the solver to an older release', async (t) => {
  const app = await applicationWithHistory(t, "requires 'Web';\n", [
    { name: 'Web' },
    { name: 'Web', version: '2.00', ...BROKEN },
  ]);
  const { status, stderr } = await app.run(['sync']);
  assert.deepEqual([status, /Failed Web-2\.00/.test(stderr), app.modules()], [1, true, []]);
});

test('the failure of a release that a later requirement rules out does not count', async (t) => {
  const app = await applicationWithHistory(t, "requires 'User';\nrequires 'Web';\n", [
    { name: 'Tool' },
    { name: 'Tool', version: '2.00', ...BROKEN },
    { name: 'User', configureRequires: { Tool: '0' }, before: 'use Tool;', dynamicRequires: { Late: '0' } },
    { name: 'Web', dynamicRequires: { Tool: '< 2' } },
    { name: 'Late' },
  ]);
  await app.succeeds(['sync']);
  assert.deepEqual(app.modules(), ['Late 1.00', 'Tool 1.00', 'User 1.00', 'Web 1.00']);
});

test('add takes an older release before it moves a locked one, and says how to move both', async (t) => {
  const app = await applicationWithHistory(t, "requires 'Leaf';\n", [{ name: 'Leaf' }]);
  await app.succeeds(['sync']);
  app.mirror.add(
    { name: 'Leaf', version: '2.00' },
    { name: 'Web' },
    { name: 'Web', version: '2.00', requires: { Leaf: '2' } },
  );
  const advice = /Web-2\.00 was not selected: it requires Leaf 2;.*`modmake (update .*)`/.exec(
    (await app.succeeds(['add', 'Web'])).stderr,
  );
  assert.deepEqual(app.locked(), ['Leaf-1.00', 'Web-1.00']);
  await app.succeeds(advice[1].split(' '));
  assert.deepEqual(app.locked(), ['Leaf-2.00', 'Web-2.00']);
});

test('--verbose shows each decision', async (t) => {
  const app = await applicationWithHistory(t, "requires 'Web';\n", [
    { name: 'Web', requires: { Leaf: '< 2' } },
    ...versions('Leaf', ['1.0', '2.0']),
  ]);
  assert.deepEqual((await app.succeeds(['lock', '--verbose'])).stderr.match(/^(select|skip) .*/gm), [
    'select Web-1.00: cpanfile requires Web',
    'skip Leaf-2.0: Web-1.00 requires Leaf < 2',
    'select Leaf-1.0: Web-1.00 requires Leaf < 2',
  ]);
});

test('a search stops after 100 releases of one distribution', (t) => {
  const list = Array.from({ length: 150 }, (_, index) => `${index + 1}.0`);
  const mirror = makeMirror(t, versions('Web', list, { requires: { perl: '5.100' } }), { everyVersion: true });
  const { status, stderr } = application(t, "requires 'Web';\n").attempt(['lock', '--mirror', mirror.folder]);
  assert.match(stderr, /no solution was found within the limit of 100 releases of Web\n {2}hint: /);
  assert.equal(status, 1);
});

test("a stranger's release in a later mirror does not stand in for a private one that does not work out", (t) => {
  const own = makeMirror(t, [{ name: 'Secret', author: 'OURS', requires: { Absent: '0' } }]);
  const app = application(t, "requires 'Secret';\n", [{ name: 'Secret', version: '0.01', author: 'OTHER' }]);
  const { status, stderr } = app.attempt(['sync', '--mirror', own.folder, '--mirror', app.mirror.folder]);
  assert.deepEqual([status, /there is no module Absent/.test(stderr)], [1, true]);
});

test('lock runs no Makefile.PL whose META is static, and a dynamic one only once', (t) => {
  const log = join(scratch(t), 'ran');
  const logging = (name) => ({ name, before: `open my $log, '>>', '${log}'; print $log "${name}\\n";` });
  const app = application(t, "requires 'Static';\n", [
    { ...logging('Static'), requires: { Dynamic: '0' } },
    { ...logging('Dynamic'), dynamicRequires: { Leaf: '0' } },
    { name: 'Leaf' },
  ]);
  app.modmake(['lock']);
  const lock = app.read('cpanfile.snapshot');
  rmSync(app.path('cpanfile.snapshot'));
  app.modmake(['lock']);
  assert.equal(readFileSync(log, 'utf8'), 'Dynamic\n');
  rmSync(app.path('cpanfile.snapshot'));
  app.modmake(['sync']);
  assert.deepEqual([app.read('cpanfile.snapshot'), existsSync(app.path('local/lib/perl5/Leaf.pm'))], [lock, true]);
});

test('a conflict explains that version 0.104 is lower than 0.98', (t) => {
  const app = application(t, "requires 'Web', '>= 0.98';\n", [{ name: 'Web', version: '0.104' }]);
  assert.match(app.attempt(['sync']).stderr, /as decimal numbers, so 0\.104 is lower than 0\.98 \(0\.980\)/);
});

test('a core module that is too old, and that no mirror has, is not taken for a mistyped name', (t) => {
  const app = application(t, "requires 'JSON::PP', '99';\n", [{ name: 'JSON::XS' }]);
  const { stderr } = app.attempt(['sync']);
  assert.match(stderr, /JSON::PP 99 is required, but the installed version is [\d.]+, and no mirror has this module/);
  assert.doesNotMatch(stderr, /did you mean/);
});

test('every requirement that is known to be unmet is named in one run', (t) => {
  const app = application(t, "requires 'Leaf';\n", [{ name: 'Leaf' }]);
  app.modmake(['lock']);
  app.write({ cpanfile: "requires 'One';\nrequires 'Two';\n" });
  assert.deepEqual(
    app
      .attempt(['sync'])
      .stderr.match(/there is no module \w+/g)
      .sort(),
    ['there is no module One', 'there is no module Two'],
  );
});
