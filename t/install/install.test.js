import assert from 'node:assert/strict';
import { test } from 'node:test';
import { installTrees } from '../../src/install/install.ts';
import { appendPerllocal } from '../../src/install/records/perllocal.ts';
import { ARCHNAME, onDiskAndInMemory, Site, snapshot, systemError, watched } from '../support/trees.js';

const ARCH = `lib/perl5/${ARCHNAME}`;
const XS = { 'lib/Foo.pm': 'xs', 'arch/auto/Foo/Foo.so': 'so' };

onDiskAndInMemory('a first install', (newSite) => {
  test('writes the files, the packlist and perllocal.pod', async (t) => {
    const site = newSite(t);
    const files = { 'lib/Foo.pm': 'pm', 'lib/.exists': '', 'arch/auto/Foo/.exists': '', 'script/foo': 'run' };
    const result = await site.install('Foo', files, { umask: 0o002 });
    const written = [`${site.lib}/Foo.pm`, `${site.base}/bin/foo`];
    assert.deepEqual(result, { written, unchanged: [], removed: [], libraryFolder: site.lib });
    const tree = site.snapshot();
    assert.deepEqual(site.files(), ['bin/foo', 'lib/perl5/Foo.pm']);
    assert.deepEqual([tree['bin/foo'], tree['lib/perl5/Foo.pm']], ['555 run', '444 pm']);
    assert.equal(tree[`${ARCH}/auto/Foo/.packlist`], `664 ${written[1]}\n${written[0]}\n`);
    assert.match(tree[`${ARCH}/perllocal.pod`], /^664 =head2 Tue Nov 14 22:13:20 2023: C<Module> L<Foo\|Foo>\n/);
    assert.equal(site.fs.stat(`${site.base}/bin`).mode, 0o775);
    assert.deepEqual(site.notices, []);
  });

  test('puts modules with compiled parts in the architecture folder', async (t) => {
    const site = newSite(t);
    assert.equal((await site.install('Foo', XS)).libraryFolder, site.arch);
    assert.deepEqual(site.files(), [`${ARCH}/Foo.pm`, `${ARCH}/auto/Foo/Foo.so`]);
  });

  test('under DESTDIR, records final paths and leaves no state', async (t) => {
    const site = newSite(t);
    const destdir = `${site.top}/stage`;
    await site.install('Foo', { 'lib/Foo.pm': '1', 'lib/Old.pm': '1' }, { destdir });
    await site.install('Foo', { 'lib/Foo.pm': '2' }, { destdir });
    assert.equal(site.fs.lstat(site.base), undefined);
    assert.equal(site.read(destdir + site.packlist('Foo')), `${site.lib}/Foo.pm\n`);
    assert.doesNotMatch(Object.keys(snapshot(site.fs, destdir + site.base)).join(), /modmake|Old/);
  });

  test('a dry run reports and writes nothing', async (t) => {
    const site = newSite(t);
    const { written } = await site.install('Foo', { 'lib/Foo.pm': '1' }, { dryRun: true });
    assert.deepEqual(written, [`${site.lib}/Foo.pm`]);
    assert.equal(site.fs.lstat(site.base), undefined);
  });

  test('obeys INSTALL.SKIP', async (t) => {
    const site = newSite(t);
    const skipFile = `${site.top}/build/Foo/INSTALL.SKIP`;
    site.write(skipFile, '# notes\r\n\r\n(?i)\\.TXT\\z\r\n\\Ablib/script/\r\n');
    await site.install('Foo', { 'lib/Foo.pm': '', 'lib/notes.txt': '', 'script/foo': '' });
    assert.deepEqual(site.files(), ['lib/perl5/Foo.pm']);
    site.write(skipFile, '/run\\d{,2}$\n[[:upper:]]{3}\n');
    await site.install('Foo', { 'lib/Foo.pm': '', 'lib/TODO': '', 'script/run1': '', 'script/run123': '' });
    assert.deepEqual(site.files(), ['bin/run123', 'lib/perl5/Foo.pm']);
    site.write(skipFile, '\n(?{ code })\n');
    await assert.rejects(site.install('Foo', {}), { code: 'bad-skip-pattern', file: skipFile, line: 2 });
  });

  test('a target that may not be written suggests INSTALL_BASE, and nothing is installed', async (t) => {
    const site = newSite(t);
    const fs = watched(site.fs, (method, [path]) => {
      if (method === 'makeDirectory' && path.endsWith('/bin')) throw systemError('EACCES', path);
    });
    const refusal = { code: 'not-writable', hint: /INSTALL_BASE/, file: `${site.base}/bin/foo` };
    await assert.rejects(site.install('Foo', { 'lib/Foo.pm': '', 'script/foo': '' }, { fs }), refusal);
    assert.equal(site.fs.lstat(site.base), undefined);
  });

  test("somebody else's file or folder in the way stops it", async (t) => {
    const site = newSite(t);
    site.write(`${site.lib}/Foo`, 'a file');
    site.write(`${site.lib}/Bar.pm/inside`, 'in a folder');
    const before = site.snapshot();
    await assert.rejects(site.install('A', { 'lib/Foo/A.pm': '' }), { code: 'in-the-way', file: `${site.lib}/Foo` });
    await assert.rejects(site.install('B', { 'lib/Bar.pm': '' }), { code: 'in-the-way', file: `${site.lib}/Bar.pm` });
    assert.deepEqual(site.snapshot(), before);
  });

  test('appendPerllocal works on its own, also after an unfinished line', async (t) => {
    const site = newSite(t);
    const file = `${site.arch}/perllocal.pod`;
    site.write(file, 'notes', 0o600);
    const entry = { file, kind: 'Module', name: 'Foo', fields: [['VERSION', '1']] };
    await appendPerllocal(entry, { fs: site.fs, env: { SOURCE_DATE_EPOCH: '86400' } });
    const text =
      '=head2 Fri Jan  2 00:00:00 1970: C<Module> L<Foo|Foo>\n\n=over 4\n\n=item *\n\nC<VERSION: 1>\n\n=back\n\n';
    assert.deepEqual(snapshot(site.fs, site.lib), {
      [`${ARCHNAME}/`]: 'folder',
      [`${ARCHNAME}/perllocal.pod`]: `600 notes\n\n${text}`,
    });
  });
});

onDiskAndInMemory('an upgrade', (newSite) => {
  test('removes dropped files and their folders, and leaves unchanged ones alone', async (t) => {
    const site = newSite(t);
    await site.install('Foo', { 'lib/Foo.pm': '1', 'lib/Same.pm': 's', 'lib/Foo/Old/A.pm': '', 'script/foo': '' });
    site.fs.setModifiedTime(`${site.lib}/Same.pm`, 1000);
    const result = await site.install('Foo', { 'lib/Foo.pm': '2', 'lib/Same.pm': 's' });
    assert.deepEqual(result.removed, [`${site.lib}/Foo/Old/A.pm`, `${site.base}/bin/foo`]);
    assert.deepEqual([result.written, result.unchanged], [[`${site.lib}/Foo.pm`], [`${site.lib}/Same.pm`]]);
    assert.equal(site.fs.stat(`${site.lib}/Same.pm`).mtimeMs, 1000);
    assert.deepEqual([site.fs.lstat(`${site.lib}/Foo`), site.fs.readDirectory(`${site.base}/bin`)], [undefined, []]);
  });

  test('removes the old copy when a module changes library folder, whoever installed it', async (t) => {
    const site = newSite(t);
    site.plant('Foo', { [`${ARCH}/Foo.pm`]: 'xs', [`${ARCH}/auto/Foo/Foo.so`]: 'so' });
    await site.install('Foo', { 'lib/Foo.pm': 'pure' });
    assert.deepEqual(site.files(), ['lib/perl5/Foo.pm']);
    await site.install('Foo', XS);
    assert.deepEqual(site.files(), [`${ARCH}/Foo.pm`, `${ARCH}/auto/Foo/Foo.so`]);
    assert.deepEqual(site.notices, []);
  });

  test('removes what another installer dropped from the packlist and left', async (t) => {
    const site = newSite(t);
    await site.install('Foo', { 'lib/Foo.pm': '1', 'lib/Ours.pm': '1', 'lib/Edited.pm': '1' });
    site.plant('Foo', { 'lib/perl5/Foo.pm': '2' });
    site.write(`${site.arch}/Foo.pm`, 'unlisted');
    site.write(`${site.lib}/Edited.pm`, 'mine now');
    await site.install('Foo', { 'lib/Foo.pm': '3' });
    assert.deepEqual(site.files(), ['lib/perl5/Edited.pm', 'lib/perl5/Foo.pm']);
  });

  test('works from the record after NO_PACKLIST', async (t) => {
    const site = newSite(t);
    await site.install('Foo', { 'lib/Foo.pm': '1', 'lib/Old.pm': '' }, { packlist: undefined });
    await site.install('Foo', { 'lib/Foo.pm': '2' }, { packlist: undefined });
    assert.deepEqual([site.files(), site.fs.lstat(site.packlist('Foo'))], [['lib/perl5/Foo.pm'], undefined]);
  });

  test('turns a file into a folder, and back', async (t) => {
    const site = newSite(t);
    for (const name of ['data', 'data/deep/one', 'data']) {
      await site.install('Foo', { [`lib/${name}`]: name });
      assert.deepEqual(site.files(), [`lib/perl5/${name}`]);
    }
  });

  test("warns when it overwrites another module's file, and keeps that file when it drops it", async (t) => {
    const site = newSite(t);
    site.plant('Bar', { 'lib/perl5/Shared.pm': 'bar' });
    await site.install('Foo', { 'lib/Shared.pm': 'foo' });
    assert.deepEqual(site.notices, [`Foo overwrites ${site.lib}/Shared.pm, installed by Bar`]);
    await site.install('Foo', { 'lib/Foo.pm': '' });
    assert.deepEqual(site.files(), ['lib/perl5/Foo.pm', 'lib/perl5/Shared.pm']);
  });

  test("keeps the files that another perl's packlist names", async (t) => {
    const site = newSite(t);
    await new Site(site.fs, site.top, { archname: 'other-linux' }).install('Foo', { 'lib/Foo.pm': 'pure' });
    await site.install('Foo', XS);
    assert.equal(site.read(`${site.lib}/Foo.pm`), 'pure');
  });

  test('keeps its files when the base is reached through a link', async (t) => {
    const site = newSite(t);
    await site.install('Foo', { 'lib/Foo.pm': '1', 'lib/Old.pm': '' });
    site.fs.makeSymlink('base', `${site.top}/link`);
    await new Site(site.fs, site.top, { name: 'link' }).install('Foo', { 'lib/Foo.pm': '1' });
    assert.deepEqual(site.files(), ['lib/perl5/Foo.pm']);
  });

  test("in a copied tree, leaves the original's files alone", async (t) => {
    const original = newSite(t);
    await original.install('Foo', { 'lib/Foo.pm': '1' });
    const copy = new Site(original.fs, original.top, { name: 'copy' });
    copy.write(copy.packlist('Foo'), original.read(original.packlist('Foo')));
    await copy.install('Foo', { 'lib/Foo.pm': '2' }, { previousPacklist: original.packlist('Foo') });
    assert.equal(original.read(`${original.lib}/Foo.pm`), '1');
    assert.equal(copy.read(copy.packlist('Foo')), `${copy.lib}/Foo.pm\n`);
    assert.match(copy.notices.join(), /did not remove .*base\/lib\/perl5\/Foo.pm: .* outside .*copy/);
  });

  test('warns of copies earlier in @INC, and UNINST=1 removes all but the core', async (t) => {
    const site = newSite(t);
    const [early, core, late] = ['early', 'core', 'late'].map((name) => `${site.top}/${name}`);
    for (const folder of [early, core, late]) site.write(`${folder}/Foo.pm`, 'old');
    site.write(`${core}/strict.pm`, '');
    const perl = { ...site.perl, inc: [early, core, site.lib, late] };
    await site.install('Foo', { 'lib/Foo.pm': 'new' }, { perl });
    assert.match(site.notices.join('\n'), /core\/Foo.pm, .*never removes core modules.*\n.*early\/Foo.pm, .*UNINST=1/);
    const { removed } = await site.install('Foo', { 'lib/Foo.pm': 'new' }, { perl, removeShadows: true });
    assert.deepEqual(removed, [`${early}/Foo.pm`]);
    assert.deepEqual(
      [early, core, late].map((folder) => !!site.fs.lstat(`${folder}/Foo.pm`)),
      [false, true, true],
    );
  });

  test("never rewrites the core's packlist, nor removes what it lists", async (t) => {
    const site = newSite(t);
    const corePacklist = `${site.arch}/.packlist`;
    const core = [`${site.arch}/Config_heavy.pl`, `${site.arch}/Dual.pm`];
    for (const path of core) site.write(path, 'core');
    site.write(corePacklist, `${core.join('\n')}\n`);
    await assert.rejects(site.install('Foo', XS, { packlist: corePacklist }), { code: 'core-packlist' });
    await site.install('Foo', { ...XS, 'lib/Dual.pm': 'newer', 'lib/Own.pm': '' }, { previousPacklist: corePacklist });
    const { removed } = await site.install('Foo', XS, { previousPacklist: corePacklist });
    assert.deepEqual(removed, [`${site.arch}/Own.pm`]);
    assert.equal(site.read(corePacklist), `${core.join('\n')}\n`);
  });
});

onDiskAndInMemory('installs started together', (newSite) => {
  test('share transactions, keep their order and give no notice of waiting', async (t) => {
    const site = newSite(t);
    let journals = 0;
    const fs = watched(site.fs, (method, [, to]) => {
      if (method === 'rename' && to.endsWith('journal.done')) journals++;
    });
    const names = Array.from({ length: 12 }, (_, index) => `M${index}`);
    const requests = names.map((name) => site.request(name, { [`lib/${name}.pm`]: '1' }, { fs }));
    requests.push(site.request('M0', { 'lib/Renamed.pm': '2' }, { fs, folder: 'again' }));
    await Promise.all(requests.map(installTrees));
    assert.equal(journals, 2);
    assert.deepEqual(site.files(), [...names.slice(1), 'Renamed'].map((name) => `lib/perl5/${name}.pm`).sort());
    assert.deepEqual(site.read(`${site.arch}/perllocal.pod`).match(/(?<=L<)\w+/g), [...names, 'M0']);
    assert.deepEqual(site.notices, []);
  });

  test('one that fails does not take the others with it', async (t) => {
    const site = newSite(t);
    const fs = watched(site.fs, (method, [, to]) => {
      if (method === 'rename' && to.endsWith('/B.pm')) throw systemError('ENOSPC', to);
    });
    const requests = ['A', 'B', 'C'].map((name) => site.request(name, { [`lib/${name}.pm`]: '' }, { fs }));
    const outcomes = await Promise.allSettled(requests.map(installTrees));
    assert.deepEqual(
      outcomes.map(({ reason }) => reason?.code),
      [undefined, 'cannot-change-tree', undefined],
    );
    assert.deepEqual(site.files(), ['lib/perl5/A.pm', 'lib/perl5/C.pm']);
  });
});
