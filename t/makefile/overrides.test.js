import assert from 'node:assert/strict';
import { test } from 'node:test';
import { distribution, makefilePL, moduleText, onBothBackEnds, PURE, XS, xsText } from '../support/distributions.js';

test("SUPER:: gives make text that authors' usual patterns match", (t) => {
  const dist = distribution(t, {
    ...XS,
    't/a.t': '',
    'a.PL': '',
    'Makefile.PL': makefilePL(
      '',
      `package MY; BEGIN { for my $name (qw(top_targets install test c_o processPL)) {
        *$name = sub { my $text = shift->\${\\"SUPER::$name"}(@_); print $text; $text } } }`,
    ),
  });
  const { stdout } = dist.configure();
  for (const shape of [
    /^pure_all :: config pm_to_blib .*linkext/m,
    /\$\(FIRST_MAKEFILE\) blibdirs/,
    /^install :: pure_install doc_install/m,
    /PERL_DL_NONLAZY=1 \$\(FULLPERLRUN\)/,
    /^TEST_FILES = t\/\*\.t/m,
    /^\.c\$\(OBJ_EXT\) ?:\n\t.*\$\(DEFINE\) \$\*\.c$/m,
    /^a :: a\.PL pm_to_blib/m,
  ]) {
    assert.match(stdout, shape);
  }
});

onBothBackEnds(
  test,
  'writes to $self take effect',
  {
    ...XS,
    'Bar.xs': xsText('Foo::Bar', 'ANSWER'),
    'extra.txt': 'x',
    'Makefile.PL': makefilePL(
      "OPTIMIZE => '-O0'",
      `sub MY::post_initialize { my $self = shift; $self->{PM}{'extra.txt'} = $self->catfile($self->{INST_LIBDIR}, 'extra.txt');
        $self->{DEFINE} .= ' -DANSWER=7'; delete $self->{MAN3PODS}{'lib/Foo/Bar.pm'}; '' }`,
    ),
  },
  (dist) => {
    dist.install();
    assert.equal(dist.answer(), '7');
    assert.ok(dist.installed().some((path) => path.endsWith('Foo/extra.txt')));
    assert.ok(!dist.installed().some((path) => path.startsWith('man')));
  },
);

test('the object that WriteMakefile returns is usable, and can write its Makefile again', (t) => {
  const script = `use ExtUtils::MakeMaker; my $mm = WriteMakefile(NAME => 'Foo::Bar', VERSION => 2);
    print "<$mm->{DISTVNAME} @{[ keys %{$mm->{PM}} ]} ", $mm->parse_version('lib/Foo/Bar.pm'), ">";
    $mm->{MAKEFILE} = 'Second'; $mm->flush;`;
  const dist = distribution(t, { ...PURE, 'Makefile.PL': script });
  assert.match(dist.configure().stdout, /<Foo-Bar-2 lib\/Foo\/Bar.pm 1.00>/);
  assert.equal(dist.read('Second'), dist.read('Makefile'));
});

test('a method redefined in MM_Any counts as an override', (t) => {
  const before = 'use ExtUtils::MM_Any; sub ExtUtils::MM_Any::libscan { $_[1] =~ /Skip/ ? "" : $_[1] }\n';
  const dist = distribution(t, { ...PURE, 'lib/Skip.pm': '1;', 'Makefile.PL': before + makefilePL() });
  dist.modmake(['build']);
  assert.deepEqual([dist.has('blib/lib/Foo/Bar.pm'), dist.has('blib/lib/Skip.pm')], [true, false]);
});

test("a subdirectory sees its parent's globals, and not its overrides", (t) => {
  const dist = distribution(t, {
    ...PURE,
    'Makefile.PL': `our $shared = '3.5'; ${makefilePL('', 'sub MY::postamble { "# from the parent" }')}`,
    'sub/Makefile.PL': 'WriteMakefile(NAME => "Foo::Sub", VERSION => $main::shared)',
    'sub/Sub.pm': moduleText('Foo::Sub'),
  });
  dist.configure();
  assert.match(dist.read('sub/Makefile'), /^VERSION = 3.5$/m);
  assert.deepEqual(
    ['Makefile', 'sub/Makefile'].map((path) => dist.read(path).includes('# from the parent')),
    [true, false],
  );
});

test('section attributes reach the Makefile', (t) => {
  const attributes = `FIRST_MAKEFILE => 'Other', macro => {GREETING => 'hi'}, depend => {show => "\\n\\t\\@echo \\$(GREETING) \\$(WORD)"},
    postamble => {word => 'there'}, clean => {FILES => '*.tmp'}`;
  const after = 'sub MY::postamble { my (undef, %given) = @_; "WORD = $given{word}" }';
  const dist = distribution(t, { ...PURE, 'a.tmp': '', 'Makefile.PL': makefilePL(attributes, after) });
  dist.configure();
  assert.equal(dist.make(['-f', 'Other', 'show']).stdout, 'hi there\n');
  dist.make(['-f', 'Other', 'clean']);
  assert.deepEqual(['a.tmp', 'Other', 'Other.old', 'Makefile'].map(dist.has), [false, false, true, false]);
});

test('an author who adds -o to the compile rule can still have objects in subfolders', (t) => {
  const after = `sub MY::c_o { my $text = shift->MM::c_o(@_); $text =~ s/\\$\\*\\.c$/\\$*.c -o \\$@/mg; $text }`;
  const dist = distribution(t, {
    ...XS,
    'Bar.xs': xsText('Foo::Bar', 'five()', 'int five(void);'),
    'src/five.c': 'int five(void) { return 5; }',
    'Makefile.PL': makefilePL("OPTIMIZE => '-O0', OBJECT => 'Bar.o src/five.o'", after),
  });
  dist.modmake(['build']);
  assert.equal(dist.answer(), '5');
});

test('a distribution that sets its own XSUBPP keeps it', (t) => {
  const dist = distribution(t, {
    ...XS,
    mine: 'print "/* mine */\\n"; exec $^X, "-MExtUtils::ParseXS", "-e", "ExtUtils::ParseXS->new->process_file(filename => q(Bar.xs))";',
    'Makefile.PL': makefilePL("OPTIMIZE => '-O0'", 'sub MY::postamble { "XSUBPP = mine" }'),
  });
  dist.modmake(['build']);
  assert.match(dist.read('Bar.c'), /^\/\* mine \*\//);
  assert.equal(dist.answer(), '42');
});

test('an override may append to CCCMD, or move each object after its compile', (t) => {
  const files = {
    ...XS,
    'Bar.xs': xsText('Foo::Bar', 'five()', 'int five(void);'),
    'src/five.c': 'int five(void) { return 5; }',
  };
  for (const override of [
    `sub MY::const_cccmd { shift->MM::const_cccmd(@_) . ' -o $@' }`,
    `sub MY::c_o { my $text = shift->MM::c_o(@_); $text =~ s/^\\t\\$\\(CCCMD\\).*/$&\\n\\tmv \\$(\\@F) moved; mv moved \\$\\@/mg; $text }`,
  ]) {
    const dist = distribution(t, {
      ...files,
      'Makefile.PL': makefilePL("OPTIMIZE => '-O0', OBJECT => 'Bar.o src/five.o'", override),
    });
    dist.modmake(['build']);
    assert.equal(dist.answer(), '5');
  }
});

test("a subdirectory's library is built by its own rules and linked as MYEXTLIB", (t) => {
  const rules = `'all pure_all :: libown.a\\ndynamic :\\n\\t$(NOOP)\\nlibown.a : $(O_FILES)\\n'`
    .replaceAll('\\n', '\n')
    .replaceAll('\\t', '\t');
  const dist = distribution(t, {
    ...XS,
    'Bar.xs': xsText('Foo::Bar', 'own()', 'int own(void);'),
    'Makefile.PL': makefilePL(
      "OPTIMIZE => '-O0', MYEXTLIB => 'own/libown.a'",
      `sub MY::postamble { "\\$(MYEXTLIB) :\\n\\tcd own && \\$(MAKE)" }`,
    ),
    'own/own.c': 'int own(void) { return 8; }',
    'own/Makefile.PL': `WriteMakefile(NAME => 'Foo::Own', SKIP => [qw(all static dynamic)]);
      sub MY::top_targets { ${rules} . shift->static_lib_pure_cmd('$(O_FILES)') }`,
  });
  dist.modmake(['build']);
  assert.equal(dist.answer(), '8');
});
