import assert from 'node:assert/strict';
import { existsSync, readFileSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { buildPL, MODULE_BUILD, metaJson, needsModuleBuild, PACKLIST } from '../support/build-pl.js';
import { distribution } from '../support/distributions.js';

function withInstallAction(t, body) {
  const action = `sub ACTION_install { my $self = shift; my $base = $self->install_base; ${body} }`;
  return distribution(t, { ...MODULE_BUILD, 'Build.PL': buildPL('', action) });
}

function withBuildScript(t, script) {
  const writer = `open my $out, '>', 'Build'; print $out <<'END';\n${script}\nEND\n`;
  return distribution(t, { ...MODULE_BUILD, 'Build.PL': writer, 'META.json': metaJson() });
}

const packlistOf = (dist) => readFileSync(join(dist.base, PACKLIST), 'utf8');

test("what an author's install action writes under --destdir is committed and recorded", needsModuleBuild, (t) => {
  const dist = withInstallAction(
    t,
    `$self->SUPER::ACTION_install; require File::Temp; File::Temp->new; File::Temp->newdir;
     open NOTE, '>' . $self->destdir . "$base/note" or die $!; print NOTE $base; close NOTE`,
  );
  dist.install();
  assert.equal(readFileSync(join(dist.base, 'note'), 'utf8'), dist.base);
  assert.match(packlistOf(dist), /\/note$/m);
});

const ESCAPES = {
  'writes past --destdir': `File::Path::mkpath($base); eval { open my $out, '>>', "$base/note"; print $out 'x' }`,
  'starts a program': `system 'sh', '-c', 'mkdir -p "$0"; printf x >> "$0/note"', $base`,
};

for (const [title, code] of Object.entries(ESCAPES)) {
  test(`an install action that ${title} runs once, after the commit`, needsModuleBuild, (t) => {
    const dist = withInstallAction(t, `${code}; $self->SUPER::ACTION_install`);
    dist.install(['--dry-run']);
    assert.equal(existsSync(dist.base), false);
    assert.match(dist.install().stderr, /its own install action/);
    assert.equal(readFileSync(join(dist.base, 'note'), 'utf8'), 'x');
    assert.match(packlistOf(dist), /Bar\.pm$/m);
  });
}

test('an install action that makes a symbolic link still makes it', needsModuleBuild, (t) => {
  const dist = withInstallAction(t, `$self->SUPER::ACTION_install; symlink "$base/lib", $self->destdir . "$base/link"`);
  dist.install();
  assert.equal(readlinkSync(join(dist.base, 'link')), `${dist.base}/lib`);
});

test('a Build script that ignores --destdir but uses ExtUtils::Install is still staged', (t) => {
  const dist = withBuildScript(
    t,
    `use ExtUtils::Install 'install'; my ($base) = $ENV{PERL_MB_OPT} =~ /--install_base (\\S+)/; @ARGV or exit;
     install([ from_to => { lib => "$base/lib/perl5", write => "$base/${PACKLIST}" } ]); die if -e '../fail'`,
  );
  dist.install(['--dry-run']);
  assert.equal(existsSync(dist.base), false);
  dist.install();
  assert.equal(packlistOf(dist), `${dist.base}/lib/perl5/Foo/Bar.pm\n`);
});

const COPIES = `use File::Copy; use File::Path; my ($base) = $ENV{PERL_MB_OPT} =~ /--install_base (\\S+)/; @ARGV or exit;
  mkpath("TOP$base/lib/perl5/Foo"); copy('lib/Foo/Bar.pm', "TOP$base/lib/perl5/Foo") or die $!`;

test('a Build script that copies files by itself gets a packlist', (t) => {
  const obedient = withBuildScript(t, COPIES.replaceAll('TOP', '$ARGV[2]'));
  obedient.install();
  assert.equal(packlistOf(obedient), `${obedient.base}/lib/perl5/Foo/Bar.pm\n`);
});

test('a Build script that copies files by itself is stopped if it ignores --destdir', (t) => {
  const wilful = withBuildScript(t, COPIES.replaceAll('TOP', ''));
  const { status, stderr } = wilful.attempt(['install', `INSTALL_BASE=${wilful.base}`]);
  assert.equal(status, 1);
  assert.match(stderr, /writes to \S+\/inst, ignoring --destdir; nothing was changed/);
  assert.equal(existsSync(wilful.base), false);
});
