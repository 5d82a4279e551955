import assert from 'node:assert/strict';
import { test } from 'node:test';
import { removeTree } from '../../src/fs/files.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { recordPath } from '../../src/installed/records.ts';
import { scratch } from '../support/helpers.js';
import { Site, snapshot } from '../support/trees.js';

const newSite = (t) => new Site(new NodeFileSystem(), scratch(t));
const version = (text) => ({ 'lib/Foo.pm': text, 'lib/Foo/Bar.pm': text, 'script/foo': text });

/** Puts a link to a checkout of `files` in the place of a path below the base. */
function linkIn(site, name, target, files) {
  for (const [file, content] of Object.entries(files)) site.write(`${site.top}/checkout/${file}`, content);
  removeTree(site.fs, `${site.base}/${name}`);
  site.fs.makeSymlink(target.replace('TOP', site.top), `${site.base}/${name}`);
}

const LINKS = {
  'a folder': ['lib/perl5/Foo', 'TOP/checkout', 'Bar.pm'],
  'a folder, by a relative path': ['lib/perl5/Foo', '../../../checkout', 'Bar.pm'],
  'one file': ['lib/perl5/Foo/Bar.pm', 'TOP/checkout/Bar.pm', 'Bar.pm'],
  'the folder of scripts': ['bin', '../checkout', 'foo'],
};

for (const [what, [name, target, file]] of Object.entries(LINKS)) {
  for (const content of ['1', 'edited']) {
    for (const installer of ['modmake', 'another installer']) {
      test(`after ${installer}, a link to ${what} with content '${content}' stops an upgrade and outlasts a removal`, async (t) => {
        const site = newSite(t);
        if (installer === 'modmake') await site.install('Foo', version('1'));
        else site.plant('Foo', { 'lib/perl5/Foo.pm': '1', 'lib/perl5/Foo/Bar.pm': '1', 'bin/foo': '1' });
        linkIn(site, name, target, { [file]: content });
        const before = site.snapshot();
        await assert.rejects(site.install('Foo', version('2')), { code: 'behind-link', message: /the link .* -> / });
        assert.deepEqual(site.snapshot(), before);
        await site.uninstall('Foo');
        assert.match(site.notices.join('\n'), /did not remove .*the link/);
        assert.deepEqual([site.files(), site.read(`${site.top}/checkout/${file}`)], [[name], content]);
      });
    }
  }
}

test('a file in a linked checkout is not taken over by an install of the same content', async (t) => {
  const site = newSite(t);
  site.fs.makeDirectory(site.lib);
  linkIn(site, 'lib/perl5/Foo', 'TOP/checkout', { 'Bar.pm': '1' });
  const before = snapshot(site.fs, `${site.top}/checkout`);
  await site.install('Foo', version('1'));
  await site.install('Foo', { 'lib/Foo.pm': '2' });
  assert.deepEqual(snapshot(site.fs, `${site.top}/checkout`), before);
});

test('a dangling link in the place of installed files stops an upgrade', async (t) => {
  const site = newSite(t);
  await site.install('Foo', version('1'));
  linkIn(site, 'lib/perl5/Foo', 'TOP/checkout', {});
  await assert.rejects(site.install('Foo', version('2')), { code: 'behind-link' });
  assert.equal(site.fs.lstat(`${site.top}/checkout`), undefined);
});

const FORGETTING = {
  'this version': () => {},
  'an earlier version': (site, record) => site.write(record, site.read(record).replace(/"links": \{[^}]*\},/, '')),
  'another installer': (site, record) => {
    site.fs.removeFile(record);
    site.write(site.packlist('Foo'), site.read(site.packlist('Foo')));
  },
};

for (const [installer, forget] of Object.entries(FORGETTING)) {
  test(`what ${installer} wrote through a link is upgraded and removed`, async (t) => {
    const site = newSite(t);
    site.fs.makeDirectory(site.base);
    linkIn(site, 'bin', 'TOP/checkout/bin', { 'bin/mine': 'mine' });
    linkIn(site, 'lib', 'TOP/checkout/lib', {});
    await new Promise((later) => setTimeout(later, 20));
    await site.install('Foo', version('1'));
    forget(site, recordPath({ home: site.arch, name: 'Foo' }));
    await site.install('Foo', version('2'));
    assert.equal(site.read(`${site.top}/checkout/bin/foo`), '2');
    await site.uninstall('Foo');
    const left = Object.keys(snapshot(site.fs, `${site.top}/checkout`)).filter((name) => !name.endsWith('/'));
    assert.deepEqual([left, site.notices], [['bin/mine'], []]);
  });
}

test('a file that was written through a link and then edited stays, even with force', async (t) => {
  const site = newSite(t);
  site.fs.makeDirectory(site.base);
  linkIn(site, 'bin', 'TOP/checkout', {});
  await site.install('Foo', version('1'));
  site.write(`${site.top}/checkout/foo`, 'edited', 0o555);
  await site.uninstall('Foo', { force: true });
  assert.equal(site.read(`${site.top}/checkout/foo`), 'edited');
});

test('UNINST=1 removes no shadowing file behind a link', async (t) => {
  const site = newSite(t);
  const early = `${site.base}/early`;
  site.fs.makeDirectory(early);
  linkIn(site, 'early/Foo', 'TOP/checkout', { 'Bar.pm': 'mine' });
  await site.install('Foo', version('1'), { removeShadows: true, perl: { ...site.perl, inc: [early, site.lib] } });
  assert.equal(site.read(`${site.top}/checkout/Bar.pm`), 'mine');
  assert.match(site.notices.join('\n'), /skips a path that contains a symbolic link/);
});
