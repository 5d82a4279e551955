// Installing what a cpanfile or a bundle lists.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { application } from '../support/application.js';
import { moduleText } from '../support/distributions.js';
import { scratch, succeed, writeFiles } from '../support/helpers.js';
import { makeRelease } from '../support/mirror.js';

const DEPS_ONLY = ['install', '--deps-only', '.', '-l', 'local'];

test("--deps-only takes a cpanfile's dist, url and git", (t) => {
  const repository = writeFiles(scratch(t), makeRelease({ name: 'Tracked' }).files);
  for (const args of ['init', 'add .', '-c user.name=A -c user.email=a@b.invalid commit -m one'])
    succeed(['git', ...args.split(' ')], { cwd: repository });
  const url = pathToFileURL(
    join(scratch(t, { 'latest.tar.gz': makeRelease({ name: 'Fetched' }).bytes }), 'latest.tar.gz'),
  );
  const cpanfile = `requires 'Pinned', dist => 'AUTHOR/Pinned-1.00.tar.gz';
requires 'Fetched', url => '${url}';
requires 'Tracked', git => '${repository}';\n`;
  const newer = ['Pinned', 'Fetched', 'Tracked'].map((name) => ({ name, version: '2.00' }));
  const app = application(t, cpanfile, [{ name: 'Pinned' }, ...newer]);
  app.modmake(DEPS_ONLY);
  assert.deepEqual(app.modules(), ['Fetched 1.00', 'Pinned 1.00', 'Tracked 1.00']);
});

test("--deps-only takes a `dist` from a distribution's cpanfile too", (t) => {
  const cpanfile = "requires 'Pinned', dist => 'AUTHOR/Pinned-1.00.tar.gz';\n";
  const app = application(t, cpanfile, [{ name: 'Pinned' }, { name: 'Pinned', version: '2.00' }]);
  app.write(makeRelease({ name: 'Own', requires: { Pinned: '0' } }).files);
  app.modmake(DEPS_ONLY);
  assert.deepEqual(app.modules(), ['Pinned 1.00']);
});

test("--deps-only --reinstall installs the requirements again, but not perl's own modules", (t) => {
  const app = application(t, "requires 'Leaf';\nrequires 'Carp';\n", [
    { name: 'Leaf' },
    { name: 'Carp', version: '9.00' },
  ]);
  app.modmake(DEPS_ONLY);
  assert.match(app.modmake(DEPS_ONLY).stderr, /Found nothing to install/);
  assert.match(app.modmake([...DEPS_ONLY, '--reinstall']).stderr, /^Installed Leaf 1\.00 .*\nInstalled 1 of 1 /);
});

function bundle(name, contents) {
  const pod = `\n=head1 CONTENTS\n\n${contents.join('\n\n')}\n\n=head1 AUTHOR\n\nSomebody\n\n=cut\n`;
  return { name, files: { [`lib/${name.replace('::', '/')}.pm`]: moduleText(name) + pod } };
}

const BUNDLES = [
  bundle('Bundle::Kit', ['One 1.00 - the first', 'Bundle::More', 'These are all that you need.']),
  bundle('Bundle::More', ['Two undef - the second']),
  { name: 'One' },
  { name: 'Two' },
];

test("install takes a bundle's contents, also when the bundle itself is there", (t) => {
  const app = application(t, '', BUNDLES);
  const all = ['Bundle::Kit 1.00', 'Bundle::More 1.00', 'One 1.00', 'Two 1.00'];
  app.modmake(['install', 'Bundle::Kit', '-l', 'local']);
  assert.deepEqual(app.modules(), all);
  rmSync(app.path('local/lib/perl5/One.pm'));
  app.modmake(['install', 'Bundle::Kit', '-l', 'local']);
  assert.deepEqual(app.modules(), all);
});

test("a sync locks a bundle's contents, and keeps them", (t) => {
  const app = application(t, "requires 'Bundle::More';\n", BUNDLES);
  assert.deepEqual(app.changes(['sync']), ['add Bundle-More-1.00', 'add Two-1.00']);
  rmSync(app.path('local/.modmake'), { recursive: true });
  assert.deepEqual(app.changes(['sync', '--frozen']), []);
  app.modmake(['lock', '--check']);
});
