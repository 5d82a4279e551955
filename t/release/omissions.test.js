import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, PURE } from '../support/distributions.js';

const MANIFEST = 'lib/Foo/Bar.pm\nMakefile.PL\nMANIFEST\n';
const namesWarnedOf = ({ stderr }) => stderr.match(/(?<=^warning: .*)\b(?:lib|t)\/\S+/gm) ?? [];

test('dist names the sources that it leaves out, unless the author skips them', (t) => {
  const dist = distribution(t, {
    ...PURE,
    MANIFEST,
    'MANIFEST.SKIP': '#!include_default\nPrivate\n',
    ...Object.fromEntries(
      'lib/New.pm lib/CVS.pm lib/Private.pm lib/New.pm~ lib/._New.pm t/new.t notes'
        .split(' ')
        .map((name) => [name, '']),
    ),
  });
  assert.deepEqual(namesWarnedOf(dist.modmake(['dist', '--quiet'])), ['lib/New.pm', 't/new.t', 'lib/CVS.pm']);
  assert.deepEqual(namesWarnedOf(dist.make(['distdir'])), ['lib/New.pm', 't/new.t', 'lib/CVS.pm']);
});

test('a module that the default patterns skip is warned of until MANIFEST lists it, and then stays listed', (t) => {
  const dist = distribution(t, { ...PURE, MANIFEST, 'lib/CVS.pm': '' });
  for (const command of ['manifest', 'distcheck'])
    assert.deepEqual(namesWarnedOf(dist.modmake([command])), ['lib/CVS.pm']);
  dist.write({ MANIFEST: `lib/CVS.pm\n${MANIFEST}` });
  assert.equal(dist.modmake(['manifest']).output, 'MANIFEST is up to date\n');
});

test('distcheck and manifest give the same advice for a listed file that is missing', (t) => {
  const dist = distribution(t, { ...PURE, MANIFEST });
  rmSync(join(dist.source, 'lib/Foo/Bar.pm'));
  const advice = 'put the file back, or remove its line from MANIFEST\n';
  const { status, output } = dist.attempt(['distcheck']);
  assert.deepEqual([status, output], [1, `No such file: lib/Foo/Bar.pm\nhint: ${advice}`]);
  assert.equal(
    dist.modmake(['manifest']).output,
    `warning: MANIFEST lists lib/Foo/Bar.pm, which does not exist; ${advice}`,
  );
});
