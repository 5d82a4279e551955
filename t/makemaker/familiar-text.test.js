// Make text of a familiar shape is built directly, with the result that make gives.
import assert from 'node:assert/strict';
import { chmodSync, readFileSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { distribution, filesBelow, makefilePL, PURE } from '../support/distributions.js';
import { needs } from '../support/helpers.js';

const SHARE = { 'share/a.txt': 'a', 'share/deep/run me': '#!/bin/sh\n', 'share/.hidden': 'h' };
const ROOT = '$(INST_LIB)/auto/share/dist/$(DISTNAME)';

const withConfigRule = (...lines) =>
  makefilePL('', `sub MY::postamble { <<'END' }\nconfig ::${lines.join('\n\t')}\nEND\n`);
const backEndsOf = (dist) => Object.values(dist.plan().stages).map(({ backend }) => backend);

function blibOf({ source }) {
  const describe = (path) => [statSync(path).mode, String(readFileSync(path))];
  const files = filesBelow(join(source, 'blib/lib')).filter((path) => !path.endsWith('.exists'));
  return Object.fromEntries(files.map((path) => [path, describe(join(source, 'blib/lib', path))]));
}

function assertSameAsMake(t, script, sharedCount) {
  const [direct, byMake] = [0, 1].map(() => distribution(t, { ...PURE, ...SHARE, 'Makefile.PL': script }));
  for (const { source } of [direct, byMake]) chmodSync(join(source, 'share/deep/run me'), 0o755);
  assert.deepEqual(backEndsOf(direct), ['direct', 'direct', 'direct']);
  direct.modmake(['build']);
  byMake.configure();
  byMake.make();
  assert.deepEqual(blibOf(direct), blibOf(byMake));
  assert.equal(Object.keys(blibOf(direct)).length, sharedCount + 1);
  return direct;
}

test(
  "File::ShareDir::Install's rules are built directly",
  needs('libfile-sharedir-install-perl', ['perl', '-MFile::ShareDir::Install', '-e1']),
  (t) => {
    const script = `use File::ShareDir::Install; delete_share 'old'; install_share 'share';
      ${makefilePL()} package MY; use File::ShareDir::Install 'postamble';`;
    const dist = assertSameAsMake(t, script, 2);
    dist.write({ 'share/deep/new': '' });
    rmSync(join(dist.source, 'share/a.txt'));
    dist.install();
    assert.deepEqual(filesBelow(join(dist.base, 'lib/perl5/auto/share/dist/Foo-Bar')), ['deep/new', 'deep/run me']);
  },
);

test('a share folder that is copied file by file is built directly', (t) => {
  const folder = (path) => [
    `$(NOECHO) $(MKPATH) "${ROOT}/${path}"`,
    `$(NOECHO) $(CHMOD) $(PERM_DIR) "${ROOT}/${path}"`,
  ];
  const file = (path) => `$(NOECHO) $(CP) "share/${path}" "${ROOT}/${path}"`;
  assertSameAsMake(t, withConfigRule('', ...folder('.'), file('a.txt'), ...folder('deep'), file('deep/run me')), 2);
});

test('a share folder that is installed into blib is built directly', (t) => {
  assertSameAsMake(t, withConfigRule('', `$(NOECHO) $(MOD_INSTALL) \\\n\t\t"share" ${ROOT}`), 3);
});

for (const [title, lines] of Object.entries({
  'a pattern': ['', `$(MKPATH) ${ROOT}`, `$(CP) share/*.txt ${ROOT}`],
  'a copy into a folder': ['', `$(MKPATH) ${ROOT}`, `$(CP) share/a.txt ${ROOT}`],
  'a copy out of blib': ['', '$(CP) share/a.txt lib/Foo/A.pm'],
  'an empty folder': ['', `$(MKPATH) ${ROOT}`],
  'a prerequisite that does something': [' deps\ndeps ::', 'touch x'],
})) {
  test(`a config rule with ${title} is left to make`, (t) => {
    const dist = distribution(t, { ...PURE, ...SHARE, 'Makefile.PL': withConfigRule(...lines) });
    assert.equal(dist.plan().backend, 'make');
  });
}

test('a Makefile edited to search inc/ is built and tested directly, with inc/ searched', (t) => {
  const edit = String.raw`
    open my $in, '<', 'Makefile'; my $text = join '', <$in>;
    for ($text) { s/^((?:FULL)?PERL = .*)/$1 "-Iinc"/mg; s/ (?="-I\$\(INST_LIB\)")/ "-Iinc" /g; s/\(TEST_VERBOSE\), \K/'inc', / }
    open my $out, '>', 'Makefile';
    print $out $text, "config :: installdeps\n\t\$(NOECHO) \$(NOOP)\ninstalldeps ::\n\t\$(NOECHO) \$(NOOP)\n";`;
  const dist = distribution(t, {
    ...PURE,
    'Makefile.PL': makefilePL('', edit),
    'inc/Helper.pm': '1;',
    'made.PL': 'use Helper; open my $out, ">", shift',
    't/a.t': 'use Helper; print "1..1\\nok 1\\n"',
  });
  assert.deepEqual(backEndsOf(dist), ['direct', 'direct', 'direct']);
  assert.match(dist.modmake(['test']).stdout, /Result: PASS/);
  assert.ok(dist.has('made'));
});

test('under Module::Install, Cwd::cwd gives the folder without starting a program', (t) => {
  const script = `BEGIN { $INC{'inc/Module/Install.pm'} = 1; require Cwd } ${makefilePL()}
    $? = 256; print "\\n", Cwd::cwd(), " $?";`;
  const dist = distribution(t, { ...PURE, 'Makefile.PL': script });
  assert.equal(dist.configure().stdout.split('\n').at(-1), `${dist.source} 256`);
});
