import assert from 'node:assert/strict';
import { test } from 'node:test';
import { distribution, makefilePL, PURE } from '../support/distributions.js';

const withPostamble = (text) => makefilePL('', `sub MY::postamble { <<'MAKE' }\n${text}\nMAKE\n`);

test("an author may redefine the tool macros as ExtUtils::Command's functions", (t) => {
  const tools = ['MKPATH', 'CHMOD', 'TOUCH', 'CP', 'MV', 'RM_F', 'RM_RF'];
  const macros = tools.map((name) => `${name} = $(PERL) -MExtUtils::Command -e ${name.toLowerCase()}`);
  const script = withPostamble(macros.join('\n')).replace(');', "EXE_FILES => ['tool']);");
  const dist = distribution(t, { ...PURE, 'Makefile.PL': script, tool: '#!perl\n' });
  dist.install();
  assert.ok(['bin/tool', 'lib/perl5/Foo/Bar.pm'].every((file) => dist.installed().includes(file)));
  dist.make(['clean']);
  assert.ok(!dist.has('blib'));
});

test("a tool macro may take only one path, or start with make's - prefix", (t) => {
  const macros = "MKPATH = $(PERL) -MFile::Path -e 'mkpath shift'\nTOUCH = -touch";
  const dist = distribution(t, { ...PURE, 'Makefile.PL': withPostamble(macros) });
  dist.modmake(['build']);
  assert.ok(dist.has('blib/man3/.exists'));
});

test('ECHO_N keeps the spaces between its words', (t) => {
  const dist = distribution(t, { ...PURE, 'Makefile.PL': withPostamble('greet :\n\t@$(ECHO_N) two words') });
  dist.configure();
  assert.equal(dist.make(['greet']).stdout, 'two words');
});
