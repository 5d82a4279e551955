import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { installTogether, installTrees } from '../../src/install/install.ts';
import { openInventory } from '../../src/install/open-inventory.ts';
import { appendPerllocal } from '../../src/install/records/perllocal.ts';
import { onDiskAndInMemory, Site, siteThatIgnoresCase, snapshot, systemError, watched } from '../support/trees.js';

const inMemory = () => new Site(new MemoryFileSystem(), '/work');

const RESPELT = [
  ['Foo', { 'lib/Foo/Url.pm': '1' }, 'Foo', { 'lib/Foo/URL.pm': '2' }],
  ['Foo', { 'lib/Foo/Url.pm': 'same' }, 'Foo', { 'lib/Foo/URL.pm': 'same' }],
  ['Foo', { 'lib/Url/A.pm': '1', 'lib/Url/Old.pm': '' }, 'Foo', { 'lib/URL/a.pm': '2', 'lib/URL/New.pm': '' }],
  ['Foo', { 'lib/data': '', 'lib/Tree/leaf': '' }, 'Foo', { 'lib/Data/file': '', 'lib/tree': '' }],
  ['Foo::Url', { 'lib/Foo/Url.pm': '1' }, 'Foo::URL', { 'lib/Foo/URL.pm': '2' }],
];

for (const [oldName, oldFiles, newName, newFiles] of RESPELT) {
  test(`an upgrade of ${Object.keys(oldFiles)} to ${newName}'s ${Object.entries(newFiles)} changes the case`, async () => {
    const extra = { perllocal: undefined, distribution: 'Foo' };
    for (const newSite of [inMemory, siteThatIgnoresCase]) {
      const afresh = newSite();
      await afresh.install(newName, newFiles, { ...extra, version: '2' });
      for (let fatal = 1, succeeded = false; !succeeded; fatal++) {
        const site = newSite();
        await site.install(oldName, oldFiles, { ...extra, version: '1' });
        const before = site.snapshot();
        let renames = 0;
        const fs = watched(site.fs, (method, [path]) => {
          if (method === 'rename' && ++renames === fatal) throw systemError('EIO', path);
        });
        succeeded = await site.install(newName, newFiles, { ...extra, version: '2', fs }).then(Boolean, () => false);
        assert.deepEqual(site.snapshot(), succeeded ? afresh.snapshot() : before, `at rename ${fatal}`);
      }
    }
  });
}

test('where case is ignored, two spellings from two distributions are one shared file or folder', async () => {
  const site = siteThatIgnoresCase();
  await installTogether([
    site.request('A', { 'script/HEAD': 'a', 'lib/Local/A.pm': '' }),
    site.request('B', { 'script/head': 'b', 'lib/local/b.pm': '' }),
  ]);
  assert.deepEqual(site.notices, [`B overwrites ${site.base}/bin/HEAD, installed by A`]);
  await site.uninstall('A', { force: true });
  assert.deepEqual(site.files(), ['bin/head', 'lib/perl5/Local/b.pm']);
});

test('where case counts, two spellings are two files', async () => {
  const site = inMemory();
  await installTogether(['HEAD', 'head'].map((name) => site.request(`M${name}`, { [`script/${name}`]: name })));
  assert.deepEqual([site.files(), site.notices], [['bin/HEAD', 'bin/head'], []]);
});

onDiskAndInMemory('a dangling link', (newSite) => {
  test('gets its target made, for the pages and for the library', async (t) => {
    const site = newSite(t);
    site.fs.makeDirectory(site.base);
    site.fs.makeSymlink('share/man', `${site.base}/man`);
    site.fs.makeSymlink(`${site.top}/elsewhere/lib`, `${site.base}/lib`);
    await site.install('Foo', { 'lib/Foo.pm': 'pm', 'man3/Foo.3': 'page' });
    assert.equal(site.read(`${site.base}/share/man/man3/Foo.3`), 'page');
    assert.equal(site.read(site.packlist('Foo')), `${site.lib}/Foo.pm\n${site.base}/man/man3/Foo.3\n`);
    assert.equal(site.read(`${site.top}/elsewhere/lib/perl5/Foo.pm`), 'pm');
  });

  test('is not followed out of a DESTDIR', async (t) => {
    const site = newSite(t);
    const destdir = `${site.top}/stage`;
    site.fs.makeDirectory(destdir + site.base);
    site.fs.makeSymlink(`${site.top}/live`, `${destdir}${site.base}/man`);
    await assert.rejects(site.install('Foo', { 'man3/Foo.3': '' }, { destdir }), { code: 'in-the-way' });
    assert.equal(site.fs.lstat(`${site.top}/live`), undefined);
  });
});

onDiskAndInMemory('a perllocal.pod that cannot be changed', (newSite) => {
  for (const refused of [/^(write|make)/, /^readFile/]) {
    test(`is warned of when ${refused.source} is refused, and the install goes on`, async (t) => {
      const site = newSite(t);
      const file = `${site.top}/core/perllocal.pod`;
      site.write(file, 'old\n');
      const fs = watched(site.fs, (method, [path]) => {
        if (refused.test(method) && path.startsWith(`${site.top}/core/`)) throw systemError('EACCES', path);
      });
      const perllocal = { file, kind: 'Module', name: 'Foo', fields: [] };
      await site.install('Foo', { 'lib/Foo.pm': '' }, { fs, perllocal });
      await appendPerllocal(perllocal, site.options({ fs }));
      assert.deepEqual(site.notices, Array(2).fill(`could not update ${file}: injected fault`));
      assert.deepEqual(
        [site.files(), Object.keys(snapshot(site.fs, `${site.top}/core`))],
        [['lib/perl5/Foo.pm'], ['perllocal.pod']],
      );
    });
  }

  test('may even be a folder', async (t) => {
    const site = newSite(t);
    site.fs.makeDirectory(`${site.arch}/perllocal.pod`);
    await site.install('Foo', { 'lib/Foo.pm': '' });
    assert.match(site.notices.join(), /^could not update .*perllocal.pod: illegal operation on a directory$/);
  });
});

function installFailingWith(code, text) {
  const site = inMemory();
  const fs = watched(site.fs, (method, [path]) => {
    if (method === 'copyFile') throw Object.assign(new Error(`listen ${code}: ${text} ${path}`), { code });
  });
  return site.install('A::B', { 'man3/A::B.3': '' }, { fs });
}

test('a system error is reported by its description alone', async () => {
  await assert.rejects(installFailingWith('EIO', 'i/o error'), { message: 'i/o error; nothing was changed' });
});

test('a file name that the disk refuses gets a hint', async () => {
  await assert.rejects(installFailingWith('EINVAL', 'invalid argument'), { hint: /colon.*INSTALLMAN3DIR=none/ });
});

test("an install into a blib, as Inline's, leaves no record there", async () => {
  const site = inMemory();
  const outer = site.request('Foo', { 'lib/Foo.pm': '' });
  const blibArch = `${site.top}/build/Foo/blib/arch`;
  const { trees } = site.request('Inner', { 'arch/auto/Foo/Foo.so': '' });
  await installTrees({
    ...outer,
    trees: trees.map((tree) => ({ ...tree, to: blibArch })),
    packlist: `${blibArch}/auto/Foo/.packlist`,
    perllocal: undefined,
  });
  assert.equal(site.fs.lstat(`${blibArch}/.modmake`), undefined);
});

test('a record that is in a blib is not installed', async () => {
  const site = inMemory();
  const outer = site.request('Foo', { 'lib/Foo.pm': '' });
  const blibArch = `${site.top}/build/Foo/blib/arch`;
  site.write(`${blibArch}/.modmake/records/Foo.json`, '{}');
  await installTrees(outer);
  assert.doesNotMatch(site.read(site.packlist('Foo')), /modmake/);
});

// As version 1 of the format left an upgrade that was killed: the folder `data` is cleared away for a file,
// Foo.pm is yet to be replaced, and of the two files of the new folder Foo/ only the first is in place.
const FORMAT_1 = {
  format: 1,
  identity: '1',
  id: 'k3x9a0zq',
  stateFolder: '/lib/.modmake',
  steps: [
    { action: 'clear', path: '/lib/data', workFolder: '/lib' },
    { action: 'add', path: '/lib/data', workFolder: '/lib' },
    { action: 'add', path: '/lib/Foo/A.pm', workFolder: '/lib' },
    { action: 'add', path: '/lib/Foo/B.pm', workFolder: '/lib' },
    { action: 'replace', path: '/lib/Foo.pm', workFolder: '/lib' },
  ],
  newFolders: ['/lib/Foo'],
  emptiedFolders: [],
};

test('a journal of format 1 is undone', async () => {
  const hidden = `/lib/.modmake-${FORMAT_1.id}`;
  const fs = new MemoryFileSystem({
    '/lib/.modmake/journal.applying': JSON.stringify(FORMAT_1),
    [`${hidden}-0.old/inner`]: 'old',
    '/lib/data': 'new',
    '/lib/Foo/A.pm': 'new',
    [`${hidden}-3.new`]: 'new',
    [`${hidden}-4.new`]: 'new',
    [`${hidden}-4.old`]: 'old',
    '/lib/Foo.pm': 'old',
  });
  await openInventory({ fs, libs: ['/lib'] });
  assert.deepEqual(snapshot(fs, '/lib'), { 'data/': 'folder', 'data/inner': '644 old', 'Foo.pm': '644 old' });
});
