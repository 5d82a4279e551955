// Methods that MakeMaker documents and few authors use: called, with stock as the judge, and overridden.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, dropIn, makefilePL, PURE, XS } from '../support/distributions.js';
import { scratch, succeed } from '../support/helpers.js';

const STOCKS_METHODS = String.raw`
  for my $class (qw(MM_Any MM_Unix)) {
    open my $source, '<', $INC{"ExtUtils/$class.pm"};
    /^=(?:item|head3) ([a-z]\w+)/i && "ExtUtils::$class"->can($1) and print "$1 " while <$source>;
  }`;

const withScript = (t, before, attributes = '', files = PURE) =>
  distribution(t, { ...files, 'Makefile.PL': `use ExtUtils::MakeMaker; ${before}\n${makefilePL(attributes)}` });

test('every public method that stock documents is there', () => {
  const names = succeed(['perl', '-MExtUtils::MakeMaker', '-e', STOCKS_METHODS]).stdout.trim().split(' ');
  assert.ok(names.length > 150);
  const lacking = ['perl', '-MExtUtils::MakeMaker', '-e', 'print join " ", grep !MM->can($_), @ARGV', ...names];
  assert.equal(succeed(lacking, { env: dropIn }).stdout, '');
});

test("rarely used methods give the same results as ExtUtils::MakeMaker's", (t) => {
  const code = String.raw`
    sub show { print Data::Dumper->new([\@_])->Sortkeys(1)->Useqq(1)->Dump }
    my $mm = bless { DISTNAME => 'A', DISTVNAME => 'A-1', VERSION => '1.5', ARGS => {}, SKIPHASH => { test => 1 } }, 'MM';
    show $mm->prefixify('installbin', '/nowhere', '/new', 'bin');
    $mm->{ARGS}{PREFIX} = '/new';
    $mm->{INSTALLSCRIPT} = '/old/tools';
    show map $mm->prefixify(@$_), [qw(installscript /old /new bin)], [qw(installbin /nowhere /new sbin)];
    $mm->{INSTALLSITELIB} = '/no/such';
    $mm->init_lib2arch;
    show @$mm{qw(INSTALLSCRIPT INSTALLSITEARCH)};
    show $mm->find_perl(5.008, ['missing', 'perl'], ['/no/such', $Config{binexp}], 0);
    show $mm->skipcheck('test'), $mm->skipcheck('dist'), $mm->specify_shell, $mm->dbgoutflag, $mm->static_lib_closures('d');
    show $mm->arch_check('/a/Config.pm', '/a/./Config.pm');
    $mm->writedoc('Module', 'A', 'VERSION: 1', 'x');
    print $mm->metafile_file(zebra => 1, none => undef, map => { b => [1, 2], Apple => {}, c => { d => 'e' } });
    my $data = $mm->metafile_data({ keywords => ['a'] }, { no_index => { directory => ['xt'] }, recommends => { B => 'v1.2.3' } });
    show @$data{qw(abstract keywords no_index)}, $data->{prereqs}{runtime};
    $mm->{_MAX_EXEC_LEN} = 20;
    show scalar(() = $mm->split_command('echo', ('a' x 30) x 4));
    mkdir 'libs'; chdir 'libs'; mkdir 'a b'; open my $library, '>', 'a b/libx.so';
    show +($mm->ext('-L"a b" -lx'))[2];`;
  const cwd = scratch(t);
  const argv = ['perl', '-MConfig', '-MData::Dumper', '-MExtUtils::MakeMaker', '-e', code];
  const [stock, ours] = [{}, dropIn].map(
    (env) => succeed(argv, { cwd, env: { ...env, SOURCE_DATE_EPOCH: '1' } }).stdout,
  );
  assert.equal(ours, stock);
});

test('find_perl and arch_check say what is wrong', () => {
  const code = `print MM->find_perl(99, [$^X], [], 0), "\\n", MM->arch_check('/a/Config.pm', '/b/Config.pm')`;
  const { stdout } = succeed(['perl', '-MExtUtils::MakeMaker', '-e', code], { env: dropIn });
  assert.match(stdout, /^No perl 99 .*\nHave \/a\nWant \/b\nThis Config.pm may not belong .*\n0\n0$/);
});

test('an override of a rarely used method shows in the Makefile', (t) => {
  const overrides = String.raw`
    sub MM::find_perl { '/my/perl' }
    sub MM::prefixify { "/moved/\L$_[1]" }
    sub MM::init_lib2arch { $_[0]{INSTALLSITEARCH} = '/my/arch' }
    sub MM::specify_shell { "MY_SHELL = yes\n" }
    sub MM::dbgoutflag { '-gsplit-dwarf' }
    sub MM::static_lib_fixtures { "\tfirst\n" }
    sub MM::static_lib_closures { "\tlast $_[1]\n" }
    sub MM::xs_static_lib_is_xs { 1 }
    sub MM::skipcheck { $_[1] eq 'ppd' }
    sub MM::arch_check { print "checked $_[1]\n" }`;
  const dist = withScript(t, overrides, '', XS);
  assert.match(dist.configure([]).stdout, /^checked \/.*\/Config.pm$/m);
  for (const pattern of [
    /^PERL = "\/my\/perl"$/m,
    /^INSTALLSITEBIN = \/moved\/installsitebin$/m,
    /^INSTALLSITEARCH = \/my\/arch$/m,
    /^MY_SHELL = yes$/m,
    / -gsplit-dwarf \$\*\.c/,
    /\tfirst\n(\t.*\n)+\tlast \$\(INST_ARCHAUTODIR\)\n/,
    /error: modmake cannot link a perl by an overridden xs_static_lib_is_xs/,
    /ppd section skipped/,
  ]) {
    assert.match(dist.read('Makefile'), pattern);
  }
});

function builtWithOwnDlsyms(t) {
  const overrides = `
    sub MY::dlsyms { shift->xs_dlsyms_iterator({ FUNCLIST => ['shown'] }) }
    sub MM::xs_dlsyms_extra { ", 'FILE' => 'Bar'" }
    sub MM::xs_dlsyms_arg { "-Wl,--version-script=$_[1]" }`;
  const source = XS['Bar.xs'].replace('\nMODULE', 'int shown, hidden;\n\nMODULE');
  const dist = withScript(t, overrides, "OPTIMIZE => '-O0', DL_FUNCS => { 'Foo::Bar' => [] }", {
    ...XS,
    'Bar.xs': source,
  });
  dist.modmake(['build']);
  return dist;
}

test("an author's dlsyms decides what the library exports", (t) => {
  const dist = builtWithOwnDlsyms(t);
  const { stdout } = succeed(['nm', '-D', '--defined-only', join(dist.source, 'blib/arch/auto/Foo/Bar/Bar.so')]);
  assert.deepEqual(stdout.match(/\w+$/gm), ['boot_Foo__Bar', 'shown']);
});

test('xs_static_lib_is_xs tells an XS archive from another file', (t) => {
  const dist = builtWithOwnDlsyms(t);
  dist.make(['static']);
  const question = `print map MM->xs_static_lib_is_xs($_) ? 'y' : 'n', 'blib/arch/auto/Foo/Bar/Bar.a', 'Bar.xs'`;
  assert.equal(
    succeed(['perl', '-MExtUtils::MakeMaker', '-e', question], { cwd: dist.source, env: dropIn }).stdout,
    'yn',
  );
});

test('overrides of metafile_data, metafile and mymeta reach META and MYMETA', (t) => {
  const overrides = String.raw`
    sub MM::metafile_data { +{ %{ shift->ExtUtils::MM_Any::metafile_data(@_) }, x_added => qq{a\\n "b" \$(c) 'd' #} } }
    sub MY::metafile { shift->metafile_target =~ s/an example/edited/gr }
    sub MM::mymeta { +{ %{ shift->ExtUtils::MM_Any::mymeta(@_) }, keywords => ['mine'] } }`;
  const files = { ...PURE, MANIFEST: 'MANIFEST\nMakefile.PL\nlib/Foo/Bar.pm\n' };
  const dist = withScript(t, overrides, `ABSTRACT => 'an example', AUTHOR => 'Zoë "Z"'`, files);
  dist.configure();
  dist.make(['distdir', 'ppd']);
  const [mine, released] = ['MYMETA.json', 'Foo-Bar-1.00/META.json'].map((file) => JSON.parse(dist.read(file)));
  const added = String.raw`a\n "b" $(c) 'd' #`;
  assert.deepEqual([mine.x_added, mine.keywords, mine.dynamic_config, mine.author], [added, ['mine'], 0, ['Zoë "Z"']]);
  assert.deepEqual([released.x_added, released.abstract, released.author], [added, 'edited', ['Zoë "Z"']]);
  assert.match(dist.read('Foo-Bar-1.00/META.yml'), /^abstract: '?edited/m);
  assert.match(dist.read('Foo-Bar-1.00/MANIFEST'), /^META.json\s+Metadata \(added by modmake\)\nMETA.yml\s/m);
  assert.match(dist.read('Foo-Bar.ppd'), /<AUTHOR>Zoë "Z"<\/AUTHOR>/);
});

test('mymeta reads the file that it is given, and write_mymeta writes where the program now is', (t) => {
  const cwd = scratch(t, { 'other.yml': '---\nname: Other\nversion: 2\n', 'sub/.keep': '' });
  const code = `my $mm = bless {}, 'MM'; my $meta = $mm->mymeta('other.yml'); chdir 'sub'; $mm->write_mymeta($meta)`;
  succeed(['perl', '-MExtUtils::MakeMaker', '-e', code], { cwd, env: dropIn });
  assert.equal(JSON.parse(readFileSync(join(cwd, 'sub/MYMETA.json'))).name, 'Other');
});
