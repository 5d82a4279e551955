import assert from 'node:assert/strict';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { Packlist } from '../../src/packlist/packlist.ts';
import { scratch, succeed } from '../support/helpers.js';
import { onDiskAndInMemory, Site, systemError, watched } from '../support/trees.js';

onDiskAndInMemory('Packlist', (newSite) => {
  function reading(site, content, options) {
    site.write(`${site.top}/.packlist`, content);
    return new Packlist(`${site.top}/.packlist`, { fs: site.fs, ...options });
  }

  test('reads plain and key=value lines', (t) => {
    const packlist = reading(newSite(t), '/a/./b c.pm\n/bin/perl from=/bin/perl 5.36 type=link\n/x colour=red n=1=2\n');
    assert.deepEqual(Object.fromEntries(packlist), {
      '/a/b c.pm': undefined,
      '/bin/perl': { from: '/bin/perl 5.36', type: 'link' },
      '/x': { colour: 'red', n: '1=2' },
    });
  });

  test('tells a name with " key=value" in it from attributes', (t) => {
    const site = newSite(t);
    const present = `${site.top}/odd type=file`;
    site.write(present, '');
    const packlist = reading(site, `${present}\n/gone/a=b\n/gone/my dir=1/Foo.pm\n/gone/x y=z.txt type=file\n`);
    assert.deepEqual(Object.fromEntries(packlist), {
      [present]: undefined,
      '/gone/a=b': undefined,
      '/gone/my dir=1/Foo.pm': undefined,
      '/gone/x y=z.txt': { type: 'file' },
    });
  });

  test('reads a file however it was saved', (t) => {
    const text = '/a/é.pm\n/b.pm\n';
    const savings = [`\ufeff${text}`, text.replaceAll('\n', '\r\n'), text.trim(), `\n${text}\n \n`];
    for (const saved of [...savings, Buffer.from(`\ufeff${text}`, 'utf16le')]) {
      assert.deepEqual([...reading(newSite(t), saved).keys()], ['/a/é.pm', '/b.pm']);
    }
  });

  test('writes sorted, and gives back bytes that are not UTF-8', (t) => {
    const site = newSite(t);
    const packlist = reading(site, Buffer.from('/z\n/caf\xe9\n', 'latin1'));
    packlist.set('/a', { type: 'file', from: '/b' }).delete('/z');
    packlist.write(`${site.top}/new/list`);
    assert.equal(packlist.packlistFile(), `${site.top}/new/list`);
    assert.equal(site.fs.readFile(`${site.top}/new/list`).toString('latin1'), '/a from=/b type=file\n/caf\xe9\n');
  });

  test('a write that fails leaves the old file and nothing else', (t) => {
    const site = newSite(t);
    const fs = watched(site.fs, (method, [path]) => {
      if (method === 'rename') throw systemError('EIO', path);
    });
    const packlist = reading(site, '/old\n', { fs }).set('/new');
    assert.throws(() => packlist.write(), { code: 'EIO' });
    assert.throws(() => packlist.set('/two\nlines').write(), { code: 'bad-packlist-entry' });
    assert.equal(site.read(`${site.top}/.packlist`), '/old\n');
    assert.equal(site.fs.readDirectory(site.top).length, 1);
  });

  test('validate finds missing files, and can drop them', (t) => {
    const site = newSite(t);
    const packlist = reading(site, `/gone/b\n${site.top}\n/gone/a\n`);
    assert.deepEqual(packlist.validate(), ['/gone/a', '/gone/b']);
    assert.equal(packlist.size, 3);
    packlist.validate(true);
    assert.deepEqual([...packlist.keys()], [site.top]);
  });

  test('a relocatable perl follows and writes relocate_as', (t) => {
    const site = newSite(t);
    const config = { userelocatableinc: 'define', sitelib: '.../../lib', sitelibexp: site.top };
    const line = '/built/here/Foo.pm relocate_as=lib/Foo.pm\n';
    assert.deepEqual([...reading(site, line).keys()], ['/built/here/Foo.pm']);
    reading(site, line, { config }).set(`${site.top}/Bar.pm`).write();
    const expected = `${site.top}/Bar.pm relocate_as=Bar.pm\n${site.top}/lib/Foo.pm relocate_as=lib/Foo.pm\n`;
    assert.equal(site.read(`${site.top}/.packlist`), expected);
  });

  test('errors name the file', (t) => {
    const site = newSite(t);
    const file = `${site.top}/.packlist`;
    assert.throws(() => new Packlist().write(), { code: 'no-packlist-file' });
    assert.throws(() => new Packlist(file, { fs: site.fs }).read(), { code: 'unreadable-packlist', file });
    assert.throws(() => reading(site, '/a\n\0\0\0'), { code: 'damaged-packlist', file, line: 2 });
    assert.throws(() => reading(site, '/a b='.repeat(5000)), { code: 'damaged-packlist', file, line: 1 });
  });
});

test('ExtUtils::Packlist writes back the same bytes', (t) => {
  const site = new Site(new NodeFileSystem(), scratch(t));
  const packlist = new Packlist();
  for (const name of ['/b c', '/B', '/é', '/\u{1f42a}', '/\uff21', '/a=b']) packlist.set(name);
  packlist.set('/link', { type: 'link', from: '/b' }).write(`${site.top}/ours`);
  const rewrite = 'ExtUtils::Packlist->new("ours")->write("theirs")';
  succeed(['perl', '-MExtUtils::Packlist', '-e', rewrite], { cwd: site.top });
  assert.equal(site.read(`${site.top}/theirs`), site.read(`${site.top}/ours`));
});
