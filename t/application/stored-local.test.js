// Samples of what a sync keeps in a library.
import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { application } from '../support/application.js';

const sample = (name) => readFileSync(join(import.meta.dirname, 'samples', `${name}.txt`), 'utf8');
const RELEASES = [{ name: 'Leaf' }, { name: 'Top', configureRequires: { Leaf: '0' }, requires: { Leaf: '0' } }];

test('a release whose install metadata lacks its build dependencies is kept, until one changes', (t) => {
  const app = application(t, "requires 'Top';\n", RELEASES);
  app.modmake(['sync']);
  const note = Object.keys(app.contents()).find((path) => path.endsWith('/Top-1.00/MYMETA.json'));
  const { sha256 } = JSON.parse(app.read(note)).x_modmake;
  for (const path of [note, 'local/lib/perl5/.modmake/applications.json']) rmSync(app.path(path));
  app.write({ [note]: sample('MYMETA.json').replace(/[\da-f]{64}/, sha256) });
  assert.deepEqual(app.changes(['sync']), []);
  app.mirror.add({ name: 'Leaf', version: '2.00' });
  assert.deepEqual(app.changes(['update']), ['upgrade Leaf-2.00', 'repair Top-1.00']);
});

test('applications.json of format 1 keeps what another application uses', (t) => {
  const app = application(t, "requires 'Top';\n", RELEASES);
  app.write({ 'shared/lib/perl5/.modmake/applications.json': sample('applications.json') });
  app.modmake(['sync', '--lib', 'shared']);
  assert.deepEqual(app.changes(['remove', 'Top', '--lib', 'shared']), ['remove Top-1.00']);
});
