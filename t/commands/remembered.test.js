import assert from 'node:assert/strict';
import { chmodSync, copyFileSync, existsSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { mergeSettings } from '../../src/builders/remembered-settings.ts';
import { distribution, makefilePL, PURE, XS, xsText } from '../support/distributions.js';
import { cleanEnv, modmake, succeed, writeFiles } from '../support/helpers.js';

test('a destination lasts until another is named', () => {
  const after = (...commands) => {
    const next = (earlier, line) => {
      const [command, ...words] = line.split(' ');
      return mergeSettings({ arguments: words, installs: command === 'install' }, earlier);
    };
    return commands.reduce(next, undefined).added.join(' ');
  };
  assert.equal(after('install INSTALL_BASE=/x A=1', 'test B=2', 'install'), 'INSTALL_BASE=/x B=2');
  assert.equal(after('install PREFIX=/x LIB=/y', 'install INSTALL_BASE=/z'), 'INSTALL_BASE=/z');
  assert.equal(after('install PREFIX=/x', 'install INSTALLMAN3DIR=none'), 'PREFIX=/x INSTALLMAN3DIR=none');
  assert.equal(after('install DESTDIR=/s', 'test B=2', 'install'), 'DESTDIR=/s B=2');
  assert.equal(after('install DESTDIR=/s PREFIX=/x', 'install B=2'), 'PREFIX=/x B=2');
});

test('a plain install goes where the last one went, and a destination that is dropped is named', (t) => {
  const dist = distribution(t, PURE);
  const stage = join(dist.top, 'stage');
  const outputs = [dist.install([`DESTDIR=${stage}`]), dist.modmake(['test', 'OPTIMIZE=-g'])];
  outputs.push(dist.modmake(['install', '--dry-run']));
  assert.ok(outputs[2].stderr.includes(`into ${stage}${dist.base}/`), outputs[2].stderr);
  assert.doesNotMatch(outputs.map(({ stderr }) => stderr).join(), /warning/);
  assert.ok(dist.install().stderr.includes(`warning: the old Makefile had DESTDIR=${stage};`));
  assert.ok(dist.modmake(['configure']).stderr.includes(`warning: the old Makefile had INSTALL_BASE=${dist.base};`));
});

function withBuildPl(t) {
  const script = `use Module::Build; warn "run by $^X\\n";
    Module::Build->new(module_name => 'Foo::Bar', license => 'perl')->create_build_script;`;
  const files = { 'Build.PL': script, 'lib/Foo/Bar.pm': PURE['lib/Foo/Bar.pm'], '.perl-version': 'old' };
  const dist = distribution(t, files);
  const env = versionManager(dist.top, 'shims');
  const configure = (...words) => modmake(['configure', 'src', ...words], { cwd: dist.top, env }).stderr;
  return { dist, configure };
}

test("a Build.PL is run by the perl that a version manager's shim chooses", (t) => {
  const { dist, configure } = withBuildPl(t);
  assert.match(configure('-l', dist.base), /run by \S+\/old\/perl/);
});

test('for a Build.PL too, a destination that is dropped is named', (t) => {
  const { dist, configure } = withBuildPl(t);
  configure('-l', dist.base);
  assert.ok(configure().includes(`warning: an earlier command had INSTALL_BASE=${dist.base};`));
});

/** Like plenv's: a variable chooses the version, or else a file in the current folder. */
function versionManager(top, folder) {
  const script = `#!/bin/sh\nexec "${top}/versions/\${VERSION:-$(cat .perl-version)}/perl" "$@"\n`;
  writeFiles(top, { [`${folder}/perl`]: script });
  chmodSync(join(top, folder, 'perl'), 0o755);
  for (const version of ['old', 'new']) {
    mkdirSync(join(top, 'versions', version), { recursive: true });
    copyFileSync(succeed(['perl', '-e', 'print $^X']).stdout, join(top, 'versions', version, 'perl'));
  }
  return { PATH: `${join(top, folder)}:${cleanEnv.PATH}` };
}

const TELLING = { ...PURE, 't/a.t': 'print "1..1\\nok\\n"; print STDERR "tested by $^X\\n"' };

for (const folder of ['shims', 'wrappers']) {
  test(`a switch of version behind a script in ${folder}/ is noticed`, (t) => {
    const dist = distribution(t, { ...TELLING, '.perl-version': 'old' });
    const env = versionManager(dist.top, folder);
    const testing = () => modmake(['test', 'src'], { cwd: dist.top, env }).stderr;
    assert.match(testing(), /tested by \S+\/old\/perl/);
    assert.doesNotMatch(testing(), /configure/);
    dist.write({ '.perl-version': 'new' });
    assert.match(testing(), /tested by \S+\/new\/perl/);
    dist.write({ '.perl-version': 'absent' });
    assert.match(testing(), /is not a working perl\n.*absent/);
  });
}

test('an archive is built by the perl that is chosen in the current folder, and cached for that perl', (t) => {
  const dist = distribution(t, { ...PURE, 'Makefile.PL': makefilePL('', 'warn "run by $^X\\n"') });
  const env = versionManager(dist.top, 'shims');
  succeed(['tar', 'czf', 'packed.tgz', 'src'], { cwd: dist.top });
  for (const version of ['old', 'new']) {
    writeFiles(dist.top, { '.perl-version': version });
    const { stderr } = modmake(['install', 'packed.tgz', '-l', dist.base], { cwd: dist.top, env });
    assert.ok(stderr.includes(`run by ${dist.top}/versions/${version}/perl`), stderr);
  }
  assert.ok(existsSync(join(dist.base, 'lib/perl5/Foo/Bar.pm')));
});

test('where make builds, XS is compiled again for the other perl', (t) => {
  const rule = 'sub MY::postamble { "pure_all ::\\n\\ttrue\\n" }';
  const script = makefilePL(`OPTIMIZE => '-O0', DEFINE => $^X =~ m{/new/} ? '-DWHICH=2' : '-DWHICH=1'`, rule);
  const dist = distribution(t, { ...XS, 'Makefile.PL': script, 'Bar.xs': xsText('Foo::Bar', 'WHICH') });
  const env = versionManager(dist.top, 'shims');
  for (const VERSION of ['old', 'new']) dist.modmake(['build'], { ...env, VERSION });
  assert.equal(dist.answer(), '2');
});
