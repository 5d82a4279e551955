import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { attributesPage } from '../../scripts/attributes-page.js';
import { ATTRIBUTES } from '../../src/makemaker/attributes/table.ts';
import { METHODS } from '../../src/makemaker/methods.ts';
import { SECTIONS } from '../../src/makemaker/sections/section-names.ts';
import { distribution, dropIn, makefilePL, PURE } from '../support/distributions.js';
import { projectRoot, succeed } from '../support/helpers.js';

const withAttributes = (t, attributes, after) =>
  distribution(t, { ...PURE, 'Makefile.PL': makefilePL(attributes, after) });
const ourPerl = (code) => succeed(['perl', '-MExtUtils::MakeMaker', '-e', code], { env: dropIn }).stdout;

test('every attribute that stock knows is in the table', () => {
  const known = succeed([
    'perl',
    '-MExtUtils::MakeMaker',
    '-e',
    'print "@ExtUtils::MakeMaker::Get_from_Config\n$INC{q(ExtUtils/MakeMaker.pm)}"',
  ]);
  const [fromConfig, file] = known.stdout.split('\n');
  const manual = readFileSync(file, 'utf8').split('=head2 Using Attributes')[1].split('=head2 Overriding')[0];
  const documented = [...manual.matchAll(/^=item (\w+)$/gm)].map(([, name]) => name);
  assert.ok(documented.length > 100);
  const missing = [...documented, ...fromConfig.toUpperCase().split(' ').filter(Boolean)].filter(
    (name) => !(name in ATTRIBUTES),
  );
  assert.deepEqual(missing, []);
});

test('docs/attributes.md is what the table gives', () => {
  const unpadded = (page) => page.replace(/([ -])\1+/g, '$1');
  assert.equal(unpadded(readFileSync(join(projectRoot, 'docs/attributes.md'), 'utf8')), unpadded(attributesPage()));
});

test('Perl and TypeScript have the same methods', () => {
  const inPerl = ourPerl('print join " ", "ext", map { @$_ } values %Modmake::Methods::IN_CLASS').split(' ');
  assert.deepEqual(inPerl.sort(), Object.keys(METHODS).sort());
});

test('%Recognized_Att_Keys has every attribute and section', () => {
  const inPerl = ourPerl(
    'use ExtUtils::MakeMaker 7.78; print join " ", keys %ExtUtils::MakeMaker::Recognized_Att_Keys',
  );
  assert.deepEqual(inPerl.split(' ').sort(), [...new Set([...Object.keys(ATTRIBUTES), ...SECTIONS])].sort());
});

test('Perl and TypeScript have the same sections', () => {
  assert.equal(ourPerl('print "@ExtUtils::MakeMaker::MM_Sections"'), SECTIONS.join(' '));
});

test('an unknown key warns, with the nearest name', (t) => {
  const { stderr } = withAttributes(t, 'PREREQ_PMS => {}').configure(['INSTAL_BASE=/x']);
  assert.match(stderr, /PREREQ_PMS is not a known parameter.\s+Did you mean PREREQ_PM\?/);
  assert.match(stderr, /INSTAL_BASE is not a known parameter.\s+Did you mean INSTALL_BASE\?/);
});

test('a value of the wrong type warns', (t) => {
  const { stderr } = withAttributes(t, "EXE_FILES => 'x', LIBS => {}").configure([]);
  assert.match(stderr, /EXE_FILES takes a ARRAY reference not a string/);
  assert.match(stderr, /LIBS takes a ARRAY reference or string\/number not a HASH reference/);
});

test('prerequisites that are missing or too old warn, and with PREREQ_FATAL stop', (t) => {
  const dist = withAttributes(t, "PREREQ_PM => {'No::Such' => 1, strict => '>= 1, != 2', warnings => 99}");
  const { stderr } = dist.configure([]);
  assert.match(
    stderr,
    /^Warning: prerequisite No::Such 1 not found.\nWarning: prerequisite warnings 99 not found. We have 1/,
  );
  assert.doesNotMatch(stderr, /strict/);
  const fatal = dist.attemptConfigure(['PREREQ_FATAL=1']);
  assert.notEqual(fatal.status, 0);
  assert.match(fatal.stderr, /prerequisites not found.\n {4}No::Such not installed\n {4}warnings 99\n/);
});

test('a MIN_PERL_VERSION above this perl warns', (t) => {
  const dist = withAttributes(t, "MIN_PERL_VERSION => '9.1.2'");
  const { stderr } = dist.configure([]);
  assert.match(stderr, /Perl version 9.001002 or higher required/);
});

test('a file that MANIFEST lists and that is missing warns', (t) => {
  const dist = distribution(t, PURE);
  dist.write({ MANIFEST: 'Makefile.PL\nlost.pm\n' });
  const { stderr } = dist.configure([]);
  assert.match(stderr, /missing in your kit:\n\tlost.pm\n/);
});

test('os_unsupported stops with its standard message', (t) => {
  const dist = distribution(t, PURE);
  dist.write({ 'Makefile.PL': 'use ExtUtils::MakeMaker; os_unsupported' });
  assert.equal(dist.attemptConfigure().stderr, 'OS unsupported\n');
});

test('PREREQ_PRINT and PRINT_PREREQ print, and write nothing', (t) => {
  const dist = withAttributes(t, 'PREREQ_PM => {strict => 1}');
  assert.equal(dist.configure(['PRINT_PREREQ=1']).stdout, 'perl(strict)>=1 \n');
  assert.equal(dist.configure(['PREREQ_PRINT=1']).stdout, "$PREREQ_PM = {\n  'strict' => '1',\n};\n");
  assert.ok(!dist.has('Makefile'));
});

test('prompt reads an answer, or takes its default', (t) => {
  const dist = distribution(t, { 'Makefile.PL': 'use ExtUtils::MakeMaker; print "<", prompt("Go?", "y"), ">"' });
  assert.equal(dist.attemptConfigure([], { input: 'no\n' }).stdout, 'Go? [y] <no>');
  assert.equal(dist.attemptConfigure([], { input: '' }).stdout, 'Go? [y] y\n<y>');
  assert.equal(
    dist.attemptConfigure([], { input: 'no\n', env: { PERL_MM_USE_DEFAULT: '1' } }).stdout,
    'Go? [y] y\n<y>',
  );
});

for (const [title, text, version] of [
  ['a computed version', 'our $VERSION = sprintf "%d.%02d", 1 + 1, 5;', '2.05'],
  ['a version after a byte-order mark', "\ufeffour $VERSION = '3.1';", '3.1'],
  ['a version after package on one line', "package Foo::Bar; our $VERSION = '3.2';", '3.2'],
  ['a version split over two lines', "our $VERSION =\n  '3.3';", '3.3'],
]) {
  test(`VERSION_FROM finds ${title}`, (t) => {
    const dist = distribution(t, { ...PURE, 'lib/Foo/Bar.pm': `${text}\n1;\n` });
    dist.configure([]);
    assert.equal(JSON.parse(dist.read('MYMETA.json')).version, version);
  });
}

test('MYMETA holds the characters that Perl saw', (t) => {
  const dist = distribution(t, {
    'Makefile.PL': `use utf8; ${makefilePL("AUTHOR => 'Zoë', ABSTRACT_FROM => 'lib/Foo/Bar.pm'")}`,
    'lib/Foo/Bar.pm': '$VERSION = 1;\n\n=encoding utf8\n\n=head1 NAME\n\nFoo::Bar - café\n',
  });
  dist.configure([]);
  const { author, abstract } = JSON.parse(dist.read('MYMETA.json'));
  assert.deepEqual([author, abstract], [['Zoë'], 'café']);
});

test('WriteEmptyMakefile builds and installs nothing, on both back ends', (t) => {
  const dist = distribution(t, {
    ...PURE,
    'Makefile.PL': 'use ExtUtils::MakeMaker "WriteEmptyMakefile"; WriteEmptyMakefile(NAME => "Foo")',
  });
  dist.install();
  dist.make(['all', 'test', 'install']);
  assert.deepEqual(dist.installed(), []);
});

test('the command line wins over PERL_MM_OPT, even PREFIX over INSTALL_BASE', (t) => {
  const dist = distribution(t, PURE);
  dist.modmake(['install', `PREFIX=${dist.base}`], {
    PERL_MM_OPT: `INSTALL_BASE="${dist.top}/other place" NO_PERLLOCAL=1`,
  });
  assert.deepEqual(
    dist
      .installed()
      .map((path) => path.replace(/.*\//, ''))
      .sort(),
    [
      '.packlist',
      'Bar.pm',
      dist
        .installed()
        .find((path) => path.includes('::'))
        .replace(/.*\//, ''),
    ],
  );
});

test('a tilde in a setting is the home folder', (t) => {
  const dist = distribution(t, PURE);
  dist.modmake(['install', 'INSTALL_BASE=~/inst'], { HOME: dist.top });
  assert.ok(dist.installed().includes('lib/perl5/Foo/Bar.pm'));
});

test("MakeMaker's helper methods give the same results as ExtUtils::MakeMaker's", () => {
  const code = `my $mm = bless {MAKE => "make"}, "MM";
    print join "|", MM->catfile("a", "b"), MM->quote_literal(q{it's $x $(Y)}), MM->maybe_command("/bin/sh"),
    MM->cd("d", "ls"), $mm->is_make_type("gmake"), MM->echo("a\nb", "f"), (ExtUtils::Liblist->ext("-lm -lnosuchlib"))[2],
    MM->quote_dep("a b"), MM->os_flavor_is("Unix"), scalar(MM->lsdir("/", qr/^etc$/)), ExtUtils::MakeMaker->VERSION >= 7.64,
    File::Basename::basename("/a/b"), !!MY->can("catdir"), $mm->has_link_code, scalar($mm->split_command("x")),
    MM->quote_literal(q{a $(B) c}), (bless {MAKE => "GNUmake4"}, "MM")->make`;
  assert.equal(ourPerl(code).replace('|etc|', '|1|'), succeed(['perl', '-MExtUtils::MakeMaker', '-e', code]).stdout);
});

test('calling a method that modmake lacks dies with its name', (t) => {
  assert.match(
    withAttributes(t, '', 'MM->_fix_libs').attemptConfigure().stderr,
    /modmake does not implement the MakeMaker method '_fix_libs'/,
  );
});

test("none of stock's MakeMaker is loaded, whichever class is asked for first", () => {
  for (const first of ['MM', 'MM_Any', 'MM_Unix', 'MY', 'Liblist']) {
    const code = `require ExtUtils::${first}; MM->catdir("a"); print map "$INC{$_}\n", grep /^ExtUtils/, keys %INC`;
    const loaded = succeed(['perl', '-we', code], { env: dropIn }).output.trim().split('\n');
    assert.deepEqual(
      loaded.filter((path) => !path.startsWith(projectRoot)),
      [],
    );
  }
});

test('subdirectories that lead back to themselves are refused', (t) => {
  assert.match(withAttributes(t, "DIR => ['.']").attemptConfigure().stderr, /subdirectories nest more than 32 deep/);
});

test('a Makefile.PL that waits for all its children does not wait for modmake', (t) => {
  const dist = withAttributes(t, '', 'fork or exit; 1 while wait > 0; print "done"');
  assert.match(dist.attemptConfigure([], { timeout: 30_000 }).stdout, /done$/);
});

test('an author saved as Latin-1 reaches MYMETA as the same letters', (t) => {
  const dist = distribution(t, { ...PURE, 'Makefile.PL': Buffer.from(makefilePL("AUTHOR => 'd\xf6t'"), 'latin1') });
  dist.configure([]);
  assert.deepEqual(JSON.parse(dist.read('MYMETA.json')).author, ['döt']);
});

test('a version line that defines `version` does not spoil the next one', (t) => {
  const dist = distribution(t, {
    a: '$VERSION = 1 + 0; sub version { 1 }\n',
    b: '$VERSION = version->new("1.2" . ".3");\n',
  });
  const code = 'print MM->parse_version($_), " " for qw(a b)';
  assert.equal(
    succeed(['perl', '-MExtUtils::MakeMaker', '-e', code], { cwd: dist.source, env: dropIn }).stdout,
    '1 1.2.3 ',
  );
});

test('with both page folders set to none, no file is searched for POD', (t) => {
  const utf16 = Buffer.from('\ufeff=head1 NAME\n', 'utf16le');
  const dist = distribution(t, { ...PURE, 'lib/Foo/Wide.pm': utf16 });
  assert.match(dist.configure([]).stderr, /Wide.pm is saved as UTF-16/);
  assert.equal(dist.configure(['INSTALLMAN1DIR=none', 'INSTALLMAN3DIR=none']).stderr, '');
  assert.match(dist.read('Makefile'), /^MAN3PODS = $/m);
});
