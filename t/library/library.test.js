import assert from 'node:assert/strict';
import { test } from 'node:test';
import * as library from '../../dist/lib/index.js';
import { distribution, moduleText } from '../support/distributions.js';

const { build, install, Installed, MemoryFileSystem, ModmakeError, uninstall, writeMakefile } = library;

test('the package exports these names, and no others', () => {
  const names = `Installed MemoryFileSystem ModmakeError NodeFileSystem Packlist Typemaps XsError build install
    mksymlists sync translateXs uninstall writeMakefile`;
  assert.deepEqual(Object.keys(library), names.split(/\s+/));
});

test('a distribution goes from writeMakefile to uninstall wholly in memory', async () => {
  const fs = new MemoryFileSystem();
  fs.makeDirectory('/in-memory/src/lib/Foo');
  fs.writeFile('/in-memory/src/lib/Foo/Bar.pm', moduleText('Foo::Bar', '1.50'));
  fs.writeFile('/in-memory/src/tool', '#!perl\n');
  const attributes = {
    NAME: 'Foo::Bar',
    VERSION_FROM: 'lib/Foo/Bar.pm',
    INSTALL_BASE: '/in-memory/base',
    EXE_FILES: ['tool'],
    NO_METAS: true,
  };
  const written = await writeMakefile(attributes, { fs, cwd: '/in-memory/src' });
  assert.equal(written.version, '1.50');
  assert.match(String(written.warnings), /NO_METAS is not a known parameter/);
  assert.match(String(fs.readFile(written.makefile)), /written by modmake/);

  assert.equal((await build('/in-memory/src', { fs })).backend, 'direct');
  assert.equal((await install('/in-memory/src', { fs })).written.length, 3);
  const installed = new Installed({ fs, env: { PERL5LIB: '/in-memory/base/lib/perl5' } });
  assert.equal(await installed.version('Foo::Bar'), '1.50');
  assert.ok(installed.files('Foo::Bar').includes('/in-memory/base/bin/tool'));

  await uninstall(['Foo::Bar'], { fs, libs: ['/in-memory/base'] });
  assert.equal(fs.stat('/in-memory/base/bin/tool'), undefined);
});

test('a failure is a ModmakeError with a code', async () => {
  const fs = new MemoryFileSystem();
  fs.makeDirectory('/empty');
  await assert.rejects(
    build('/empty', { fs }),
    (error) => error instanceof ModmakeError && error.code === 'no-makefile-pl',
  );
});

test('the commands and make accept a distribution that has only a Makefile.mjs', (t) => {
  const script = (more) =>
    `import { writeMakefile } from 'modmake';\nawait writeMakefile({ NAME: 'Foo::Bar', VERSION_FROM: 'lib/Foo/Bar.pm', ${more} });\n`;
  const dist = distribution(t, { 'Makefile.mjs': script(''), 'lib/Foo/Bar.pm': 'our $VERSION = 1 + 1;\n', tool: '' });
  assert.match(dist.install().stderr, /Installed Foo::Bar 2 /);
  assert.doesNotMatch(dist.modmake(['build']).stderr, /configure/);
  dist.write({ 'Makefile.mjs': script("EXE_FILES: ['tool']") });
  dist.make(['install']);
  assert.ok(dist.installed().includes('bin/tool'));
});

const fooScript = (more) =>
  `import { writeMakefile } from 'modmake';\nawait writeMakefile({ NAME: 'Foo', ${more} });\n`;

test("a Makefile.mjs's warnings are shown", (t) => {
  const dist = distribution(t, { 'Makefile.mjs': fooScript("VERSION: '1', ABSTRAKT: 'x'") });
  assert.match(dist.modmake(['configure']).stderr, /ABSTRAKT is not a known parameter/);
});

test("a Makefile.mjs's failure is shown without a stack trace", (t) => {
  const dist = distribution(t, { 'Makefile.mjs': fooScript("VERSION_FROM: 'No.pm'") });
  assert.match(dist.attempt(['configure']).stderr, /Makefile.mjs failed:\nCould not open 'No.pm'.*\n {2}hint: .*\n$/);
});
