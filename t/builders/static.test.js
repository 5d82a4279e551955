import assert from 'node:assert/strict';
import { chmodSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { installedByStock, metaJson, needsTiny, PACKLIST, TINY, treeOf } from '../support/build-pl.js';
import { nodeOnlyPath } from '../support/bundled.js';
import { distribution, LOADS_XS, moduleText, xsText } from '../support/distributions.js';
import { writeFiles } from '../support/helpers.js';

const POD = '\n=head1 NAME\n\nit - a thing\n\n=cut\n';

const EVERYTHING = {
  ...TINY,
  'META.json': metaJson({ prereqs: { runtime: { requires: { strict: '0', Carp: '>= 1.0, != 1.01' } } }, x_own: [1] }),
  'lib/Foo/Bare.pm': '1;\n',
  'lib/Foo/Guide.pod': POD,
  'lib/Foo/Accents.pod': '=head1 NAME\n\nA cafE<eacute>\n',
  'lib/Foo/Split.pm': 'package Foo::Split;\nuse AutoLoader;\n1;\n__END__\nsub later { 1 }\n',
  'lib/Foo/left-out.txt': 'text',
  'bin/left-out': '#!perl\n',
  'script/plain': `#! /opt/bin/perl -w\r\n${POD}`,
  'script/by-env': '#!/usr/bin/env perl\n',
  'script/numbered': '#!/usr/bin/perl5.8\n',
  'script/deep/er': '#!perl',
  'script/binary': '#!perl\n\0',
  'script/about.pod': POD,
  'share/.hidden': 'dot',
  'share/deep/data': 'data',
  'module-share/Foo-Bar/data': 'data',
};

const fakeTiny = (dist, version) => {
  dist.write({
    '../tiny/Module/Build/Tiny.pm': `package Module::Build::Tiny;\nour $VERSION = '${version}';\ndie "ran"`,
  });
  return { PERL5LIB: join(dist.top, 'tiny') };
};

const PLACES = {
  'an install base': (base) => ['--install_base', base],
  "a prefix for the vendor's folders": (base) => ['--prefix', base, '--installdirs', 'vendor'],
  'folders of their own': (base) => [
    `--prefix=${base}`,
    '--installdirs=core',
    '--install_path',
    `script=${base}/s`,
    '--config',
    'installman3dir=',
  ],
};

for (const [title, optionsFor] of Object.entries(PLACES)) {
  test(`the fixed layout is installed as Module::Build::Tiny does it, under ${title}`, needsTiny, (t) => {
    const dist = distribution(t, EVERYTHING);
    const { tree, mymeta } = installedByStock(t, EVERYTHING, dist.base, optionsFor(dist.base));
    dist.modmake(['install'], { PERL_MB_OPT: optionsFor(dist.base).join(' ') });
    assert.ok(!dist.has('Build'));
    assert.ok(Object.keys(tree).length > 12);
    assert.deepEqual(treeOf(dist.base), tree);
    const { x_serialization_backend: _, ...expected } = mymeta;
    assert.deepEqual(JSON.parse(dist.read('MYMETA.json')), { ...expected, generated_by: 'a test' });
  });
}

test('the direct build follows the rules of the installed version of Module::Build::Tiny', (t) => {
  const telling = (version) => {
    const dist = distribution(t, EVERYTHING);
    dist.install([], fakeTiny(dist, version));
    const names = dist.installed().filter((path) => /about|Bare\.3|share\/module/.test(path));
    return names.map((path) => path.replace(/\.([13])\w*$/, '.$1'));
  };
  assert.deepEqual(telling('0.039'), ['bin/about.pod', 'man/man1/about.pod.1', 'man/man3/Foo::Bare.3']);
  assert.deepEqual(telling('0.043'), ['man/man1/about.pod.1']);
  const newest = ['lib/perl5/auto/share/module/Foo-Bar/data', 'man/man1/about.pod.1'];
  assert.deepEqual(telling('0.047'), newest);
  assert.deepEqual(telling('0.030'), newest);
  for (const unknown of ['0.041', '0.099']) {
    const dist = distribution(t, TINY);
    assert.match(dist.attempt(['build'], fakeTiny(dist, unknown)).stderr, /\bran at /);
  }
});

test('the fixed layout installs with no perl on the machine', (t) => {
  const dist = distribution(t, { ...TINY, 'share/run': '' });
  chmodSync(join(dist.source, 'share/run'), 0o700);
  const env = { PATH: nodeOnlyPath(t) };
  assert.match(dist.attempt(['install'], env).stderr, /which no perl searches/);
  dist.install([], env);
  assert.equal(dist.perl('use Foo::Bar; print Foo::Bar->VERSION'), '1.00');
  assert.equal(treeOf(dist.base)['lib/perl5/auto/share/dist/Foo-Bar/run'][0], 0o555);
});

test('with no perl on the machine, a .PL file is named as needing one', (t) => {
  const dist = distribution(t, TINY);
  const env = { PATH: nodeOnlyPath(t) };
  dist.write({ 'lib/Foo/Made.pm.PL': '' });
  assert.match(dist.attempt(['build'], env).stderr, /needs a system perl: lib\/Foo\/Made\.pm\.PL has to be run/);
});

function installedOnce(t) {
  const dist = distribution(t, {
    ...TINY,
    'lib/Old.pm': '1;',
    't/deep/a.t': 'use Test::More; use Foo::Bar; ok !-e "fail"; done_testing',
  });
  dist.install();
  return dist;
}

test('a second install, with the remembered settings, removes a dropped file', (t) => {
  const dist = installedOnce(t);
  rmSync(join(dist.source, 'lib/Old.pm'));
  assert.match(dist.modmake(['install', '--test']).output, /Tests=1/);
  assert.deepEqual(
    dist.installed().filter((path) => !path.startsWith('man/')),
    ['lib/perl5/Foo/Bar.pm', PACKLIST],
  );
});

test('a failing test in a subfolder of t/ fails the run', (t) => {
  const dist = installedOnce(t);
  dist.write({ fail: '' });
  assert.equal(dist.attempt(['test']).status, 1);
});

test('clean keeps MYMETA.json, and realclean leaves only the source', (t) => {
  const dist = installedOnce(t);
  dist.modmake(['test']);
  dist.modmake(['clean']);
  assert.ok(!dist.has('blib') && dist.has('MYMETA.json'));
  dist.modmake(['realclean']);
  assert.deepEqual(readdirSync(dist.source).sort(), ['Build.PL', 'META.json', 'lib', 't']);
});

test('with XS the real Module::Build::Tiny runs, and the direct build upgrades that', needsTiny, (t) => {
  const xs = { 'lib/Foo/Bar.pm': moduleText('Foo::Bar', '1.00', LOADS_XS), 'lib/Foo/Bar.xs': xsText('Foo::Bar') };
  const dist = distribution(
    t,
    { ...TINY, ...xs, 't/good.t': 'print "1..1\\nok\\n"', 't/bad.t': 'exit 1' },
    { baseName: 'café' },
  );
  dist.install(['OPTIMIZE=-O0']);
  assert.equal(dist.perl('use Foo::Bar; print Foo::Bar::answer()'), '42');
  dist.modmake(['test', 't/good.t']);
  rmSync(join(dist.source, 'lib/Foo/Bar.xs'));
  dist.write(TINY);
  dist.modmake(['install']);
  assert.deepEqual(
    dist.installed().filter((path) => !path.startsWith('man/')),
    ['lib/perl5/Foo/Bar.pm', PACKLIST],
  );
});

test('many distributions are built with one query to perl, and no other process', (t) => {
  const dist = distribution(t, { '../perl': `#!/bin/sh\necho "$*" >> "$0.calls"\nexec perl "$@"\n` });
  chmodSync(join(dist.top, 'perl'), 0o755);
  const names = ['One', 'Two', 'Three'];
  for (const name of names) {
    const files = {
      'Build.PL': TINY['Build.PL'],
      'META.json': metaJson({ name }),
      [`lib/${name}.pm`]: moduleText(name),
    };
    writeFiles(join(dist.source, name), files);
  }
  dist.install([...names.map((name) => `./${name}`), '--no-cache', '--perl', join(dist.top, 'perl')]);
  assert.ok(dist.installed().includes('lib/perl5/Three.pm'));
  // The first call finds the perl behind the script.
  assert.equal(dist.read('../perl.calls').match(/^-/gm).length, 2);
});
