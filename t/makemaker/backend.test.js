import assert from 'node:assert/strict';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, makefilePL, PURE, XS } from '../support/distributions.js';
import { succeed } from '../support/helpers.js';

const postamble = (text) => ({ after: `sub MY::postamble { <<'END' }\n${text}\nEND\n` });
const EDIT = 'open my $m, ">>", "Makefile"; print $m "all ::\\n\\ttrue\\n";';

// The back ends of build, test and install, and what the reason must mention.
const CASES = [
  ['no make text', {}, 'direct direct direct'],
  [
    'author targets',
    postamble('TAGS = ctags\nrelease : dist\n\tgit tag $(shell date)\n.PHONY: release'),
    'direct direct direct',
  ],
  ['a macro that no rule uses', { attributes: "macro => {TARFLAGS => 'cf'}" }, 'direct direct direct'],
  ['more inputs for the Makefile', { attributes: "depend => {Makefile => 'lib/Foo/Bar.pm'}" }, 'direct direct direct'],
  [
    'an override that changes nothing',
    { after: 'sub MY::top_targets { shift->MM::top_targets(@_) }' },
    'direct direct direct',
  ],
  [
    'an override that only sets attributes',
    { after: 'sub MY::post_initialize { $_[0]{MAN3PODS} = {}; "" }' },
    'direct direct direct',
  ],
  ['a rule for the tests', postamble('test ::\n\ttrue'), 'direct make direct', /MY::postamble .* test/],
  ['a rule for the install', postamble('install ::\n\ttrue'), 'direct direct make', /MY::postamble .* install/],
  [
    'a rule for the build',
    postamble('pure_all :: extra\nextra :\n\ttrue'),
    'make make make',
    /MY::postamble .* pure_all/,
  ],
  [
    'a macro that the build uses',
    { attributes: "macro => {INST_LIB => 'blib/arch'}" },
    'make make make',
    /macro attribute/,
  ],
  ['a condition', postamble('ifdef X\nY = 1\nendif'), 'make make make', /ifdef X/],
  ['a suffix rule', postamble('.in.pm :\n\tcp $< $@'), 'make make make', /\.in\.pm/],
  ['a skipped section', { attributes: "SKIP => ['manifypods']" }, 'make make make', /SKIP/],
  ['an edit after WriteMakefile', { after: EDIT }, 'make make make', /edit made to the Makefile/],
  [
    'a make function in a flag',
    { attributes: "INC => '$(shell echo -I.)'", files: XS },
    'make make make',
    /make function/,
  ],
  ["one of make's own macros", { attributes: "INC => '-I$(CURDIR)'", files: XS }, 'make make make', /CURDIR/],
  ['shell code in XSOPT', { attributes: "XSOPT => '`true`'", files: XS }, 'make make make', /XSOPT/],
  ['a mode in letters', { attributes: "PERM_RWX => 'a+rx'" }, 'make make make', /PERM_RWX/],
  ['a GNUmakefile', { files: { ...PURE, GNUmakefile: 'include Makefile' } }, 'make make make', /GNUmakefile/],
  [
    'a script to run in a subdirectory',
    { files: { ...PURE, 'sub/Makefile.PL': 'WriteMakefile(NAME => "Sub")', 'sub/a.PL': '' } },
    'make make make',
    /subdirectories/,
  ],
  [
    'a generated module under two spellings',
    { attributes: "PL_FILES => {'a.PL' => './A.pm'}, PM => {'A.pm' => 'blib/lib/A.pm'}" },
    'make make make',
    /spell/,
  ],
  [
    'objects that are linked from the top folder',
    { attributes: "OBJECT => 'src/Bar$(OBJ_EXT)', LDFROM => '$(BASEEXT).o'", files: XS },
    'make make make',
    /LDFROM/,
  ],
  [
    "an author's macro with a common name",
    { ...postamble('EXTRA_CFLAGS = -x\nDEPFLAGS = -y'), files: XS },
    'direct direct direct',
  ],
  [
    'a rule for a source',
    { ...postamble('Bar.xs : Bar.in\n\tcp Bar.in Bar.xs'), files: XS },
    'make make make',
    /Bar\.xs/,
  ],
];

for (const [title, { attributes, after, files = PURE }, expected, reason] of CASES) {
  test(`the back end with ${title}`, (t) => {
    const plan = distribution(t, { ...files, 'Makefile.PL': makefilePL(attributes, after) }).plan();
    const stages = Object.values(plan.stages);
    assert.equal(stages.map(({ backend }) => backend).join(' '), expected);
    assert.equal(plan.backend, stages[0].backend);
    if (reason) assert.match(stages.find(({ backend }) => backend === 'make').reason, reason);
  });
}

test("modmake runs make for an author's rules", (t) => {
  const { after } = postamble('pure_all ::\n\t$(ECHO) made > $(INST_LIB)/Foo/extra.txt');
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL('', after) });
  dist.install();
  assert.ok(dist.installed().includes('lib/perl5/Foo/extra.txt'));
});

test('a subdirectory with an empty Makefile is neither built nor cleaned', (t) => {
  const script = 'ExtUtils::MakeMaker::WriteEmptyMakefile(NAME => "Foo::Sub")';
  const dist = distribution(t, { ...PURE, 'sub/Makefile.PL': script, 'sub/Sub.pm': '1;' });
  dist.modmake(['build']);
  assert.deepEqual(['blib/lib/Foo/Bar.pm', 'blib/lib/Foo/Sub.pm'].map(dist.has), [true, false]);
  dist.modmake(['realclean']);
  assert.deepEqual(['blib', 'sub/Sub.pm'].map(dist.has), [false, true]);
});

test('with no make, only a distribution that needs it fails, and the override is named', (t) => {
  const dist = distribution(t, PURE);
  symlinkSync(succeed(['perl', '-e', 'print $^X']).stdout, join(dist.top, 'perl'));
  const env = { PATH: dist.top, MODMAKE_NODE: process.execPath };
  dist.install([], env);
  dist.write({ 'Makefile.PL': makefilePL('', postamble('all ::\n\ttrue').after) });
  const { status, stderr } = dist.attempt(['build'], env);
  assert.equal(status, 1);
  assert.match(stderr, /make is needed and was not found: MY::postamble/);
});

test('a Makefile that Makefile.PL wrote by hand is run by make', (t) => {
  const dist = distribution(t, { 'Makefile.PL': 'open my $m, ">", "Makefile"; print $m "all:\\n\\ttouch built\\n"' });
  dist.modmake(['build']);
  assert.ok(dist.has('built'));
});
