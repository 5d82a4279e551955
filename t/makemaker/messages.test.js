// What configuring says, and the few places where its results are not MakeMaker's on purpose.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { distribution, dropIn, makefilePL, moduleText, PURE } from '../support/distributions.js';
import { succeed } from '../support/helpers.js';

const withAttributes = (t, attributes, files = {}) =>
  distribution(t, { ...PURE, ...files, 'Makefile.PL': makefilePL(attributes) });

test("README.pod draws a warning under the drop-in, and none from modmake's commands", (t) => {
  const dist = withAttributes(t, '', { 'README.pod': '=head1 NAME\n' });
  assert.match(dist.configure().stderr, /^WARNING: README.pod is not installed/);
  assert.doesNotMatch(dist.install().output, /README/);
});

test("a hints file's error is passed on as it is", (t) => {
  const dist = withAttributes(t, '', { [`hints/${process.platform}.pl`]: 'die "no good\\n"' });
  assert.match(dist.configure().stderr, /^no good$/m);
});

test('PREREQ_FATAL on the command line warns, and then stops', (t) => {
  const { status, stderr } = withAttributes(t, 'PREREQ_PM => { Absent => 1 }').attemptConfigure(['PREREQ_FATAL=1']);
  assert.notEqual(status, 0);
  assert.match(stderr, /^Warning: prerequisite Absent 1 not found.\nMakeMaker FATAL/);
});

test('a bad VERSION, LICENSE or prerequisite version gets a warning that names it', (t) => {
  const dist = withAttributes(
    t,
    "VERSION_FROM => '', VERSION => 'soon', LICENSE => 'mine', PREREQ_PM => { strict => '0;' }",
  );
  const { stderr } = dist.configure();
  assert.match(stderr, /'soon' is not a version/);
  assert.match(stderr, /LICENSE 'mine' is not a known CPAN licence name/);
  assert.match(stderr, /the prerequisite strict has the invalid version '0;'; using 0 instead/);
});

test('attributes of the wrong type or format are named when configuring fails', (t) => {
  const refused = withAttributes(t, "MIN_PERL_VERSION => 'new', AUTHOR => sub {}, VERSION => []").attemptConfigure();
  assert.match(refused.stderr, /AUTHOR takes a ARRAY reference or string\/number not a CODE reference/);
  assert.match(refused.stderr, /VERSION takes a version object or string\/number not a ARRAY reference/);
  assert.match(refused.stderr, /MIN_PERL_VERSION \(new\) is not in a recognized format\n {2}hint/);
});

for (const [written, version] of [
  ["'undef'", '0'],
  ['0.0.3', 'v0.0.3'],
]) {
  test(`the VERSION ${written} is ${version} in META, which names modmake as its maker`, (t) => {
    const dist = withAttributes(t, `VERSION_FROM => '', VERSION => ${written}, DISTVNAME => 'out'`);
    dist.configure();
    dist.make(['metafile']);
    const meta = JSON.parse(dist.read('out/META.json'));
    assert.equal(meta.version, version);
    assert.match(meta.generated_by, /^modmake version/);
  });
}

test('a range is understood on a perl that lacks CPAN::Meta::Requirements', (t) => {
  const script = `BEGIN { $INC{'CPAN/Meta/Requirements.pm'} = undef } ${makefilePL("PREREQ_PM => { strict => '>= 1, < 9' }")}`;
  const dist = distribution(t, { ...PURE, 'Makefile.PL': script });
  assert.equal(dist.configure().stderr, '');
  assert.equal(JSON.parse(dist.read('MYMETA.json')).prereqs.runtime.requires.strict, '>= 1, < 9');
});

test('pod2man needs no Pod::Man, and warns of a flag that lacks its value', (t) => {
  const dist = distribution(t, PURE);
  const code = `$INC{'Pod/Man.pm'} = undef; pod2man(qw(lib/Foo/Bar.pm page.3 --perm_rw))`;
  const { stderr } = succeed(['perl', '-MExtUtils::Command::MM', '-e', code], { cwd: dist.source, env: dropIn });
  assert.equal(stderr, 'Option perm_rw requires an argument\n');
  assert.match(dist.read('page.3'), /an example/);
});

for (const [ccflags, ending] of [
  ['', 'SECTION'],
  ['-DDEBIAN', 'EXT'],
]) {
  test(`each kind of page has its own POD2MAN command, with MAN1${ending} or MAN3${ending}`, (t) => {
    const script = `use Config; BEGIN { (tied %Config)->{ccflags} = '${ccflags}' } ${makefilePL("EXE_FILES => ['tool']")}`;
    const dist = distribution(t, { ...PURE, tool: moduleText('tool'), 'Makefile.PL': script });
    dist.configure();
    for (const digit of [1, 3]) {
      assert.ok(dist.read('Makefile').includes(`$(POD2MAN) --section=$(MAN${digit}${ending}) --perm_rw=$(PERM_RW) `));
    }
    assert.equal(dist.make().stdout.match(/Manifying 1 pod document/g).length, 2);
  });
}
