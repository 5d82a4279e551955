// Perl's own tools are the reference, and must keep working on what modmake installs.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { removeTree } from '../../src/fs/files.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { installTrees } from '../../src/install/install.ts';
import { distribution, PURE } from '../support/distributions.js';
import { modmake, needs, scratch, succeed } from '../support/helpers.js';
import { ISOLATED, needsIsolation, Site } from '../support/trees.js';

const archname = succeed(['perl', '-MConfig', '-e', 'print $Config{archname}']).stdout;
const newSite = (t) => new Site(new NodeFileSystem(), scratch(t), { archname });

const FILES = {
  'lib/Foo/Bar.pm': 'package Foo::Bar;\nour $VERSION = "1.20"; 1;\n',
  'lib/Foo/Bar/ü x.txt': 'data',
  'lib/Foo/.exists': '',
  'lib/.hidden': '',
  'script/foo': '#!perl\n',
  'man3/Foo::Bar.3pm': 'page',
};

function installWithStock(site, { trees, packlist }) {
  const pairs = trees.flatMap(({ role, to }) => [`blib/${role}`, to]);
  const options = { cwd: `${site.top}/build/Foo::Bar`, env: { SOURCE_DATE_EPOCH: '1700000000' } };
  succeed(['perl', '-MExtUtils::Install', '-e', 'install([from_to => {@ARGV}])', 'write', packlist, ...pairs], options);
  const entry = ['Module', 'Foo::Bar', 'LINKTYPE', 'dynamic'];
  const log = succeed(['perl', '-MExtUtils::Command::MM', '-e', 'perllocal_install', ...entry], options);
  site.write(`${site.arch}/perllocal.pod`, log.stdout);
}

for (const [kind, more] of Object.entries({ pure: {}, compiled: { 'arch/auto/Foo/Bar/Bar.so': 'so' } })) {
  test(`a ${kind} distribution's tree is the one that ExtUtils::Install makes`, async (t) => {
    const site = newSite(t);
    const request = site.request('Foo::Bar', { ...FILES, ...more });
    const lib = request.trees[0].from;
    for (const [name, target] of Object.entries({ file: 'Foo/Bar.pm', folder: 'Foo', dangling: 'none' })) {
      site.fs.makeSymlink(target, `${lib}/${name}`);
    }
    site.fs.makeDirectory(`${lib}/empty`);
    site.fs.setMode(`${lib}/.hidden`, 0o610);
    site.fs.setModifiedTime(`${request.trees[2].from}/foo`, 1_000_000_500);
    const describe = () => ({
      tree: Object.entries(site.snapshot()).filter(([name]) => !name.includes('.modmake/')),
      date: site.fs.stat(`${site.base}/bin/foo`).mtimeMs,
    });
    installWithStock(site, request);
    const expected = describe();
    removeTree(site.fs, site.base);
    await installTrees(request);
    assert.deepEqual(describe(), expected);
  });
}

test('a reinstall by ExtUtils::Install makes the record stale, even with the same packlist', async (t) => {
  const site = newSite(t);
  await site.install('Foo::Bar', FILES);
  installWithStock(site, site.request('Foo::Bar', { ...FILES, 'script/foo': 'newer' }));
  const result = modmake(['verify', '--json', '--lib', site.base]);
  assert.deepEqual([result.status, JSON.parse(result.stdout)[0].record], [0, 'stale']);
});

test('ExtUtils::Installed lists what modmake installed', async (t) => {
  const site = newSite(t);
  await site.install('Foo::Bar', FILES);
  const ask = '$i = ExtUtils::Installed->new; print join "|", map { $i->$_("Foo::Bar") } qw(version validate files)';
  const [version, ...files] = succeed(['perl', `-I${site.lib}`, '-MExtUtils::Installed', '-e', ask]).stdout.split('|');
  assert.deepEqual(
    [version, files.sort()],
    [
      '1.20',
      site
        .files()
        .map((name) => `${site.base}/${name}`)
        .sort(),
    ],
  );
});

const withCpanm = { skip: needs('cpanminus', ['perl', '-MApp::cpanminus', '-e1']).skip || needsIsolation().skip };

function cpanm(site, ...args) {
  const offline = [...ISOLATED, 'cpanm', '--mirror-only', '--mirror', `file://${site.top}/mirror`];
  succeed([...offline, '--local-lib', site.base, ...args], { env: { HOME: site.top } });
}

test('cpanm -U removes what modmake installed', withCpanm, async (t) => {
  const site = newSite(t);
  await site.install('Foo::Bar', FILES);
  cpanm(site, '--force', '-U', 'Foo::Bar');
  assert.deepEqual(site.files(), []);
  assert.equal(modmake(['list', '--lib', site.base]).output, '');
});

test('modrm knows what a module that cpanm installed requires', withCpanm, async (t) => {
  const site = newSite(t);
  await site.install('Foo::Bar', FILES);
  const attributes = 'NAME => "App", VERSION => 1, PREREQ_PM => { "Foo::Bar" => 0 }';
  site.write(`${site.top}/App-1/Makefile.PL`, `use ExtUtils::MakeMaker; WriteMakefile(${attributes});`);
  site.write(`${site.top}/App-1/lib/App.pm`, 'package App;\n1;\n');
  site.write(`${site.top}/mirror/modules/02packages.details.txt.gz`, gzipSync('\n\nApp 1 A/AN/ANON/App-1.tar.gz\n'));
  site.fs.makeDirectory(`${site.top}/mirror/authors/id/A/AN/ANON`);
  succeed(['tar', 'czf', 'mirror/authors/id/A/AN/ANON/App-1.tar.gz', 'App-1'], { cwd: site.top });
  cpanm(site, '--notest', 'App');
  const remove = (...names) => modmake(['uninstall', ...names, '--yes', '--lib', site.base]);
  assert.match(remove('Foo::Bar').stderr, /App requires Foo::Bar/);
  assert.equal(remove('Foo::Bar', 'App').status, 0);
  assert.deepEqual(site.files(), []);
});

test('with VERBINST, make install names the packlist and the files that it leaves alone', (t) => {
  const dist = distribution(t, PURE);
  dist.configure();
  dist.make(['install']);
  assert.match(
    dist.make(['install', 'VERBINST=1']).stdout,
    /^Skipping .*Bar\.pm \(unchanged\)$[\s\S]*^Writing .*\.packlist$/m,
  );
});
