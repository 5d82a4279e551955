// Many releases in one run, with the real perl.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { filesBelow, LOADS_XS, moduleText, xsText } from '../support/distributions.js';
import { modmake, scratch, succeed, writeFiles } from '../support/helpers.js';
import { INDEX, indexText, makeMirror } from '../support/mirror.js';

function place(t, specs) {
  const [mirror, top] = [makeMirror(t, specs), scratch(t)];
  const base = join(top, 'inst');
  const env = { MODMAKE_MIRROR: mirror.folder, MODMAKE_CACHE: join(top, 'cache') };
  const attempt = (...words) => modmake(['install', '-l', base, ...words], { cwd: top, env });
  const install = (...words) => {
    const result = attempt(...words);
    assert.equal(result.status, 0, result.stderr);
    return result;
  };
  const modules = () => filesBelow(join(base, 'lib/perl5')).filter((path) => path.endsWith('.pm'));
  const perl = (code) => succeed(['perl', `-I${base}/lib/perl5`, '-e', code]).stdout;
  return {
    mirror,
    top,
    base,
    env,
    attempt,
    install,
    modules,
    perl,
    archives: (...names) => names.map((name) => mirror.archive(`${name}-1.00`)),
  };
}

const RUNS_CODE = { 'step.PL': '1;' };

test('install by name takes the prerequisites in META and MYMETA, and writes install metadata', (t) => {
  const { install, modules, base, perl } = place(t, [
    {
      name: 'App',
      configureRequires: { Tool: '0' },
      dynamicRequires: { Late: '1' },
      testRequires: { OnlyTests: '0' },
      before: 'use Tool;',
    },
    {
      name: 'Tool',
      requires: { Below: '0', strict: '0' },
      files: { 'lib/Tool.pm': moduleText('Tool', '1.00', 'use Below;') },
    },
    ...['Below', 'Late', 'OnlyTests'].map((name) => ({ name })),
  ]);
  assert.match(install('App').stderr, /Installed 4 of 4 distributions/);
  assert.deepEqual(modules(), ['App.pm', 'Below.pm', 'Late.pm', 'Tool.pm']);
  const metaFolder = join(base, 'lib/perl5', perl('use Config; print $Config{archname}'), '.meta');
  assert.deepEqual(JSON.parse(readFileSync(join(metaFolder, 'App-1.00/install.json'), 'utf8')), {
    dist: 'App-1.00',
    name: 'App',
    pathname: 'A/AU/AUTHOR/App-1.00.tar.gz',
    provides: { App: { file: 'lib/App.pm', version: '1.00' } },
    target: 'App',
    version: '1.00',
  });
});

test('install by name does nothing until there is a newer release, which replaces the install metadata', (t) => {
  const { install, base, mirror, perl } = place(t, [{ name: 'App', requires: { Late: '1' } }, { name: 'Late' }]);
  const metaFolder = join(base, 'lib/perl5', perl('use Config; print $Config{archname}'), '.meta');
  install('App');
  assert.match(install('App').stderr, /App is up to date/);
  mirror.add({ name: 'App', version: '2.00', requires: { Late: '1' } });
  assert.match(install('App').stderr, /Installed App 2.00 \(.*was 1.00.*\n.*Installed 1 of 1/);
  assert.deepEqual(
    readdirSync(metaFolder).filter((name) => name.startsWith('App')),
    ['App-2.00'],
  );
});

test('a name whose build fails changes nothing, and the summary says who required what, why, and where the log is', (t) => {
  const noisy = 'print "noise $_\\n" for 1 .. 500; print "x.c:1: error: the cause\\n"; print "more\\n" x 50; exit 1';
  const { attempt, modules } = place(t, [
    { name: 'App', requires: { Bad: '0', Good: '0' } },
    { name: 'Bad', files: { 'x.PL': noisy } },
    { name: 'Good' },
    { name: 'Other' },
  ]);
  const { status, stderr } = attempt('App', 'Other', 'Goood');
  assert.deepEqual([status, modules()], [1, ['Other.pm']]);
  assert.match(stderr, /Failed Bad-1.00\n.*\nx.c:1: error: the cause\n[\s\S]*required by: App-1.00\n/);
  assert.match(stderr, /Skipped App-1.00: it needs Bad-1.00/);
  assert.match(stderr, /did you mean Good\b/);
  assert.ok(stderr.split('\n').length < 30, stderr);
  assert.match(readFileSync(/log: (.*)/.exec(stderr)[1], 'utf8'), /noise 1\n/);
  attempt('App', '--keep-going');
  assert.deepEqual(modules(), ['Good.pm', 'Other.pm']);
});

test('--deps-only installs the prerequisites of an archive, or of a folder with a cpanfile', (t) => {
  const { install, modules, archives, top } = place(t, [
    { name: 'App', requires: { Dep: '0' } },
    { name: 'Dep' },
    { name: 'Listed' },
  ]);
  install(...archives('App'), '--deps-only');
  assert.deepEqual(modules(), ['Dep.pm']);
  writeFiles(top, { 'site/cpanfile': "requires 'Listed';\n" });
  install('site', '--deps-only');
  assert.deepEqual(modules(), ['Dep.pm', 'Listed.pm']);
});

test("an archive's prerequisites are fetched only under --deps", (t) => {
  const { archives, top } = place(t, [{ name: 'App', requires: { Dep: '0' } }, { name: 'Dep' }]);
  const other = join(top, 'other');
  const run = (...flags) =>
    modmake([
      'install',
      ...archives('App'),
      '-l',
      other,
      ...flags,
      '--mirror',
      join(archives('App')[0], '../../../../../..'),
    ]);
  assert.match(run().stderr, /prerequisite Dep 0 not found/);
  assert.equal(existsSync(join(other, 'lib/perl5/Dep.pm')), false);
  run('--deps');
  assert.equal(existsSync(join(other, 'lib/perl5/Dep.pm')), true);
});

test("-L counts only the folder and perl's core as installed", (t) => {
  const { env, top, base, modules } = place(t, [
    { name: 'App', requires: { Dep: '0', 'File::Spec': '1' } },
    { name: 'Dep' },
  ]);
  writeFiles(top, { 'elsewhere/Dep.pm': moduleText('Dep') });
  const run = (flag) =>
    modmake(['install', 'App', flag, base, '--reinstall'], { env: { ...env, PERL5LIB: join(top, 'elsewhere') } });
  run('-l');
  assert.deepEqual(modules(), ['App.pm']);
  run('-L');
  assert.deepEqual(modules(), ['App.pm', 'Dep.pm']);
});

test('a module that Makefile.PL loads without declaring it is fetched', (t) => {
  const { install, modules } = place(t, [{ name: 'Careless', before: 'use Undeclared;' }, { name: 'Undeclared' }]);
  install('Careless');
  assert.deepEqual(modules(), ['Careless.pm', 'Undeclared.pm']);
});

test('PREREQ_FATAL accepts a prerequisite that the same command installs', (t) => {
  const { install, modules, archives } = place(t, [
    { name: 'Strict', requires: { Needed: '1' }, attributes: 'PREREQ_FATAL => 1' },
    { name: 'Needed' },
  ]);
  install(...archives('Strict', 'Needed'));
  assert.deepEqual(modules(), ['Needed.pm', 'Strict.pm']);
});

test('archives that require each other at run time are installed', (t) => {
  const { install, modules, archives } = place(t, [
    { name: 'Hen', requires: { Egg: '0' }, files: RUNS_CODE },
    { name: 'Egg', requires: { Hen: '0' }, files: RUNS_CODE },
  ]);
  install(...archives('Hen', 'Egg'));
  assert.equal(modules().length, 2);
});

test('a package that two archives provide does not make a false cycle', (t) => {
  const { install, modules, archives } = place(t, [
    {
      name: 'Grabby',
      buildRequires: { User: '0' },
      meta: { provides: { Grabby: { file: 'lib/Grabby.pm' }, Shared: { file: 'lib/Grabby.pm' } } },
    },
    { name: 'User', buildRequires: { Shared: '0' } },
    { name: 'Shared' },
  ]);
  install(...archives('Shared', 'User', 'Grabby'));
  assert.equal(modules().length, 3);
});

test('an archive that is too old for another in the same command gives a warning', (t) => {
  const { install, modules, archives } = place(t, [{ name: 'Hen' }, { name: 'User', requires: { Hen: '2' } }]);
  const { stderr } = install(...archives('Hen', 'User'));
  assert.equal(modules().length, 2);
  assert.match(stderr, /User-1.00.tar.gz:\nwarning: prerequisite Hen 2 not found. We have 1.00./);
});

test("a build sees its prerequisites' scripts and share folders, whether installed now or earlier", (t) => {
  const check =
    '`helper` eq "helped" or die "no script"; grep -f "$_/auto/share/dist/Kit/data", @INC or die "no share";';
  const user = (name) => ({
    name,
    configureRequires: { Kit: '0' },
    requires: { Kit: '1' },
    before: check,
    files: { 't/a.t': `use Kit; ${check} print "1..1\\nok\\n"` },
  });
  const { install, archives } = place(t, [
    {
      name: 'Kit',
      attributes: "EXE_FILES => ['helper']",
      files: { helper: '#!perl\nprint "helped"', 'lib/auto/share/dist/Kit/data': 'x' },
    },
    user('First'),
    user('Second'),
  ]);
  install(...archives('First', 'Kit'), '--test');
  const { stderr } = install(...archives('Second'), '--test');
  assert.doesNotMatch(stderr, /not found/);
  assert.match(stderr, /export PERL5LIB/);
});

test('install hooks run in order against the installed library, for a cached build too', (t) => {
  const registering = (name) => ({
    name,
    requires: name === 'Registry' ? {} : { Registry: '0' },
    before: `sub MY::postamble { "install :: register\\nregister :\\n\\t\\$(PERL) -MRegistry -MLater -e 'Registry::add(q(${name}))'\\n" }`,
  });
  const add = 'sub add { open my $list, ">>", __FILE__ . ".ini" or die; print $list "@_\\n" }';
  const { install, base, top, env } = place(t, [
    { ...registering('Registry'), files: { 'lib/Registry.pm': moduleText('Registry', '1.00', add) } },
    registering('Parser'),
    { name: 'Later', requires: { Parser: '0' } },
  ]);
  const registered = (root) => readFileSync(join(root, 'lib/perl5/Registry.pm.ini'), 'utf8');
  install('Later');
  assert.equal(registered(base), 'Registry\nParser\n');
  const log = filesBelow(base).find((path) => path.endsWith('perllocal.pod'));
  assert.equal(readFileSync(join(base, log), 'utf8').match(/L<Parser/g).length, 1);
  const second = join(top, 'second');
  const { stderr } = modmake(['install', 'Later', '-l', second], { env });
  assert.match(stderr, /Installed Parser 1.00 \(.*from the cache/);
  assert.deepEqual([registered(second), registered(base)], ['Registry\nParser\n', 'Registry\nParser\n']);
  assert.deepEqual(filesBelow(second), filesBelow(base));
});

test("a library that links to a prerequisite's is given its installed path", (t) => {
  const build =
    'mkdir $_ for map "lib/auto$_", "", "/share"; system("cc -shared -fPIC -o lib/auto/share/libanswer.so answer.in.c") == 0 or die; unlink "answer.in.c";';
  const find =
    'my ($dir) = grep -f "$_/libanswer.so", map "$_/auto/share", @INC; open my $f, ">", "lib/Where.txt"; print $f $dir; close $f;';
  const { install, perl, base } = place(t, [
    { name: 'Carrier', before: build, files: { 'answer.in.c': 'int the_answer(void) { return 42; }\n' } },
    {
      name: 'Linked',
      configureRequires: { Carrier: '0' },
      before: find,
      attributes: `LIBS => "-L$dir -lanswer", OPTIMIZE => '-O0'`,
      files: {
        'lib/Linked.pm': moduleText('Linked', '1.00', LOADS_XS),
        'Linked.xs': xsText('Linked', 'the_answer()', 'int the_answer(void);'),
      },
    },
  ]);
  install('Linked');
  assert.equal(perl('use Linked; print Linked::answer()'), '42');
  const where = filesBelow(base).find((path) => path.endsWith('Where.txt'));
  assert.equal(readFileSync(join(base, where), 'utf8'), join(base, 'lib/perl5/auto/share'));
});

test("a Makefile.PL that cannot load the release's own module fails, and is not tried for ever", (t) => {
  const { attempt } = place(t, [{ name: 'Self', before: 'require Self;' }]);
  const { status, stderr } = attempt('Self');
  assert.equal(status, 1);
  assert.match(stderr, /Can't locate Self\.pm/);
});

test('a version that the index understates does not keep a dependant out', (t) => {
  const { install, mirror, modules } = place(t, [{ name: 'Top', requires: { Low: '1.5' } }]);
  const [top, low] = [mirror.releases[0], mirror.add({ name: 'Low', version: '2.00' })[0]];
  const rows = [
    ['Low', '0', low.pathname],
    ['Top', '1.00', top.pathname],
  ];
  writeFiles(mirror.folder, { [INDEX]: gzipSync(indexText(rows)) });
  install('Top');
  assert.deepEqual(modules(), ['Low.pm', 'Top.pm']);
});

test("one run's PERL5OPT does not decide what a later run counts as installed", (t) => {
  const { install, top, env, modules } = place(t, [{ name: 'Top', requires: { Low: '0' } }, { name: 'Low' }]);
  const elsewhere = scratch(t, { 'Low.pm': moduleText('Low', '1.00') });
  const first = modmake(['install', 'Top', '-l', join(top, 'first')], { env: { ...env, PERL5OPT: `-I${elsewhere}` } });
  assert.match(first.stderr, /Installed 1 of 1 /);
  install('Top');
  assert.deepEqual(modules(), ['Low.pm', 'Top.pm']);
});

test('jobs find each other although TMPDIR has a colon', (t) => {
  const user = { name: 'User', configureRequires: { Tool: '0' }, before: 'use Tool;' };
  const { base, env, modules } = place(t, [user, { name: 'Tool' }]);
  modmake(['install', 'User', '-l', base], { env: { ...env, TMPDIR: join(scratch(t, { 'a:b/file': '' }), 'a:b') } });
  assert.deepEqual(modules(), ['Tool.pm', 'User.pm']);
});
