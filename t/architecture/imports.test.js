import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { test } from 'node:test';
import { modmakeVersion } from '../../src/support/package.ts';
import { projectRoot } from '../support/helpers.js';

/** From the top down. A folder may import from those in later rows only. */
const LAYERS = [
  ['cli', 'index.ts'],
  ['perl-shims', 'doctor', 'scaffold'],
  ['application'],
  ['resolve'],
  ['jobs', 'solver'],
  ['cpan'],
  ['cache'],
  ['builders'],
  ['makemaker'],
  ['release'],
  ['meta'],
  ['build', 'xs', 'pod', 'archive', 'mksymlists'],
  ['install'],
  ['installed'],
  ['packlist'],
  ['perl'],
  ['fs'],
  ['support'],
];

const source = join(projectRoot, 'src');
const files = readdirSync(source, { recursive: true }).filter((path) => /(?<!\.d)\.ts$/.test(path));
const imports = new Map(
  files.map((file) => {
    const named = readFileSync(join(source, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g);
    return [file, [...named].map(([, path]) => normalize(join(dirname(file), path)))];
  }),
);

const folderOf = (file) => file.split('/')[0];
const depthOf = (file) => LAYERS.findIndex((layer) => layer.includes(folderOf(file)));

test('imports point one way, from cli down to support', () => {
  assert.deepEqual(
    files.filter((file) => depthOf(file) < 0),
    [],
  );
  const pairs = [...imports].flatMap(([file, targets]) => targets.map((target) => [file, target]));
  assert.ok(pairs.length > files.length);
  const upward = pairs.filter(
    ([file, target]) => folderOf(file) !== folderOf(target) && depthOf(target) <= depthOf(file),
  );
  assert.deepEqual(upward, []);
});

test('no file imports itself, however far round', () => {
  const cleared = new Set();
  function visit(file, trail) {
    assert.ok(!trail.includes(file), [...trail, file].join(' → '));
    if (cleared.has(file)) return;
    for (const target of imports.get(file) ?? []) visit(target, [...trail, file]);
    cleared.add(file);
  }
  for (const file of files) visit(file, []);
});

test('the version in the code is the version of the package', () => {
  assert.equal(modmakeVersion, JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8')).version);
});
