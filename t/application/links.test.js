import assert from 'node:assert/strict';
import { readdirSync, renameSync, rmSync, symlinkSync } from 'node:fs';
import { test } from 'node:test';
import { application } from '../support/application.js';

const foo = (version, more) => ({ name: 'Foo', version, provides: { Foo: version, 'Foo::Bar': version }, ...more });

function moveBehindLink(app, path) {
  renameSync(app.path(path), app.path('elsewhere'));
  symlinkSync(app.path('elsewhere'), app.path(path));
}

test('an edit in a linked checkout outlasts a sync, a repair, an update and a removal', (t) => {
  const hook = 'sub MY::postamble { "install ::\\n\\ttouch \'\\$(INSTALLSITELIB)/Foo/made\'\\n" }';
  const app = application(t, "requires 'Foo';\n", [foo('1.00', { before: hook })]);
  app.modmake(['sync']);
  moveBehindLink(app, 'local/lib/perl5/Foo');
  rmSync(app.path('elsewhere/Bar.pm'));
  app.write({ 'elsewhere/Bar.pm': 'edited' });
  for (const _ of [1, 2]) {
    assert.match(app.modmake(['sync']).stderr, /did not repair .*Bar\.pm, behind the link .*\nlocal is up to date/);
  }
  rmSync(app.path('local/lib/perl5/Foo.pm'));
  assert.deepEqual(app.changes(['sync']), ['repair Foo-1.00']);

  app.mirror.add(foo('2.00'));
  const before = app.contents();
  const { status, stderr } = app.attempt(['update']);
  assert.match(stderr, /nothing was changed:\n.*behind the link .*perl5\/Foo -> .*\n.*remove the link/);
  assert.deepEqual([status, app.contents()], [1, before]);

  assert.match(app.modmake(['remove', 'Foo']).stderr, /did not remove .*Bar\.pm, behind the link/);
  assert.deepEqual([app.read('elsewhere/Bar.pm'), app.has('local/lib/perl5/Foo.pm')], ['edited', false]);
  assert.equal(app.has('elsewhere/made'), true);
});

test('an architecture folder that was moved behind a link still holds what is installed', (t) => {
  const app = application(t, "requires 'Foo';\n", [foo('1.00')]);
  app.modmake(['sync']);
  const architecture = readdirSync(app.path('local/lib/perl5')).find((name) => name.includes('-'));
  moveBehindLink(app, `local/lib/perl5/${architecture}`);
  assert.deepEqual(app.changes(['sync']), []);
  assert.deepEqual([app.changes(['remove', 'Foo']), app.has('local/lib/perl5/Foo.pm')], [['remove Foo-1.00'], false]);
});
