import assert from 'node:assert/strict';
import { test } from 'node:test';
import { MemoryFileSystem } from '../../src/fs/memory-file-system.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { Installed } from '../../src/installed/installed.ts';
import { versionsOf } from '../../src/installed/versions.ts';
import { scratch, succeed } from '../support/helpers.js';
import { onDiskAndInMemory, Site, watched } from '../support/trees.js';

const REPORT = String.raw`
  my ($options, $under) = @{ decode_json $ARGV[0] };
  my $installed = ExtUtils::Installed->new(%$options);
  my %report;
  for my $module ($installed->modules) {
    my $version = $installed->version($module);
    push @{ $report{$module} }, $version =~ /\A(undef)?\z/ ? undef : "$version",
      $installed->packlist($module)->packlist_file, [ $installed->validate($module) ];
    for my $type (qw(all prog doc)) {
      for my $folders (@$under) {
        push @{ $report{$module} }, [ sort $installed->$_($module, $type, @$folders) ]
          for qw(files directories directory_tree);
      }
    }
  }
  print encode_json \%report;`;

async function report(installed, under) {
  const answers = async (module) => [
    await installed.version(module),
    installed.packlist(module).packlistFile(),
    installed.validate(module),
    ...['all', 'prog', 'doc'].flatMap((type) =>
      under.flatMap((folders) =>
        ['files', 'directories', 'directoryTree'].map((method) => installed[method](module, type, ...folders)),
      ),
    ),
  ];
  return Object.fromEntries(await Promise.all(installed.modules().map(async (name) => [name, await answers(name)])));
}

test("answers equal ExtUtils::Installed's", async (t) => {
  const fs = new NodeFileSystem();
  const top = scratch(t, { 'core/.packlist': '/usr/bin/perl type=file\n/no/such/file from=/x type=link\n' });
  const [site, second, extra] = ['base', 'second', 'extra'].map((name) => new Site(fs, top, { name }));
  await site.install('Foo', { 'lib/Foo.pm': 'our $VERSION = "1.50";', 'man3/Foo.3': '', 'script/a b': '' });
  await site.install('Foo::Bar', { 'lib/Foo/Bar.pm': 'package Foo::Bar v1.2.3;\n', 'arch/auto/Foo/Bar/Bar.so': '' });
  site.plant('Broken', { 'lib/perl5/Broken.pm': '1;', 'bin/gone': '' });
  fs.removeFile(`${site.base}/bin/gone`);
  site.plant('No::Module', {});
  second.plant('Foo', { 'lib/perl5/Foo.pm': '$VERSION = 2;' });
  second.plant('Second', { 'lib/perl5/Second.pm': '$VERSION = 0.10;' });
  extra.plant('Extra', { 'lib/perl5/Extra.pm': '$VERSION = 3;' });

  const config = {
    version: '5.36.0',
    archlibexp: `${top}/core`,
    prefix: site.base,
    man3direxp: `${site.base}/man/man3`,
  };
  const inc = [site.arch, site.lib, second.lib, `${top}/none`];
  const under = [[], [`${site.lib}/`], [`${site.base}/bi`, `${site.base}/man`]];
  const theirs = JSON.stringify([{ config_override: config, inc_override: inc, extra_libs: [extra.base] }, under]);
  const expected = JSON.parse(succeed(['perl', '-MExtUtils::Installed', '-MJSON::PP', '-e', REPORT, theirs]).stdout);
  const installed = await Installed.open({ configOverride: config, incOverride: inc, extraLibs: [extra.base] });
  assert.deepEqual(await report(installed, under), expected);
  assert.deepEqual(installed.modules(), ['Broken', 'Extra', 'Foo', 'Foo::Bar', 'No::Module', 'Perl', 'Second']);
});

test('the default instance describes the system perl', async () => {
  const installed = await Installed.default();
  const ask = '$i = ExtUtils::Installed->new; print join " ", $i->version("Perl"), $i->modules';
  const expected = succeed(['perl', '-MExtUtils::Installed', '-e', ask], { env: { PERL5LIB: process.env.PERL5LIB } });
  assert.equal([await installed.version('Perl'), ...installed.modules()].join(' '), expected.stdout);
});

test('the default instance is shared until setDefault replaces it', async () => {
  const installed = await Installed.default();
  assert.equal(await Installed.default(), installed);
  const other = new Installed({ incOverride: [] });
  Installed.setDefault(other);
  assert.equal(await Installed.default(), other);
});

onDiskAndInMemory('Installed', (newSite) => {
  test('searches PERL5LIB', (t) => {
    const site = newSite(t);
    site.plant('Foo', {});
    assert.deepEqual(new Installed({ fs: site.fs, env: { PERL5LIB: `/none:${site.lib}` } }).modules(), ['Foo', 'Perl']);
  });

  test('searches the current folder unless told to skip it', (t) => {
    const site = newSite(t);
    site.plant('Foo', {});
    t.mock.method(process, 'cwd', () => site.base);
    assert.deepEqual(new Installed({ fs: site.fs, incOverride: ['.'] }).modules(), ['Foo', 'Perl']);
    assert.deepEqual(new Installed({ fs: site.fs, incOverride: ['.'], skipCwd: true }).modules(), ['Perl']);
  });

  test("a question about one module reads only that module's files", async (t) => {
    const site = newSite(t);
    for (const name of ['Foo', 'Other']) site.plant(name, { [`lib/perl5/${name}.pm`]: '$VERSION = 7;' });
    for (const incOverride of [site.perl.inc, [site.lib]]) {
      const touched = [];
      const installed = new Installed({ fs: watched(site.fs, (_, [path]) => touched.push(path)), incOverride });
      assert.deepEqual([await installed.version('Foo'), installed.files('Foo')], ['7', [`${site.lib}/Foo.pm`]]);
      assert.doesNotMatch(touched.join(), /Other/);
    }
  });

  test('a damaged packlist is named and hides no other module', (t) => {
    const site = newSite(t);
    site.plant('Foo', { 'bin/foo': '' });
    site.write(site.packlist('Bad'), '\0');
    const installed = new Installed({ fs: site.fs, target: site.target });
    assert.deepEqual(installed.modules(), ['Bad', 'Foo', 'Perl']);
    assert.throws(() => installed.files('Bad'), { code: 'damaged-packlist', file: site.packlist('Bad') });
  });

  test('files() refuses an unknown module or type of file', (t) => {
    const site = newSite(t);
    site.plant('Foo', { 'bin/foo': '' });
    const installed = new Installed({ fs: site.fs, target: site.target });
    assert.throws(() => installed.files('None'), { code: 'not-installed' });
    assert.throws(() => installed.files('Foo', 'docs'), { code: 'bad-file-type' });
  });
});

test('the version found at the start of a file is the one that the whole file gives', async () => {
  const filler = '# filler\n'.repeat(2000);
  const sources = {
    '1.0': `our $VERSION = '1.0';\n${filler}`,
    '2.0': `${filler}our $VERSION = '2.0';\n`,
    '3.0': `package Helper; our $VERSION = '9';\n${filler}our $VERSION = '3.0';\n`,
    '4.0': `\ufeff=pod\n\n$VERSION = '9';\n\n=cut\n$VERSION = '4.0';\n`,
    12345: `${'#'.repeat(1010)}\n$VERSION = 12345;\n`,
  };
  const fs = new MemoryFileSystem(Object.fromEntries(Object.entries(sources).map(([key, text]) => [`/${key}`, text])));
  const found = await versionsOf(
    fs,
    [...Object.keys(sources), 'none'].map((key) => `/${key}`),
  );
  assert.deepEqual(
    found.map(({ version }) => version),
    [...Object.keys(sources), null],
  );
});
