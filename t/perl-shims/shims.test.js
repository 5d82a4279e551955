import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { nodeOnlyPath } from '../support/bundled.js';
import { modmake, modmakePath, projectRoot, run, scratch, succeed, writeFiles } from '../support/helpers.js';

const examples = join(projectRoot, 'examples', 'inventory');

/** A folder whose lib/ holds three installed modules, one of which has lost a file. */
function installedTree(t) {
  const top = scratch(t);
  const list = (...names) => names.map((name) => `${top}/${name}\n`).join('');
  return writeFiles(top, {
    'lib/Alpha.pm': "our $VERSION = '1.50';\n",
    'lib/Alpha/Deep/Part.pm': '1;\n',
    'man/Alpha.3': '',
    'lib/auto/Alpha/.packlist': list('lib/Alpha.pm', 'lib/Alpha/Deep/Part.pm', 'man/Alpha.3'),
    'lib/Beta/Gamma.pm': 'our $VERSION = 1 + 1;\n',
    'lib/auto/Beta/Gamma/.packlist': list('lib/Beta/Gamma.pm', 'lib/Beta/Lost.pm'),
    'bin/tool': '',
    'lib/auto/Tool/.packlist': list('bin/tool type=file'),
  });
}

/** Runs a script with the stock modules and with the shims, and gives the output that they share. */
function sameAsStock(t, script, options = []) {
  const [stock, ours] = [['perl'], [modmakePath, 'perl', ...options]].map((perl) => {
    const top = writeFiles(installedTree(t), { 'script.pl': `use strict; $\\ = "\\n"; $, = '|';\n${script}` });
    return succeed([...perl, 'script.pl', top], { cwd: top }).output.replaceAll(top, 'TOP');
  });
  assert.equal(ours, stock);
  return ours;
}

test('ExtUtils::Installed answers as the stock one does', (t) => {
  const output = sameAsStock(
    t,
    `use Config; use ExtUtils::Installed; my $top = shift;
    my %config = ( %Config, prefix => $top, man3direxp => "$top/man" );
    my $installed = ExtUtils::Installed->new( inc_override => ["$top/lib"], config_override => \\%config, default_set => 1 );
    print $installed->modules, scalar $installed->modules;
    print map { $installed->version($_) } $installed->modules;
    print sort $installed->files( 'Alpha', $_ ) for qw(all prog doc);
    print sort $installed->files( 'Alpha', 'all', "$top/lib/Alpha/Deep", "$top/man" );
    print $installed->directories('Alpha');
    print $installed->directory_tree( 'Alpha', 'prog', "$top/lib" );
    print $installed->validate( 'Beta::Gamma', 1 ), 'left', ExtUtils::Installed->files('Beta::Gamma');
    print $installed->packlist('Tool')->{"$top/bin/tool"}{type}, $installed->packlist('Tool')->packlist_file;
    eval { $installed->files('Absent') }; print $@;`,
    ['--perl', 'perl'],
  );
  assert.match(output, /^Alpha\|Beta::Gamma\|Perl\|Tool\|4\n1\.50\|2\|/);
  assert.match(output, /Absent is not installed at script\.pl line 13\./);
});

test("ExtUtils::Installed searches the program's @INC and the system perl's", (t) => {
  const script = `use lib "$ARGV[0]/lib"; use ExtUtils::Installed; my $installed = ExtUtils::Installed->new;
    print $installed->version('Alpha'), $installed->version('Perl'), $installed->modules;`;
  assert.match(sameAsStock(t, script), /^1\.50\|5\..*Beta::Gamma/);
});

test('ExtUtils::Packlist is a hash that is read and written as the stock one is', (t) => {
  const output = sameAsStock(
    t,
    `use ExtUtils::Packlist; my $top = shift; chdir 'lib/auto' or die;
    my $list = ExtUtils::Packlist->new('Beta/Gamma/.packlist');
    print sort( keys %$list ), $list->packlist_file, $list->validate;
    delete $list->{"$top/lib/Beta/Lost.pm"};
    $list->{"/caf\\xe9"}++;
    $list->{'/a link'} = { type => 'link', from => '/b' };
    { local ( $\\, $, ); $list->write('copy') }
    open my $file, '<', 'copy' or die; print sort <$file>;
    my $again = ExtUtils::Packlist->new; $again->read('copy');
    print $again->{'/a link'}{from}, exists $again->{"/caf\\xe9"};
    print $again->validate(1), scalar keys %$again;
    eval { ExtUtils::Packlist->new->write }; print $@;
    print eval { $again->read('absent'); 1 } ? 'read' : 'died';`,
  );
  assert.match(output, /\/a link from=\/b type=link\n/);
});

test('the Perl example asks about each module and removes one, with no perl on PATH', (t) => {
  const top = installedTree(t);
  const { output } = modmake(['perl', join(examples, 'inventory.pl'), 'lib'], {
    cwd: top,
    input: 'y\nn\n',
    env: { PATH: nodeOnlyPath(t) },
  });
  assert.deepEqual(output.split('\n'), [
    'Alpha 1.50: 3 files, 0 missing. Remove it? [n] ',
    'Removed 4 files of Alpha.',
    'Beta::Gamma 2: 2 files, 1 missing. Remove it? [n] ',
    'Tool ?: 1 files, 0 missing. Remove it? [n] ',
    '',
  ]);
  const left = ['lib/Alpha.pm', 'lib/auto/Alpha/.packlist', 'lib/Beta/Gamma.pm'].filter((path) =>
    existsSync(join(top, path)),
  );
  assert.deepEqual(left, ['lib/Beta/Gamma.pm']);
});

test('the TypeScript example lists the modules', (t) => {
  const argv = [process.execPath, '--import', 'tsx', 'inventory.ts', join(installedTree(t), 'lib')];
  assert.equal(
    succeed(argv, { cwd: examples }).stdout,
    'Alpha 1.50: 3 files, 0 missing.\nBeta::Gamma 2: 2 files, 1 missing.\nTool ?: 1 files, 0 missing.\n',
  );
});

test('both examples find the version of a module in the architecture folder', (t) => {
  const top = scratch(t);
  writeFiles(top, { 'arch/Fast.pm': "our $VERSION = '3.0';\n", 'arch/auto/Fast/.packlist': `${top}/arch/Fast.pm\n` });
  for (const argv of [
    [modmakePath, 'perl', 'inventory.pl'],
    [process.execPath, '--import', 'tsx', 'inventory.ts'],
  ])
    assert.match(succeed([...argv, top], { cwd: examples, input: '' }).stdout, /^Fast 3\.0: 1 files/);
});

test('modmake perl leaves the arguments after its own to perl, and passes the status on', () => {
  const args = ['perl', '-l', '-e', 'print "@ARGV"; exit 9', '--', '--help', '--perl', '-h'];
  const { status, output } = modmake(args);
  assert.deepEqual([status, output], [9, '--help --perl -h\n']);
});

test('modmake perl --help is its own help', () => {
  assert.match(modmake(['perl', '--help']).stdout, /^Usage: modmake perl/);
});

test('modmake perl says when a system perl is needed', () => {
  const { status, stderr } = modmake(['perl', '-MSocket', '-e1']);
  assert.equal(status, 2);
  assert.match(stderr, /hint: the bundled perl has no Socket.*needs a system perl/);
});

test('modmake perl ends when the pipe that it writes to is closed', () => {
  const { output } = run(['sh', '-c', '"$0" perl -le "print 1 while 1" | head -n 1', modmakePath]);
  assert.equal(output, '1\n');
});

test('ExtUtils::Mksymlists writes the file that the stock one writes', (t) => {
  const script = `use ExtUtils::Mksymlists; chdir 'bin' or die; local ( $^O, $\\, $, ) = 'aix';
    Mksymlists( NAME => 'Foo::Bar', DL_VARS => ['debug'], DL_FUNCS => { 'Foo::Bar' => ['go'] } );
    open my $file, '<', 'Bar.exp' or die; print <$file>;`;
  assert.match(sameAsStock(t, script), /^XS_Foo__Bar_go$/m);
});

test('ExtUtils::MakeMaker configures a distribution, with no perl on PATH', (t) => {
  const cwd = scratch(t, {
    'Makefile.PL': "use ExtUtils::MakeMaker; WriteMakefile( NAME => 'Foo', VERSION_FROM => 'lib/Foo.pm' );",
    'lib/Foo.pm': 'our $VERSION = 1 + 0.25;\n',
  });
  succeed([modmakePath, 'perl', 'Makefile.PL', `INSTALL_BASE=${cwd}/base`], { cwd, env: { PATH: nodeOnlyPath(t) } });
  assert.equal(JSON.parse(readFileSync(join(cwd, 'MYMETA.json'), 'utf8')).version, '1.25');
});
