import assert from 'node:assert/strict';
import { chmodSync, cpSync, existsSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { modmake, projectRoot, run, scratch, succeed } from '../support/helpers.js';
import { Site } from '../support/trees.js';

const describePerl = 'print "$Config{archname} $Config{version}"';
const [archname, version] = succeed(['perl', '-MConfig', '-e', describePerl]).stdout.split(' ');

/** Foo, installed by modmake, and Bar::Baz, by another tool. */
async function sample(t) {
  const site = new Site(new NodeFileSystem(), scratch(t), { archname, version });
  const files = { 'lib/Foo.pm': 'our $VERSION = "1.10";', 'lib/Foo/Util.pm': '', 'script/foo': '', 'man3/Foo.3pm': '' };
  await site.install('Foo', files);
  site.plant('Bar::Baz', { 'lib/perl5/Bar/Baz.pm': 'our $VERSION = "1.9";' });
  const command = (args, options) => modmake([...args, '--lib', site.base], options);
  const json = (...args) => JSON.parse(command([...args, '--json']).stdout);
  const modrm = (args, input) => run([join(projectRoot, 'bin/modrm'), ...args, '--lib', site.base], { input });
  return { site, command, json, modrm };
}

test('list shows names and versions, by pattern and by range', async (t) => {
  const { site, command, json } = await sample(t);
  assert.equal(command(['list']).output, 'Bar::Baz  1.9\nFoo       1.10\n');
  assert.deepEqual(json('list', 'fo'), [{ name: 'Foo', version: '1.10', packlist: site.packlist('Foo') }]);
  assert.equal(command(['list', 'B*::*a?']).stdout, 'Bar::Baz  1.9\n');
  assert.equal(command(['list', '--satisfies', '>= 1.5, < 2']).stdout, 'Bar::Baz  1.9\n');
  assert.equal(command(['list', '--satisfies', 'newest']).status, 2);
});

test('list without --lib searches PERL5LIB and shows Perl itself', async (t) => {
  const { site } = await sample(t);
  assert.match(
    modmake(['list'], { env: { PERL5LIB: site.lib } }).stdout,
    new RegExp(`^Foo +1.10\n(.*\n)*Perl +${version}$`, 'm'),
  );
});

test('list names a --lib folder that does not exist', async (t) => {
  const { site } = await sample(t);
  assert.match(modmake(['list', '--lib', `${site.top}/none`]).stderr, /none: no such folder/);
});

test('list marks shadowed copies, modules built for another perl, and damage', async (t) => {
  const { site, command } = await sample(t);
  const early = new Site(site.fs, site.top, { archname, version: '5.8.9', name: 'early' });
  await early.install('Foo', { 'lib/Foo.pm': '$VERSION = 0.5;', 'arch/auto/Foo/Foo.so': '' });
  early.plant('Old', { [`lib/perl5/${archname}/auto/Old/Old.so`]: 'ELF\0v5.10.0\0' });
  await site.install('Fine', { 'arch/auto/Fine/Fine.so': '' }, { version: '4' });
  site.write(site.packlist('Bad'), 'not a path\n');
  const result = command(['list', '--lib', early.base]);
  assert.deepEqual(result.stdout.trim().split('\n'), [
    'Bad       -  (damaged packlist)',
    'Bar::Baz  1.9',
    'Fine      4',
    `Foo       0.5  (built for another perl: perl 5.8.9 ${archname})`,
    `Foo       1.10  (shadowed by ${early.arch}/Foo.pm)`,
    `Old       -  (built for another perl: perl 5.10 ${archname})`,
  ]);
  assert.ok(result.stderr.includes(`${site.packlist('Bad')}: damaged packlist`));
});

test("files lists a distribution's files, by type and by folder", async (t) => {
  const { site, command, json } = await sample(t);
  assert.equal(command(['files', 'Foo::Util', '--type', 'doc']).stdout, `${site.base}/man/man3/Foo.3pm\n`);
  assert.deepEqual(json('files', 'Foo', '--type', 'prog', '--dirs'), [`${site.base}/bin`, site.lib, `${site.lib}/Foo`]);
  assert.deepEqual(json('files', 'Foo', '--under', `${site.lib}/Foo`), [`${site.lib}/Foo/Util.pm`]);
});

test('files suggests the nearest name for a module that is not installed', async (t) => {
  const { command } = await sample(t);
  assert.match(command(['files', 'Bar::Bax']).stderr, /not installed\n.*did you mean Bar::Baz/);
});

test('owner names the distribution that installed a file', async (t) => {
  const { site, command, json } = await sample(t);
  symlinkSync(`${site.base}/bin/foo`, `${site.top}/link`);
  assert.equal(command(['owner', 'link'], { cwd: site.top }).stdout, 'Foo\n');
  assert.deepEqual(json('owner', `${site.lib}/Bar/Baz.pm`), [
    { name: 'Bar::Baz', packlist: site.packlist('Bar::Baz') },
  ]);
  assert.equal(command(['owner', `${site.lib}/None.pm`]).status, 1);
});

test('verify finds missing and changed files, and --prune drops the missing', async (t) => {
  const { site, command, json } = await sample(t);
  assert.equal(command(['verify']).status, 0);
  rmSync(`${site.base}/bin/foo`);
  rmSync(`${site.lib}/Bar/Baz.pm`);
  site.write(`${site.lib}/Foo.pm`, 'our $VERSION = "1.11";');
  const { status, stdout } = command(['verify', 'Foo']);
  assert.deepEqual([status, stdout], [1, `Foo: missing ${site.base}/bin/foo\nFoo: changed ${site.lib}/Foo.pm\n`]);
  assert.match(command(['verify', '--prune']).stdout, /^Bar::Baz: pruned .*Baz.pm$/m);
  assert.equal(site.read(site.packlist('Bar::Baz')), '');
  assert.doesNotMatch(site.read(site.packlist('Foo')), /bin\/foo/);
  const [{ record, missing, changed }] = json('verify', 'Foo');
  assert.deepEqual([record, missing, changed], ['current', [], [`${site.lib}/Foo.pm`]]);
});

test('modrm shows what would go, and removes nothing without a yes', async (t) => {
  const { site, modrm } = await sample(t);
  const before = site.snapshot();
  assert.ok(modrm(['Foo', '--dry-run']).stdout.includes(`  remove ${site.base}/bin/foo\n`));
  assert.match(modrm(['Foo'], 'n\n').stderr, /remove .*Util.pm\n[\s\S]*Remove Foo\? \[y\/N\] \nNothing was removed/);
  const unanswered = modrm(['Foo'], '');
  assert.deepEqual([unanswered.status, /--yes/.test(unanswered.stderr)], [1, true]);
  assert.deepEqual(modrm(['--dry-run']).stdout.match(/^\S+/gm), ['Bar::Baz:', 'Foo:']);
  assert.equal(modrm(['--yes']).status, 2);
  assert.deepEqual(site.snapshot(), before);
});

test('modrm removes what is confirmed, by an answer or by --yes', async (t) => {
  const { site, modrm } = await sample(t);
  assert.equal(modrm([], 'n\ny\n').stdout, 'Removed Foo\n');
  assert.equal(modrm(['Bar-Baz', '--yes']).stdout, 'Removed Bar::Baz\n');
  assert.deepEqual(site.files(), []);
});

test('a user who may not write can query, with no perl; a removal fails and keeps everything', async (t) => {
  const { site } = await sample(t);
  const copy = join(site.top, 'modmake');
  for (const part of ['bin', 'dist/cli']) cpSync(join(projectRoot, part), join(copy, part), { recursive: true });
  cpSync(process.execPath, join(copy, 'node'));
  chmodSync(site.top, 0o755);
  succeed(['chmod', '-R', 'a-w', site.base]);
  const stranger = { env: { PATH: '' }, cwd: site.top, ...(process.getuid() === 0 && { uid: 65534, gid: 65534 }) };
  const command = (...args) => run([`${copy}/node`, `${copy}/bin/modmake`, ...args, '--lib', site.base], stranger);
  const results = [command('list'), command('verify'), command('uninstall', 'Foo', '--yes')];
  succeed(['chmod', '-R', 'u+w', site.base]);
  assert.equal(results[0].output, 'Bar::Baz  1.9\nFoo       1.10\n');
  assert.deepEqual(
    results.map(({ status }) => status),
    [0, 0, 1],
  );
  assert.match(results[2].stderr, /permission denied; nothing was changed/);
  assert.ok(existsSync(site.packlist('Foo')));
});
