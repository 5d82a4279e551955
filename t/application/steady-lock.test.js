// A lockfile moves only as far as it must, says why, and stays good for whoever uses it next.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { application, applicationWithHistory } from '../support/application.js';
import { makeMirror, modmakeAsync, serveMirror } from '../support/mirror.js';

function release(text, more) {
  const [name, version] = text.split('-');
  return { name, version, ...more };
}

test('--test does not lock an older release because a test of the newest lacks a module', async (t) => {
  const releases = [release('Cc-1.0'), release('Cc-2.0', { testRequires: { Gone: '0' } })];
  const app = await applicationWithHistory(t, "requires 'Cc';\n", releases);
  await app.succeeds(['lock']);
  const { status, stderr } = await app.run(['sync', '--test']);
  assert.match(stderr, /there is no module Gone.*Cc-2\.0 requires Gone/s);
  assert.deepEqual([status, app.locked()], [1, ['Cc-2.0']]);
});

test('a test requirement may upgrade a locked release, and under --frozen it is named', (t) => {
  const app = application(t, "requires 'Bb';\nrequires 'Dd';\n", [
    release('Bb-1.0'),
    release('Dd-1.0', { testRequires: { Bb: '2' } }),
  ]);
  app.modmake(['lock']);
  app.mirror.add(release('Bb-2.0'));
  assert.match(app.attempt(['sync', '--frozen', '--test']).stderr, /hint: only tests require Bb 2: leave out --test/);
  app.modmake(['sync', '--test']);
  assert.deepEqual(app.locked(), ['Bb-2.0', 'Dd-1.0']);
});

test('a locked release is upgraded if the older release that would avoid that cannot be configured', async (t) => {
  const app = await applicationWithHistory(t, "requires 'Bb';\n", [
    release('Bb-1.0'),
    release('Zz-1.0', { dynamicRequires: {}, before: 'die "too old";' }),
    release('Zz-2.0', { requires: { Bb: '2' } }),
  ]);
  await app.succeeds(['lock']);
  app.mirror.add(release('Bb-2.0'));
  await app.succeeds(['add', 'Zz']);
  assert.deepEqual(app.locked(), ['Bb-2.0', 'Zz-2.0']);
});

test("a locked release is upgraded if MetaDB's list of older releases cannot be read", async (t) => {
  const app = application(t, "requires 'Bb';\n", [release('Bb-1.0'), release('Zz-2.0', { requires: { Bb: '2' } })]);
  app.modmake(['lock']);
  app.mirror.add(release('Bb-2.0'));
  const { url } = await serveMirror(t, app.mirror, { intercept: (_, response) => response.writeHead(401).end() });
  const { status, stderr } = await modmakeAsync(['add', 'Zz'], app.options({ env: { MODMAKE_METADB: url } }));
  assert.deepEqual([status, app.locked()], [0, ['Bb-2.0', 'Zz-2.0']], stderr);
});

test('the downgrade of a locked release is explained', async (t) => {
  const app = await applicationWithHistory(t, "requires 'Aa';\n", [
    release('Aa-1.0', { provides: { Aa: '1.0', 'Aa::Old': '1.0' } }),
    release('Aa-2.0'),
    release('Uu-1.0', { requires: { 'Aa::Old': '0' } }),
  ]);
  await app.succeeds(['lock']);
  const { stderr } = await app.succeeds(['add', 'Uu']);
  assert.match(stderr, /note: Aa-2\.0 was not selected: Uu-1\.0 requires Aa::Old; Aa-2\.0 does not have Aa::Old\n/);
});

const IDLE = {
  'another platform': ["requires 'Dev' if $ENV{ELSEWHERE};", []],
  'a phase that is left out': ["on develop => sub { requires 'Dev' };", ['--without', 'develop']],
};

for (const [what, [line, flags]] of Object.entries(IDLE)) {
  test(`update keeps to the upper bound of an entry for ${what}`, (t) => {
    const app = application(t, `requires 'Aa';\n${line}\n`, [
      release('Aa-1.0'),
      release('Dev-1.0', { requires: { Aa: '< 2' } }),
    ]);
    app.modmake(['lock'], { env: { ELSEWHERE: '1' } });
    app.mirror.add(release('Aa-2.0'));
    assert.match(app.modmake(['update', ...flags]).stderr, /Aa-2\.0 was not selected: Dev-1\.0 requires Aa < 2/);
    assert.deepEqual(app.locked(), ['Aa-1.0', 'Dev-1.0']);
  });
}

test('the lockfile gives the same tree again when one distribution has absorbed part of another', (t) => {
  const app = application(t, "requires 'Bb';\n", [
    release('Bb-1.0', { provides: { Bb: '1.0', Xx: '1.0' } }),
    release('Aa-2.0', { provides: { Aa: '2.0', Bb: '2.0' }, requires: { Xx: '0' } }),
  ]);
  app.modmake(['sync']);
  app.modmake(['lock', '--check']);
  rmSync(app.path('local'), { recursive: true });
  app.modmake(['sync', '--frozen']);
  assert.deepEqual(app.modules(), ['Aa 2.0', 'Bb 2.0', 'Xx 1.0']);
});

test('a configure requirement is installed even if a newer version of the same release provides it', (t) => {
  const app = application(t, "requires 'Bb', dist => 'AUTHOR/Bb-1.0.tar.gz';\n");
  const releases = [
    release('Xx-1.0'),
    release('Bb-1.0', { dynamicRequires: {}, configureRequires: { Xx: '0' }, before: 'require Xx;' }),
    release('Bb-2.0', { provides: { Bb: '2.0', Xx: '2.0' } }),
  ];
  const { stderr } = app.modmake(['sync', '--mirror', makeMirror(t, releases, { everyVersion: true }).folder]);
  assert.deepEqual(app.locked(), ['Bb-1.0', 'Xx-1.0']);
  assert.doesNotMatch(stderr, /Bb-1\.0 was not selected/);
});

test('a $VERSION on the same line as `package` is checked against META too', (t) => {
  const meta = { provides: { Cc: { file: 'lib/Cc.pm', version: '2.0' } } };
  const files = { 'lib/Cc.pm': "package Cc; our $VERSION = '1.0'; 1;\n" };
  const app = application(t, "requires 'Cc', '2';\n", [release('Cc-2.0', { meta, files })]);
  assert.match(app.attempt(['sync']).stderr, /Cc\.pm in Cc-2\.0 has version 1\.0/);
});

const UNUSABLE = {
  'cannot be configured': { dynamicRequires: {}, before: 'die "wrong platform";' },
  'needs a newer perl': { requires: { perl: '5.999' } },
};

for (const [trouble, spec] of Object.entries(UNUSABLE)) {
  test(`an entry that is locked for another platform does not count if it ${trouble} here`, (t) => {
    const top = release('Top-1.0', { dynamicRequires: {}, before: 'select undef, undef, undef, 0.3;' });
    const app = application(t, "requires 'Top';\n", [top, release('Odd-1.0', spec)]);
    const entry = (name, more) =>
      `  ${name}-1.0\n    pathname: A/AU/AUTHOR/${name}-1.0.tar.gz\n    provides:\n      ${name} 1.0\n    requirements:\n${more}`;
    const snapshot = `# carton snapshot format: version 1.0\nDISTRIBUTIONS\n${entry('Odd', '')}${entry('Top', '      Odd 0\n')}`;
    app.write({ 'cpanfile.snapshot': snapshot });
    const { stderr } = app.modmake(['sync', '--frozen']);
    assert.deepEqual(app.modules(), ['Top 1.0']);
    assert.doesNotMatch(stderr, /Odd/);
  });
}
