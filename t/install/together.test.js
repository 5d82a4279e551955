import assert from 'node:assert/strict';
import { test } from 'node:test';
import { removeTree } from '../../src/fs/files.ts';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { filesToInstall, installTogether } from '../../src/install/install.ts';
import { openInventory } from '../../src/install/open-inventory.ts';
import { verifyModule } from '../../src/installed/verify.ts';
import { distributionOfLocalName, splitReleaseNameWithoutTrial } from '../../src/perl/release-name.ts';
import { ARCHNAME, onDiskAndInMemory, Site, systemError, watched } from '../support/trees.js';

const ARCH = `lib/perl5/${ARCHNAME}`;

/** A release from CPAN, such as `Foo-Bar-1.0`. */
function release(site, name, files, extra = {}) {
  const { distribution, version } = splitReleaseNameWithoutTrial(name);
  const module = extra.module ?? distribution.replaceAll('-', '::');
  const cpanMeta = { name, installJson: Buffer.from(JSON.stringify({ name: module })), mymetaJson: Buffer.from('{}') };
  return site.request(module, files, { folder: name, distribution, version, cpanMeta, ...extra });
}

function bookkeeping(site) {
  const names = Object.keys(site.snapshot()).filter((name) => /\.packlist$|\.json$/.test(name));
  return names.map((name) => name.replace(`${ARCH}/`, '').replace(/.*@/, 'record ')).sort();
}

async function changedFiles(site, name) {
  const inventory = await openInventory(site.options());
  return verifyModule(inventory, inventory.find(name)).changed;
}

const ownFiles = (site) => site.files().filter((name) => !name.includes('/.meta/'));

onDiskAndInMemory('many distributions in one transaction', (newSite) => {
  test('are added, upgraded and removed under one journal, as if the new set had been installed afresh', async (t) => {
    const site = newSite(t);
    const quiet = { perllocal: undefined };
    const old = [
      release(site, 'A-1', { 'lib/A.pm': '1', 'lib/Moves/Down.pm': 'a' }, quiet),
      release(site, 'B-2', { 'lib/B.pm': '2', 'lib/Moves/Up.pm': 'b' }, quiet),
      release(site, 'Gone-1', { 'lib/Gone/Deep.pm': '', 'lib/Heir.pm': 'gone' }),
    ];
    const next = [
      release(site, 'A-2', { 'lib/A.pm': '2', 'lib/Moves/Up.pm': 'b' }, quiet),
      release(site, 'B-1', { 'lib/B.pm': '1', 'lib/Moves/Down.pm': 'changed' }, quiet),
      release(site, 'New-1', { 'lib/Heir.pm': 'new', 'script/new': '' }, quiet),
    ];
    await installTogether(next);
    const afresh = site.snapshot();
    removeTree(site.fs, site.base);
    await installTogether(old);

    let journals = 0;
    const fs = watched(site.fs, (_, [, to]) => {
      if (`${to}`.endsWith('journal.done')) journals++;
    });
    const results = await installTogether(next, { fs, removePacklists: [site.packlist('Gone')] });
    assert.deepEqual(site.snapshot(), afresh);
    assert.deepEqual([journals, site.notices], [1, []]);
    assert.deepEqual(
      results.map(({ previousVersion }) => previousVersion),
      ['1', '2', undefined],
    );
  });

  test('one that fails leaves all as it was', async (t) => {
    const site = newSite(t);
    await installTogether([release(site, 'A-1', { 'lib/A.pm': '1' }), release(site, 'Gone-1', { 'lib/Gone.pm': '' })]);
    const before = site.snapshot();
    const fs = watched(site.fs, (method, [, to]) => {
      if (method === 'rename' && to.endsWith('journal.done')) throw systemError('ENOSPC', to);
    });
    const next = [release(site, 'New-1', { 'lib/New/X.pm': '' }), release(site, 'A-2', { 'lib/A.pm': '2' })];
    await assert.rejects(
      installTogether(next, { fs, removePacklists: [site.packlist('Gone')] }),
      /nothing was changed/,
    );
    assert.deepEqual(site.snapshot(), before);
  });

  test('of two with one file, the later wins, and the file outlives either', async (t) => {
    const site = newSite(t);
    const both = ['A', 'B'].map((name) => release(site, `${name}-1`, { 'script/tool': name, 'lib/Same.pm': '' }));
    await installTogether(both);
    assert.equal(site.read(`${site.base}/bin/tool`), 'B');
    assert.deepEqual(site.notices, [`B overwrites ${site.base}/bin/tool, installed by A`]);
    assert.deepEqual(await changedFiles(site, 'A'), []);
    await installTogether([], site.options({ removePacklists: [site.packlist('B')] }));
    assert.deepEqual(ownFiles(site), ['bin/tool', 'lib/perl5/Same.pm']);
    assert.match(
      site.notices.at(-1),
      /kept .*bin\/tool because A also lists it, but the content is not what A installed; install A again/,
    );
    assert.deepEqual(await changedFiles(site, 'A'), [`${site.base}/bin/tool`]);
  });

  test('of two with one packlist, only the later is installed', async (t) => {
    const site = newSite(t);
    const results = await installTogether([1, 2].map((n) => release(site, `A-${n}`, { [`lib/V${n}.pm`]: '' })));
    assert.deepEqual(
      results.map(({ written }) => written),
      [[], [`${site.lib}/V2.pm`]],
    );
    assert.match(site.notices.join(), /A 2 is installed instead of A 1/);
  });

  test('repairs changed and missing files, modes and install metadata, and writes nothing else', async (t) => {
    const site = newSite(t);
    const files = { 'lib/A.pm': 'a', 'lib/B.pm': 'b', 'lib/C.pm': 'c', 'lib/D.pm': 'd' };
    const request = release(site, 'A-1', files, { perllocal: undefined });
    await installTogether([request]);
    const whole = site.snapshot();
    assert.equal(whole[`${ARCH}/.meta/A-1/install.json`], '444 {"name":"A"}');
    site.write(`${site.lib}/A.pm`, 'x', 0o444);
    site.fs.removeFile(`${site.lib}/B.pm`);
    site.fs.setMode(`${site.lib}/C.pm`, 0o600);
    site.fs.removeFile(`${site.arch}/.meta/A-1/MYMETA.json`);
    const [{ unchanged }] = await installTogether([request]);
    assert.deepEqual([site.snapshot(), unchanged], [whole, [`${site.lib}/D.pm`]]);
  });

  test('each root has a transaction of its own', async (t) => {
    const site = newSite(t);
    const other = new Site(site.fs, site.top, { name: 'other' });
    const requests = [site, other, site].map((each, n) => each.request(`M${n}`, { [`lib/M${n}.pm`]: '' }));
    const results = await installTogether(requests);
    assert.deepEqual(
      results.flatMap(({ written }) => written),
      [`${site.lib}/M0.pm`, `${other.lib}/M1.pm`, `${site.lib}/M2.pm`],
    );
    assert.ok(other.fs.lstat(`${other.lib}/.modmake/records/${ARCHNAME}@M1.json`));
  });

  test('files may be given in place of a blib, and are read only when they must be written', async (t) => {
    const site = newSite(t);
    site.write(`${site.top}/build/Foo/INSTALL.SKIP`, 'notes\n');
    const request = site.request('Foo', {
      'lib/Foo.pm': 'pm',
      'lib/notes': '',
      'lib/.exists': '',
      'script/foo': 'run',
    });
    const reads = [];
    const trees = (await filesToInstall(request)).map((tree) => {
      const stored = (file, content) => ({ ...file, read: () => reads.push(file.name) && content });
      return { ...tree, files: tree.files.map((file) => stored(file, file.read())) };
    });
    removeTree(site.fs, `${site.top}/build`);
    await installTogether([{ ...request, trees }]);
    await installTogether([{ ...request, trees }]);
    assert.deepEqual(reads, ['Foo.pm', 'foo']);
    assert.deepEqual(
      site.files().map((name) => site.snapshot()[name]),
      ['555 run', '444 pm'],
    );
  });

  test('a given file whose name leaves its folder is refused', async (t) => {
    const request = newSite(t).request('Foo', { 'lib/Foo.pm': 'pm' });
    const trees = await filesToInstall(request);
    trees[0].files[0].name = '../Foo.pm';
    await assert.rejects(installTogether([{ ...request, trees }]), { code: 'bad-file-name' });
  });
});

const inMemory = () => new Site(new MemoryFileSystem(), '/work');
const LWP = [
  '.meta/libwww-perl-2/MYMETA.json',
  '.meta/libwww-perl-2/install.json',
  'auto/LWP/.packlist',
  'record LWP.json',
];

const EARLIER_INSTALLS = {
  'modmake, under another main module': (site) =>
    installTogether([release(site, 'libwww-perl-1', { 'lib/Old.pm': '' }, { module: 'Old', cpanMeta: undefined })]),
  cpm: (site) => {
    site.plant('libwww::perl', { 'lib/perl5/Old.pm': '' });
    site.write(`${site.arch}/.meta/libwww-perl-1/install.json`, '{"name": "libwww::perl"}');
  },
  'cpanm, twice': (site) => {
    site.plant('Old', { 'lib/perl5/Old.pm': '' });
    for (const n of [0, 1]) site.write(`${site.arch}/.meta/libwww-perl-${n}/install.json`, '{"name": "Old"}');
  },
  'a static install that left no install metadata': (site) =>
    site.plant('libwww::perl', { 'lib/perl5/Old.pm': '', 'lib/perl5/LWP.pm': 'old' }),
};

for (const [installer, installEarlier] of Object.entries(EARLIER_INSTALLS)) {
  test(`an upgrade finds the packlist of ${installer}`, async () => {
    const site = inMemory();
    await installEarlier(site);
    await installTogether([release(site, 'libwww-perl-2', { 'lib/LWP.pm': 'new' }, { module: 'LWP' })]);
    assert.deepEqual([ownFiles(site), bookkeeping(site), site.notices], [['lib/perl5/LWP.pm'], LWP, []]);
  });
}

test("a packlist that only shares the distribution's name is not taken for its previous version", async () => {
  const site = inMemory();
  site.plant('Foo::Bar', { 'lib/perl5/Foo/Bar.pm': '' });
  await installTogether([release(site, 'Other-1', { 'lib/Shared.pm': '' }, { module: 'Foo::Baz' })]);
  await installTogether([
    release(site, 'Foo-Bar-1', { 'lib/One.pm': '' }, { module: 'One' }),
    release(site, 'Foo-Baz-1', { 'lib/Shared.pm': '' }, { module: 'Two' }),
  ]);
  assert.equal(bookkeeping(site).filter((name) => name.endsWith('.packlist')).length, 4);
});

test('an install from a folder keeps the install metadata only if the version is the same', async () => {
  const site = inMemory();
  const hasNote = () => site.fs.lstat(`${site.arch}/.meta`) !== undefined;
  await installTogether([release(site, 'A-1', { 'lib/A.pm': '' })]);
  await installTogether([release(site, 'A-1', { 'lib/A.pm': '' }, { cpanMeta: undefined })]);
  assert.equal(hasNote(), true);
  await installTogether([release(site, 'A-2', { 'lib/A.pm': '' }, { cpanMeta: undefined })]);
  assert.equal(hasNote(), false);
});

test('says which dependant loses a module that the new version has dropped', async () => {
  const site = inMemory();
  await site.install('Foo', { 'lib/Foo.pm': '', 'lib/Foo/Part.pm': '' }, { version: '1.0' });
  await site.install('App', {}, { prerequisites: { Foo: '0', 'Foo::Part': '0' } });
  await site.install('Foo', { 'lib/Foo.pm': '' }, { version: '2.0' });
  assert.deepEqual(site.notices, [
    'Foo::Part is no longer part of its distribution, which breaks App; install Foo::Part',
  ]);
});

test('reports the previous version, and each dependant whose range the new version breaks', async () => {
  const site = inMemory();
  const version = (number) => `our $VERSION = '${number}';\n`;
  site.plant('Foo', { 'lib/perl5/Foo.pm': version('2.5') });
  await site.install('App', {}, { prerequisites: { Foo: '2.0', 'Foo::Util': '>= 7, < 9' } });
  await site.install('Easy', {}, { prerequisites: { Foo: '0.5', 'Foo::Util': '9' } });
  const files = { 'lib/Foo.pm': '', 'lib/Foo/Util.pm': version(9) };
  const { previousVersion } = await site.install('Foo', files, { version: '1.10' });
  assert.equal(previousVersion, '2.5');
  assert.deepEqual(site.notices, [
    'Foo 1.10 breaks App, which requires Foo 2.0',
    'Foo::Util 9 breaks App, which requires Foo::Util >= 7, < 9',
  ]);
});

test('no library folder is reported when no file went into one', async () => {
  const site = inMemory();
  site.write(`${site.top}/build/Foo/INSTALL.SKIP`, 'pm$\n');
  assert.equal((await site.install('Foo', { 'lib/Foo.pm': '', 'script/foo': '' })).libraryFolder, undefined);
});

test('a new folder comes with one rename, or file by file if it was made meanwhile', async () => {
  const files = { 'man3/A.3': '', 'man3/B.3': '' };
  for (const [raced, expected] of [
    [false, ['man']],
    [true, ['man', 'man/man3', 'man/man3/A.3', 'man/man3/B.3']],
  ]) {
    const site = inMemory();
    const renamed = [];
    const fs = watched(site.fs, (method, [, to]) => {
      if (method !== 'rename' || !to.startsWith(`${site.base}/man`)) return;
      if (raced) site.write(`${site.base}/man/man3/Other.3`, '');
      renamed.push(to.slice(site.base.length + 1));
    });
    await site.install('A', files, { fs });
    assert.deepEqual([renamed, site.files().length], [expected, raced ? 3 : 2]);
  }
});

test('the name of a release is split where its version starts', () => {
  const names = ['Foo-Bar-1.0', 'Foo-v1.2.3', 'Foo-2-3.1-TRIAL', 'Foo-1.0_01', 'CGI.pm-3.65', 'Foo_1.2', 'Foo'];
  assert.deepEqual(
    names.map((name) => Object.values(splitReleaseNameWithoutTrial(name)).join(' ')),
    ['Foo-Bar 1.0', 'Foo v1.2.3', 'Foo-2 3.1', 'Foo 1.0_01', 'CGI 3.65', 'Foo 1.2', 'Foo '],
  );
});

test("a folder's name loses only a version that follows a hyphen", () => {
  const names = ['Foo-Bar-1.0', 'Foo-v1.2.3-TRIAL2', 'Foo2', 'my_dist1'];
  assert.deepEqual(names.map(distributionOfLocalName), ['Foo-Bar', 'Foo', 'Foo2', 'my_dist1']);
});

test('ten times the distributions take at most ten times the file operations, to install and to upgrade', async () => {
  async function operationsFor(count) {
    const site = inMemory();
    let operations = 0;
    const fs = watched(site.fs, () => operations++);
    for (const version of ['1', '2']) {
      const files = (n) => ({ [`lib/M${n}/Util.pm`]: version, [`lib/M${n}/Only${version}.pm`]: '' });
      const requests = Array.from({ length: count }, (_, n) => release(site, `M${n}-${version}`, files(n)));
      await installTogether(requests, { fs });
    }
    return operations;
  }
  assert.ok((await operationsFor(50)) <= 10 * (await operationsFor(5)));
});
