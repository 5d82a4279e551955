// A team can move between the two tools in either direction. Carton knows public hosts, so it gets no network.
import assert from 'node:assert/strict';
import { chmodSync, rmSync, utimesSync } from 'node:fs';
import { test } from 'node:test';
import { application } from '../support/application.js';
import { needs, succeed } from '../support/helpers.js';
import { ISOLATED, needsIsolation } from '../support/trees.js';

const needsCarton = { skip: needsIsolation().skip || needs('carton', ['carton', 'version']).skip };

test('Carton installs from our lock and bundle, and we take over its local/', needsCarton, (t) => {
  const leaf = { name: 'Leaf', provides: { Leaf: '1.00', 'Leaf::Vein': null } };
  const web = { name: 'Web', requires: { Leaf: '>= 0.5, != 0.7' }, buildRequires: { Carp: '1' } };
  // Carton writes no .meta below a path with a space.
  const app = application(t, "requires 'Web';\n", [leaf, web], 'app');
  const carton = (...args) => succeed([...ISOLATED, 'carton', ...args], app.options({ env: { HOME: app.top } }));
  app.modmake(['sync']);
  app.modmake(['vendor']);
  const [ours, modules] = [app.read('cpanfile.snapshot'), app.modules()];

  // Carton makes its lock from .meta alone: first from ours, and then from its own.
  rmSync(app.path('cpanfile.snapshot'));
  carton('install', '--cached');
  assert.equal(app.read('cpanfile.snapshot'), ours);
  rmSync(app.path('local'), { recursive: true });
  carton('install', '--cached');
  assert.deepEqual([app.read('cpanfile.snapshot'), app.modules()], [ours, modules]);

  assert.deepEqual(app.changes(['sync', '--frozen']), []);
  const edited = app.path('local/lib/perl5/Web.pm');
  chmodSync(edited, 0o644);
  app.write({ 'local/lib/perl5/Web.pm': `${app.read('local/lib/perl5/Web.pm')}# edited` });
  utimesSync(edited, Date.now() / 1000 + 60, Date.now() / 1000 + 60);
  assert.deepEqual(app.changes(['sync', '--frozen']), ['repair Web-1.00']);
  assert.deepEqual(app.changes(['remove', 'Web']), ['remove Leaf-1.00', 'remove Web-1.00']);
  assert.deepEqual(
    Object.keys(app.contents()).filter((path) => path.startsWith('local/lib')),
    [],
  );
});
