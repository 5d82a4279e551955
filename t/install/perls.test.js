// Several perls on one machine, and perls that move.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { openInventory } from '../../src/install/open-inventory.ts';
import { findModulesOfEarlierPerls } from '../../src/installed/rebuilding.ts';
import { verifyModule } from '../../src/installed/verify.ts';
import { modmake, scratch, succeed } from '../support/helpers.js';
import { ARCHNAME, onDiskAndInMemory, Site, snapshot } from '../support/trees.js';

const xs = (content) => ({ 'lib/Foo.pm': '', 'arch/auto/Foo/Foo.so': content });

function twoPerls() {
  const old = new Site(new MemoryFileSystem(), '/work', { version: '5.34.1' });
  return [old, new Site(old.fs, old.top, { version: '5.40.0' })];
}

test("replacing another perl's compiled module gives a warning, whoever installed it", async () => {
  const [old, current] = twoPerls();
  await old.install('Pure', { 'lib/Pure.pm': '' });
  await old.install('Foo', xs('old'));
  old.plant('Bar', { [`lib/perl5/${ARCHNAME}/auto/Bar/Bar.so`]: '\0v5.30.0\0' });
  await current.install('Pure', { 'lib/Pure.pm': '' });
  for (const content of ['new', 'newer']) await current.install('Foo', xs(content));
  await current.install('Bar', { 'arch/auto/Bar/Bar.so': '' });
  assert.deepEqual(
    current.notices.map((notice) => notice.split(';')[0]),
    [`replaced the build of Foo for perl 5.34.1 ${ARCHNAME}`, `replaced the build of Bar for perl 5.30 ${ARCHNAME}`],
  );
});

test("a removal for a named perl refuses another perl's modules", async () => {
  const [old, current] = twoPerls();
  await old.install('Foo', xs('old'));
  await old.install('Shared', { 'lib/Shared.pm': '' });
  await new Site(old.fs, old.top, { archname: 'other-linux' }).install('Other', { 'lib/Other.pm': '' });
  const named = { perl: '/opt/current/bin/perl' };
  await assert.rejects(current.uninstall('Foo', named), /installed for perl 5.34.1 .*, not for perl 5.40.0/);
  await assert.rejects(current.uninstall('Other', named), /installed for perl 5.36.0 other-linux/);
  await current.uninstall('Shared', named);
  await old.uninstall('Foo', { perl: '/opt/old/bin/perl' });
  assert.deepEqual(old.files(), ['lib/perl5/Other.pm']);
});

test('verify says what must be built again', async (t) => {
  const describePerl = 'print "$Config{archname} $Config{version}"';
  const [archname, version] = succeed(['perl', '-MConfig', '-e', describePerl]).stdout.split(' ');
  const site = new Site(new NodeFileSystem(), scratch(t), { archname, version });
  const compiled = (perl, name) => new Site(site.fs, site.top, perl).install(name, { [`arch/auto/${name}/X.so`]: '' });
  for (const name of ['Both', 'Elsewhere']) await compiled({ archname: 'other-linux', version }, name);
  await compiled(site.perl, 'Both');
  const verify = () => modmake(['verify', '--lib', site.base]);
  const elsewhere = `Elsewhere: built for perl ${version} other-linux; install it again for this perl\n`;
  assert.deepEqual([verify().status, verify().stdout], [0, elsewhere]);
  await compiled({ archname, version: '5.8.9' }, 'Old');
  const { status, stdout } = verify();
  assert.deepEqual(
    [status, stdout],
    [1, `${elsewhere}Old: built for perl 5.8.9 ${archname}; install it again for this perl\n`],
  );
});

test("the modules in an earlier perl's site folder are found", async () => {
  const folder = (version) => `/opt/lib/site_perl/${version}`;
  const installed = { '5.8.9': ['Lost', 'Redone'], '5.40.0': ['Redone'], '5.42.0': ['Future'] };
  const packlists = Object.entries(installed).flatMap(([version, names]) => {
    return names.map((name) => [`${folder(version)}/${ARCHNAME}/auto/${name}/.packlist`, '']);
  });
  const installsitearch = `${folder('5.40.0')}/${ARCHNAME}`;
  const target = { config: { version: '5.40.0', installsitearch, archlibexp: '/opt/lib' }, inc: [installsitearch] };
  const inventory = await openInventory({ fs: new MemoryFileSystem(Object.fromEntries(packlists)), target });
  assert.deepEqual(findModulesOfEarlierPerls(inventory), [{ folder: folder('5.8.9'), names: ['Lost'] }]);
});

onDiskAndInMemory('in a relocatable perl', (newSite) => {
  /** The site of a perl whose core is in the same tree. */
  function perlAt({ fs, top }, name) {
    const site = new Site(fs, top, { name });
    site.core = `${site.base}/lib/5.36.0/${ARCHNAME}`;
    site.perl.inc.push(site.core);
    return site;
  }

  for (const keepsRecord of [true, false]) {
    test(`modules move with it, ${keepsRecord ? 'with' : 'without'} their records`, async (t) => {
      const first = perlAt(newSite(t), 'first');
      first.write(`${first.core}/Config_heavy.pl`, "useposix='true'\nuserelocatableinc='define'\n");
      await first.install('Foo', { 'lib/Foo.pm': '1', 'lib/Old.pm': '' });
      const lines = ['Foo', 'Old'].map((name) => `${first.lib}/${name}.pm relocate_as=../../../${name}.pm\n`);
      assert.equal(first.read(first.packlist('Foo')), lines.join(''));
      if (!keepsRecord) first.fs.removeFile(`${first.lib}/.modmake/records/${ARCHNAME}@Foo.json`);

      first.fs.rename(first.base, `${first.top}/moved`);
      const moved = perlAt(first, 'moved');
      const inventory = await openInventory(moved.options());
      const { record, missing } = verifyModule(inventory, inventory.find('Foo'));
      assert.deepEqual([record, missing], [keepsRecord ? 'current' : 'none', []]);
      assert.deepEqual((await moved.install('Foo', { 'lib/Foo.pm': '2' })).removed, [`${moved.lib}/Old.pm`]);
      moved.fs.rename(moved.base, first.base);
      await first.uninstall('Foo');
      assert.deepEqual(first.files(), [`lib/5.36.0/${ARCHNAME}/Config_heavy.pl`]);
    });
  }

  test('a library outside it is not relocated', async (t) => {
    const site = newSite(t);
    const { core } = perlAt(site, 'perl');
    site.write(`${core}/Config_heavy.pl`, "\nuserelocatableinc='define'\n");
    await site.install('Foo', { 'lib/Foo.pm': '' }, { perl: { ...site.perl, inc: [core] } });
    assert.equal(site.read(site.packlist('Foo')), `${site.lib}/Foo.pm\n`);
  });
});

onDiskAndInMemory('UNINST=1', (newSite) => {
  async function installOver(early, files) {
    const site = new Site(early.fs, early.top, { name: 'late' });
    const perl = { ...site.perl, inc: [...early.perl.inc, ...site.perl.inc] };
    await site.install('Foo', files, { perl, removeShadows: true });
  }

  test('removes a shadowing install whole, with its packlist and record', async (t) => {
    const early = newSite(t);
    await early.install('Foo', { ...xs('old'), 'lib/Foo.pm': 'old', 'lib/Same.pm': '', 'script/foo': '' });
    await installOver(early, { 'lib/Foo.pm': 'new', 'lib/Same.pm': '' });
    assert.deepEqual(early.snapshot(), { 'lib/': 'folder', 'lib/perl5/': 'folder' });
  });

  test('drops a removed file from the packlist and record of the module that installed it', async (t) => {
    const early = newSite(t);
    await early.install('Bundle', { 'lib/Bundle.pm': '', 'lib/Foo.pm': 'old' });
    early.plant('Absorbed', { 'lib/perl5/Absorbed.pm': 'old' });
    await installOver(early, { 'lib/Foo.pm': 'new', 'lib/Absorbed.pm': 'new' });
    const inventory = await openInventory(early.options());
    const verdicts = inventory.modules().map((module) => verifyModule(inventory, module));
    assert.deepEqual(
      verdicts.map(({ name, record, missing }) => [name, record, missing]),
      [['Bundle', 'current', []]],
    );
  });
});

test('modrm on a staged tree points to --destdir, which leaves the live files', async (t) => {
  const site = new Site(new NodeFileSystem(), scratch(t));
  const destdir = `${site.top}/stage`;
  for (const extra of [{}, { destdir }]) await site.install('Foo', { 'lib/Foo.pm': '' }, extra);
  const { status, stderr } = modmake(['uninstall', '--yes', 'Foo', '--lib', destdir + site.base]);
  assert.equal(status, 1);
  assert.doesNotMatch(stderr, /--force/);
  const advised = /use (--destdir .*)/.exec(stderr)[1].split(' ');
  assert.equal(modmake(['uninstall', '--yes', 'Foo', ...advised]).status, 0);
  assert.deepEqual([site.files(), snapshot(site.fs, destdir + site.lib)], [['lib/perl5/Foo.pm'], {}]);
});
