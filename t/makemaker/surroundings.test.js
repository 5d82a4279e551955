// Odd names, files as people save them, and other platforms.
import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import {
  distribution,
  dropIn,
  filesBelow,
  makefilePL,
  moduleText,
  onBothBackEnds,
  PURE,
  XS,
  xsText,
} from '../support/distributions.js';
import { succeed } from '../support/helpers.js';

const ODD_NAME = `a b'"$(c)#%:&ü`;

for (const backEnd of ['direct', 'make']) {
  test(`special characters in the build folder, a subdirectory and a library folder (${backEnd})`, (t) => {
    const files = {
      ...XS,
      'Makefile.PL': makefilePL("OPTIMIZE => '-O0', LIBS => '-L. -lm'"),
      [`${ODD_NAME}/Makefile.PL`]: 'WriteMakefile(NAME => "Foo::Sub")',
      [`${ODD_NAME}/Sub.pm`]: '1;',
    };
    const dist = distribution(t, files, { folderName: ODD_NAME });
    if (backEnd === 'direct') dist.modmake(['build']);
    else dist.configure() && dist.make();
    assert.equal(dist.answer(), '42');
    assert.ok(dist.has('blib/lib/Foo/Sub.pm'));
  });
}

onBothBackEnds(
  test,
  "flags may name make's target as $@",
  {
    ...XS,
    'Makefile.PL': makefilePL("OPTIMIZE => '-O0', OBJECT => 'Bar.o src/five.o', DEFINE => '-o $@'"),
    'Bar.xs': xsText('Foo::Bar', 'five()', 'int five(void);'),
    'src/five.c': 'int five(void) { return 5; }',
  },
  (dist) => {
    dist.build();
    assert.equal(dist.answer(), '5');
  },
);

onBothBackEnds(
  test,
  'objects may end in .obj',
  { ...XS, 'Makefile.PL': makefilePL("OPTIMIZE => '-O0', OBJECT => 'Bar.obj'") },
  (dist) => {
    dist.build();
    assert.equal(dist.answer(), '42');
  },
);

test('CFLAGS count when the user sets them, and not when Makefile.PL does', (t) => {
  const dist = distribution(t, { ...XS, 'Makefile.PL': `$ENV{CFLAGS} = '-DAUTHOR'; ${makefilePL()}` });
  dist.configure([], { CFLAGS: '-DUSER' });
  assert.match(dist.read('Makefile'), /^MODMAKE_CFLAGS = -DUSER$/m);
});

test('a file saved in a form that spoils its install is named', (t) => {
  const dist = distribution(t, {
    ...PURE,
    'Makefile.PL': makefilePL("EXE_FILES => ['marked', 'old']"),
    'lib/Wide.pm': Buffer.from('\ufeff1;\n', 'utf16le'),
    marked: '\ufeff#!perl\n',
    old: '#!perl\rprint 1;\r',
  });
  const { stderr } = dist.configure();
  assert.match(stderr, /marked has a byte-order mark before #!/);
  assert.match(stderr, /old has CR-only line endings/);
  assert.match(stderr, /lib\/Wide.pm is saved as UTF-16/);
});

test('a version object keeps its spelling in MYMETA, and a string gains a v', (t) => {
  const versionOf = (code) => {
    const dist = distribution(t, { ...PURE, 'lib/Foo/Bar.pm': `use version; our $VERSION = ${code};\n` });
    dist.configure();
    return JSON.parse(dist.read('MYMETA.json')).version;
  };
  assert.deepEqual(["qv('0.0.3')", "'0.0.3'"].map(versionOf), ['0.0.3', 'v0.0.3']);
});

test('a program under -T can call parse_version', (t) => {
  const { source } = distribution(t, PURE);
  const code = 'print MM->parse_version("lib/Foo/Bar.pm")';
  const argv = ['perl', '-T', `-I${dropIn.PERL5LIB}`, '-MExtUtils::MakeMaker', '-e', code];
  assert.equal(succeed(argv, { cwd: source, env: dropIn }).stdout, '1.00');
});

/** The Makefile that a perl with these `%Config` values would get. */
function makefileWithConfig(t, values, attributes, files) {
  const pretend = `use ExtUtils::MakeMaker::Config; %Config = (%Config, ${values});`;
  const dist = distribution(t, { ...XS, ...files, 'Makefile.PL': pretend + makefilePL(attributes) });
  dist.configure();
  return dist.read('Makefile');
}

test('macOS: bundles, frameworks, run paths and the headers in the SDK', (t) => {
  const makefile = makefileWithConfig(
    t,
    "osname => 'darwin', dlext => 'bundle', so => 'dylib', archlibexp => '/System/Library/Perl/5.34'",
    "LIBS => '-Lown -lown -weak_framework Metal -F /Frames'",
    { 'own/libown.dylib': '' },
  );
  assert.match(makefile, /^DLEXT = bundle$/m);
  assert.match(makefile, /^LDLOADLIBS = -L\S+ -lown -weak_framework Metal -F \/Frames$/m);
  assert.match(makefile, /\$\(LD\) -Wl,-rpath,\S+\/own /);
  assert.match(makefile, /^MODMAKE_CFLAGS = -iwithsysroot \/System\/Library\/Perl\/5.34\/CORE$/m);
});

test('OpenBSD: a library is found by its versioned name', (t) => {
  const makefile = makefileWithConfig(t, "osname => 'openbsd'", "LIBS => '-Lown -lown'", { 'own/libown.so.3.1': '' });
  assert.match(makefile, /^LD_RUN_PATH = \S+\/own$/m);
});

test('NetBSD: a library names the shared libperl, and run paths are spelled as in lddlflags', (t) => {
  const makefile = makefileWithConfig(
    t,
    "osname => 'netbsd', useshrplib => 'true', lddlflags => '-shared -Wl,-R/usr/pkg/lib', libpth => Cwd::getcwd() . '/pkg lib /usr/lib'",
    "LIBS => '-R/usr -lown'",
    { 'pkg lib/libown.so': '' },
  );
  assert.match(makefile, /^LDLOADLIBS = -Wl,-R\/usr -lown$/m);
  assert.match(makefile, /^LD_RUN_PATH = \S+\/pkg lib$/m);
  assert.match(makefile, /\$\(LDLOADLIBS\) "-L\$\(PERL_INC\)" .*"-Wl,-R\$\(PERL_ARCHLIB\)\/CORE" -lperl/);
});

test('macOS: a framework alone is kept', (t) => {
  const makefile = makefileWithConfig(t, "osname => 'darwin'", "LIBS => '-framework Cocoa -R/usr'", {});
  assert.match(makefile, /^LDLOADLIBS = -framework Cocoa -Wl,-rpath,\/usr$/m);
});

test('macOS: tar adds no ._ files', (t) => {
  const makefile = makefileWithConfig(t, "osname => 'darwin'", '', {});
  assert.match(makefile, /^TAR = .*COPYFILE_DISABLE=1 tar$/m);
  assert.match(makefile, /step pack/);
});

onBothBackEnds(
  test,
  'a # in PM_FILTER is text, escaped or not',
  {
    ...PURE,
    'lib/Foo/Plain.pm': '# one\n#two\n1;\n',
    'Makefile.PL': makefilePL(String.raw`PM_FILTER => q{grep -v "^# " | grep -v '^\#t'}`),
  },
  (dist) => {
    dist.build();
    assert.equal(dist.read('blib/lib/Foo/Plain.pm'), '1;\n');
  },
);

test('a hints file may declare $self', (t) => {
  const dist = distribution(t, {
    ...PURE,
    [`hints/${process.platform}.pl`]: 'use strict; our $self; $self->{DEFINE} = "-DHINTED";',
  });
  dist.configure();
  assert.match(dist.read('Makefile'), /^DEFINE = -DHINTED$/m);
});

test('dep_constants may be replaced', (t) => {
  const override = 'sub MM::dep_constants { shift->ExtUtils::MM::dep_constants . "ADDED = 1\\n" }';
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL("DEFINE => '-DHINTED'", override) });
  dist.configure();
  assert.match(dist.read('Makefile'), /^DEFINE = -DHINTED$[\s\S]*^CONFIGDEP = [\s\S]*^ADDED = 1$/m);
});

test("the section of pages comes from the name of their folder, or of perl's own", (t) => {
  const folders = "installsiteman1dir => '/m/catL1', installsiteman3dir => '', installman3dir => '/m/man3p'";
  const pretend = `use ExtUtils::MakeMaker::Config; %Config = (%Config, ${folders});`;
  const dist = distribution(t, { ...PURE, 'Makefile.PL': pretend + makefilePL() });
  dist.configure([]);
  assert.match(dist.read('Makefile'), /^MAN1SECTION = L1\nMAN3SECTION = 3p$/m);
});

onBothBackEnds(
  test,
  'UNINST=1 removes a copy that is earlier in PERL5LIB than a library in use',
  PURE,
  (dist, backEnd) => {
    const early = join(dist.top, 'early');
    for (const base of [early, dist.base]) dist.modmake(['install', `INSTALL_BASE=${base}`]);
    dist.write({ 'lib/Foo/Bar.pm': moduleText('Foo::Bar', '2.00') });
    const libraries = `${early}/lib/perl5:${dist.base}/lib/perl5`;
    if (backEnd === 'make') {
      dist.configure([`INSTALL_BASE=${dist.base}`], { PERL5LIB: `${dropIn.PERL5LIB}:${libraries}` });
      dist.make(['install', 'UNINST=1']);
    } else {
      const install = (...args) =>
        dist.modmake(['install', `INSTALL_BASE=${dist.base}`, ...args], { PERL5LIB: libraries });
      assert.match(install().stderr, /earlier in @INC, will be loaded instead of the new Foo::Bar/);
      install('UNINST=1');
    }
    assert.deepEqual(filesBelow(early), []);
  },
);
