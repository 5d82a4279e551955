import assert from 'node:assert/strict';
import { test } from 'node:test';
import { uninstallPacklist } from '../../src/install/uninstall.ts';
import { treeOf } from '../../src/installed/layout.ts';
import { ARCHNAME, onDiskAndInMemory, Site, snapshot } from '../support/trees.js';

const FOO = { 'lib/Foo.pm': 'foo', 'lib/Foo/Util.pm': 'util', 'script/foo': 'run', 'man3/Foo.3pm': 'page' };
const EMPTY = { 'lib/': 'folder', 'lib/perl5/': 'folder' };

async function assertRefused(site, name, message, extra) {
  const before = snapshot(site.fs, site.top);
  await assert.rejects(site.uninstall(name, extra), { code: 'uninstall-refused', message, hint: /--force/ });
  assert.deepEqual(snapshot(site.fs, site.top), before);
}

onDiskAndInMemory('uninstall', (newSite) => {
  test('leaves the tree as it was before the install', async (t) => {
    const site = newSite(t);
    await site.install('Foo::Bar', { 'lib/Foo/Bar.pm': '' });
    const before = site.snapshot();
    await site.install('Foo', FOO);
    await site.install('Foo', FOO);
    await site.uninstall('Foo');
    assert.deepEqual(site.snapshot(), before);
    await site.uninstall('Foo::Bar');
    assert.deepEqual(site.snapshot(), EMPTY);
  });

  test('takes any module of a distribution, or its name', async (t) => {
    const site = newSite(t);
    await site.install('Foo', FOO, { distribution: 'libfoo-perl' });
    const removals = await site.uninstall(['Foo::Util', 'libfoo-perl', 'Foo'], { dryRun: true });
    assert.deepEqual(
      removals.map(({ name, removed }) => [name, removed.length]),
      [['Foo', 5]],
    );
    assert.equal(site.files().length, 4);
  });

  test('removes nothing if a name is unknown, and suggests the nearest', async (t) => {
    const site = newSite(t);
    await site.install('Foo', FOO, { distribution: 'libfoo-perl' });
    await assert.rejects(site.uninstall(['Foo', 'Foo::Utl']), {
      code: 'not-installed',
      hint: 'did you mean Foo::Util?',
    });
    await assert.rejects(site.uninstall('../auto/Foo'), { code: 'not-installed' });
    assert.equal(site.files().length, 4);
  });

  test('removes files with any name', async (t) => {
    const site = newSite(t);
    const names = ['a b', 'a', 'a type=file', 'two\nlines', 'caf\udce9', '$x#:'];
    site.write(`${site.lib}/a x`, 'not ours');
    await site.install('Odd', Object.fromEntries([...names, 'a x y=z'].map((name) => [`lib/${name}`, ''])));
    assert.match(site.notices.join(), /line break in its name/);
    site.fs.removeFile(`${site.lib}/a x y=z`);
    await site.uninstall('Odd');
    assert.deepEqual(site.files(), ['lib/perl5/a x']);
  });

  test('keeps a file that another module lists, until that goes too', async (t) => {
    const site = newSite(t);
    for (const name of ['A', 'B', 'C']) site.plant(name, { 'bin/shared': '' });
    const [{ kept }] = await site.uninstall('A');
    assert.deepEqual(
      kept.map(({ path }) => path),
      [`${site.base}/bin/shared`],
    );
    assert.deepEqual(site.files(), ['bin/shared']);
    await site.uninstall(['B', 'C']);
    assert.deepEqual(site.snapshot(), EMPTY);
  });

  test('refuses a module that another requires, unless both go', async (t) => {
    const site = newSite(t);
    await site.install('Foo', FOO);
    await site.install('App', { 'lib/App.pm': '' }, { prerequisites: { 'Foo::Util': '0', Other: '1' } });
    await assertRefused(site, 'Foo', 'will not remove Foo: App requires Foo::Util');
    await site.uninstall(['Foo', 'App']);
    assert.deepEqual(site.snapshot(), EMPTY);
  });

  test("reads requirements from cpanm's install metadata, and removes that with its module", async (t) => {
    const site = newSite(t);
    site.plant('Foo', { 'lib/perl5/Foo.pm': '' });
    site.plant('App', { 'lib/perl5/App.pm': '' });
    site.write(`${site.arch}/.meta/App-1/install.json`, '{"name": "App"}');
    site.write(`${site.arch}/.meta/App-1/MYMETA.json`, '{"prereqs": {"runtime": {"requires": {"Foo": 0}}}}');
    await assertRefused(site, 'Foo', /App requires Foo/);
    await site.uninstall('App');
    await site.uninstall('Foo');
    assert.deepEqual(site.snapshot(), EMPTY);
  });

  test('refuses an edited file without force', async (t) => {
    const site = newSite(t);
    await site.install('Foo', FOO);
    site.write(`${site.lib}/Foo.pm`, 'FOO');
    await assertRefused(site, 'Foo', /Foo.pm changed after the install/);
    await site.uninstall('Foo', { force: true });
    assert.deepEqual(site.snapshot(), EMPTY);
  });

  test('a reinstall by another tool does not count as an edit', async (t) => {
    const site = newSite(t);
    await site.install('Foo', { 'lib/Foo.pm': '1' });
    site.plant('Foo', { 'lib/perl5/Foo.pm': '2' });
    site.fs.setModifiedTime(site.packlist('Foo'), 1500);
    await site.uninstall('Foo');
    assert.deepEqual(site.snapshot(), EMPTY);
  });

  test("in a copied tree, refuses the original's files", async (t) => {
    const site = newSite(t);
    await site.install('Foo', FOO);
    const copy = new Site(site.fs, site.top, { name: 'base-copy' });
    for (const name of Object.keys(site.snapshot()).filter((name) => !name.endsWith('/'))) {
      copy.write(`${copy.base}/${name}`, site.read(`${site.base}/${name}`));
      site.fs.setModifiedTime(`${copy.base}/${name}`, site.fs.stat(`${site.base}/${name}`).mtimeMs);
    }
    await assertRefused(copy, 'Foo', /lists .*\/base\/.* and 3 more, outside .*base-copy/);
  });

  test('refuses a packlist entry that leads out of the tree', async (t) => {
    const site = newSite(t);
    site.write(`${site.top}/precious`, '');
    site.write(site.packlist('Bad'), `${site.base}/../precious\n`);
    await assertRefused(site, 'Bad', /precious, outside/);
  });

  test('removes files outside the tree that modmake was told to install there', async (t) => {
    const site = newSite(t);
    const { trees } = site.request('Foo', FOO);
    trees.find(({ role }) => role === 'script').to = `${site.top}/tools`;
    await site.install('Foo', FOO, { trees });
    await site.uninstall('Foo');
    assert.deepEqual(site.fs.readDirectory(`${site.top}/tools`), []);
  });

  test('a damaged packlist needs force, and is warned of when another module is removed', async (t) => {
    const site = newSite(t);
    await site.install('Foo', FOO);
    site.write(site.packlist('Bad'), 'garbage\n');
    await assertRefused(site, 'Bad', /Bad\/.packlist: damaged packlist/);
    await site.uninstall('Foo');
    assert.match(site.notices.join(), /Bad\/.packlist: damaged packlist/);
    await site.uninstall('Bad', { force: true });
    assert.deepEqual(site.snapshot(), EMPTY);
  });

  test('a packlist that was emptied is damaged, and force removes what the record knows', async (t) => {
    const site = newSite(t);
    await site.install('Foo', FOO);
    site.write(site.packlist('Foo'), '');
    await assertRefused(site, 'Foo', /it is empty, but the module is installed/);
    await site.uninstall('Foo', { force: true });
    assert.deepEqual(site.snapshot(), EMPTY);
  });

  test("never removes Perl's core", async (t) => {
    const site = newSite(t);
    const core = `${site.top}/core`;
    for (const name of ['strict.pm', 'Dual.pm']) site.write(`${core}/${name}`, '');
    site.write(`${core}/.packlist`, `${core}/strict.pm\n${core}/Dual.pm\n`);
    site.write(site.packlist('Foo'), `${core}/Dual.pm\n`);
    const options = { force: true, target: { config: { archlibexp: core }, inc: [core] } };
    const before = snapshot(site.fs, core);
    for (const name of ['Perl', 'strict']) await assert.rejects(site.uninstall(name, options), { code: 'core-module' });
    await assert.rejects(uninstallPacklist(`${core}/.packlist`, site.options(options)), { code: 'core-module' });
    const [{ kept }] = await site.uninstall('Foo', options);
    assert.deepEqual(kept, [{ path: `${core}/Dual.pm`, owner: 'Perl' }]);
    assert.deepEqual(snapshot(site.fs, core), before);
  });

  test('removes nothing that was not agreed to', async (t) => {
    const site = newSite(t);
    await site.install('Foo', FOO);
    assert.deepEqual(await site.uninstall('Foo', { confirm: () => false }), []);
    const upgradeMeanwhile = () => site.install('Foo', { ...FOO, 'lib/More.pm': '' }).then(Boolean);
    await assert.rejects(site.uninstall('Foo', { confirm: upgradeMeanwhile }), { code: 'changed-meanwhile' });
    assert.equal(site.files().length, 5);
  });

  test('by packlist, under a DESTDIR, touches only the staged tree', async (t) => {
    const site = newSite(t);
    const destdir = `${site.top}/stage`;
    await site.install('Foo', FOO);
    await site.install('Foo', FOO, { destdir });
    await uninstallPacklist(site.packlist('Foo'), { fs: site.fs, destdir });
    assert.deepEqual(snapshot(site.fs, destdir + site.base), EMPTY);
    assert.equal(site.files().length, 4);
    await assert.rejects(uninstallPacklist(site.packlist('Foo'), { fs: site.fs, destdir }), { code: 'not-installed' });
  });

  test('leaves other text in perllocal.pod', async (t) => {
    const site = newSite(t);
    site.write(`${site.arch}/perllocal.pod`, 'Our notes.\n\n', 0o644);
    await site.install('Foo', FOO);
    await site.uninstall('Foo');
    assert.equal(site.snapshot()[`lib/perl5/${ARCHNAME}/perllocal.pod`], '644 Our notes.\n\n');
  });
});

test("the tree of a packlist home is found in each of perl's layouts", () => {
  const trees = {
    '/home/me/perl5/lib/perl5/x86_64-linux-gnu-thread-multi': '/home/me/perl5',
    '/usr/local/lib/x86_64-linux-gnu/perl/5.36.0': '/usr/local',
    '/usr/local/lib64/perl5/5.38': '/usr/local',
    '/opt/perl/lib/site_perl/5.40.0/darwin-2level': '/opt/perl',
    '/usr/local/lib/perl5/site_perl/mach/5.36': '/usr/local',
    '/var/lib/app/local/lib/perl5/cygwin': '/var/lib/app/local',
    '/var/lib/app/modules/aarch64-linux': '/var/lib/app/modules',
    '/srv/app/lib/amd64-freebsd': '/srv/app',
    '/srv/my-linux-tools': '/srv/my-linux-tools',
    '/srv/modules': '/srv/modules',
  };
  assert.deepEqual(Object.keys(trees).map(treeOf), Object.values(trees));
});
