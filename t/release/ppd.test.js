import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { chooseInterpreter } from '../../src/perl/choose-interpreter.ts';
import { renderPpd } from '../../src/release/ppd.ts';
import { scratch, succeed } from '../support/helpers.js';
import { attributesFor } from '../support/stock-meta.js';

test('the PPD is the one that MakeMaker writes', async (t) => {
  const args = {
    NAME: 'Foo::Bar',
    VERSION: '1.0',
    ABSTRACT: 'a <b>',
    AUTHOR: ['A <a@example.org>', 'B'],
    MIN_PERL_VERSION: '5.8.1',
    PREREQ_PM: { strict: '0', 'Test::More': '0.88', perl: '5.006' },
    PPM_INSTALL_SCRIPT: 'setup.pl',
    PPM_INSTALL_EXEC: 'perl',
    PPM_UNINSTALL_SCRIPT: 'undo.sh',
    BINARY_LOCATION: 'x86/Foo.tar.gz',
  };
  const makefilePl = `use ExtUtils::MakeMaker; use JSON::PP; WriteMakefile(%{ decode_json q(${JSON.stringify(args)}) })`;
  const cwd = scratch(t, { 'Makefile.PL': makefilePl });
  succeed(['sh', '-c', 'perl Makefile.PL && make ppd'], { cwd });
  const { config } = await (await chooseInterpreter()).target();
  assert.equal(renderPpd(attributesFor(args), config), readFileSync(join(cwd, 'Foo-Bar.ppd'), 'utf8'));
});

test("an author's text is escaped for XML", () => {
  const ppd = renderPpd({ DISTNAME: 'A"B', VERSION: '1', ABSTRACT: 'R&D\0', PREREQ_PM: { C: '< 2' } }, {});
  assert.match(ppd, /<SOFTPKG NAME="A&quot;B" VERSION="1">\n {4}<ABSTRACT>R&amp;D <\/ABSTRACT>/);
  assert.match(ppd, /<REQUIRE NAME="C::" VERSION="&lt; 2" \/>/);
});
