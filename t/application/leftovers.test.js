// What install rules and killed runs leave behind.
import assert from 'node:assert/strict';
import { appendFileSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { application } from '../support/application.js';
import { projectRoot } from '../support/helpers.js';

const REGISTER = 'local/lib/perl5/plugins/register';

function registering(name, requires = {}) {
  const folder = "'\\$(INSTALL_BASE)/lib/perl5/plugins'";
  const rule = `install ::\\n\\tmkdir -p ${folder}\\n\\techo ${name} >> ${folder}/register\\n`;
  return { name, requires, before: `sub MY::postamble { "${rule}" }` };
}

test('removing a release undoes what its install hook wrote', (t) => {
  const app = application(t, "requires 'Host';\nrequires 'Plugin';\n", [
    registering('Host'),
    registering('Plugin', { Host: '0' }),
  ]);
  app.modmake(['sync']);
  assert.equal(app.read(REGISTER), 'Host\nPlugin\n');
  assert.deepEqual(app.changes(['remove', 'Plugin']).sort(), ['remove Plugin-1.00', 'repair Host-1.00']);
  assert.equal(app.read(REGISTER), 'Host\n');

  rmSync(app.path(REGISTER));
  assert.deepEqual([app.changes(['sync']), app.read(REGISTER)], [['repair Host-1.00'], 'Host\n']);
  app.modmake(['remove', 'Host']);
  assert.equal(app.has('local/lib/perl5/plugins'), false);
});

test("an install hook's file is not removed if it was edited, or existed before the hook ran", (t) => {
  const app = application(t, "requires 'Host';\n", [registering('Host')]);
  app.modmake(['sync']);
  appendFileSync(app.path(REGISTER), 'Mine\n');
  assert.match(app.modmake(['remove', 'Host']).stderr, /did not remove .*register: it was edited/);
  app.modmake(['add', 'Host']);
  app.modmake(['remove', 'Host']);
  assert.equal(app.read(REGISTER), 'Host\nMine\nHost\n');
});

test('the next sync finishes a command that was killed after its transaction, and only then', (t) => {
  const app = application(t, '', [{ name: 'One' }, { name: 'Two' }]);
  function killBefore(FAULT_RENAME, args) {
    const NODE_OPTIONS = `--require "${join(projectRoot, 't/support/fault-at.cjs')}"`;
    assert.equal(app.attempt(args, { env: { NODE_OPTIONS, FAULT_RENAME } }).signal, 'SIGKILL');
  }
  const state = () => [app.read('cpanfile'), app.locked(), app.modules(), readdirSync(app.root).length];
  const withOne = ["requires 'One';\n", ['One-1.00'], ['One 1.00'], 4];

  killBefore('cpanfile.sums', ['add', 'One']);
  assert.match(
    app.modmake(['sync']).stderr,
    /finished an interrupted change to cpanfile\.sums, .*snapshot, cpanfile\n/,
  );
  assert.deepEqual(state(), withOne);

  killBefore('Two.pm', ['add', 'Two']);
  app.modmake(['sync']);
  assert.deepEqual(state(), withOne);

  killBefore('cpanfile', ['add', 'Two']);
  appendFileSync(app.path('cpanfile'), '# mine\n');
  app.modmake(['sync']);
  assert.deepEqual(state(), withOne.with(0, `${withOne[0]}# mine\n`));

  killBefore('cpanfile', ['remove', 'One']);
  assert.deepEqual([app.changes(['sync']), app.read('cpanfile'), app.modules()], [[], '# mine\n', []]);
});
