import assert from 'node:assert/strict';
import { test } from 'node:test';
import { buildSettings, environmentFor } from '../../src/builders/build-pl/settings.ts';
import { chooseBuilder, configureRequirements } from '../../src/builders/choose-builder.ts';
import { createContext } from '../../src/builders/context.ts';
import { shippedMeta } from '../../src/meta/meta.ts';
import { application } from '../support/application.js';
import { buildPL, metaJson, needsModuleBuild, TINY } from '../support/build-pl.js';
import { filesBelow, makefilePL } from '../support/distributions.js';
import { cleanEnv, scratch } from '../support/helpers.js';

const WRITES_BUILD = "open my $out, '>', 'Build';";
const NEEDS = { prereqs: { configure: { requires: { Helper: '1' } } } };
const DECLARED = { Helper: '1' };
const PROMISE = { 'META.json': metaJson({ ...NEEDS, x_static_install: 1 }) };
const OWN = { 'Build.PL': WRITES_BUILD };
const BOTH = { ...OWN, 'Makefile.PL': makefilePL() };
const WITH_FALLBACK = `# generated
use strict;\nuse warnings;\n\nmy %configure_requires = (\n    'Module::Build::Tiny' => '0.034',\n);
my %errors = map {\n eval "require $_; 1";\n $_ => $@,\n} keys %configure_requires;
if (!grep { $_ } values %errors)\n{\n use 5.006;\n # use Module::Build::Tiny;\n Module::Build::Tiny::Build_PL();\n}
else\n{\n $build->create_build_script;\n}\n`;

/** The files, then what configuring writes and needs: as a rule, and when choosing as cpanm does. */
const CASES = {
  'plain Tiny': [{}, ['MYMETA files', {}], ['MYMETA files', DECLARED]],
  'Tiny saved with a byte-order mark and CRLF': [
    { 'Build.PL': `\ufeff${TINY['Build.PL'].replaceAll('\n', '\r\n')}` },
    ['MYMETA files', {}],
  ],
  'Tiny with a fallback': [{ 'Build.PL': WITH_FALLBACK }, ['MYMETA files', {}]],
  'Tiny with a folder that its releases treat differently': [{ 'module-share/A/b': '' }, ['MYMETA files', DECLARED]],
  "Tiny with code of the author's": [
    { 'Build.PL': `${WRITES_BUILD} exit;\nuse strict;\nBuild_PL();` },
    ['Build script', DECLARED],
  ],
  x_static_install: [{ ...PROMISE, 'Build.PL': 'die' }, ['MYMETA files', {}], ['MYMETA files', {}]],
  'x_static_install with an unknown value': [
    { ...OWN, 'META.json': metaJson({ x_static_install: 2 }) },
    ['Build script', { 'Module::Build': '0.38' }],
  ],
  'x_static_install with an XS file': [
    { ...PROMISE, ...OWN, 'lib/A.xs': '' },
    ['Build script', DECLARED],
    ['Build script', DECLARED],
  ],
  'x_static_install with only Makefile.PL': [
    { ...PROMISE, 'Build.PL': null, 'Makefile.PL': makefilePL() },
    ['Makefile', DECLARED],
    ['MYMETA files', {}],
  ],
  'both files': [BOTH, ['Makefile', DECLARED], ['Build script', DECLARED]],
  'both files, with a Build.PL that fails': [
    { ...BOTH, 'Build.PL': 'die' },
    ['Makefile', DECLARED],
    ['Makefile', DECLARED],
  ],
  'a Makefile.PL that wraps Build.PL': [
    { ...OWN, 'Makefile.PL': 'Module::Build::Compat->run_build_pl' },
    ['Build script', DECLARED],
  ],
  'a Makefile.PL that runs Build.PL': [{ ...OWN, 'Makefile.PL': 'do "./Build.PL"' }, ['Build script', DECLARED]],
};

for (const [title, [changes, ...outcomes]] of Object.entries(CASES)) {
  test(`the builder for ${title}`, async (t) => {
    const files = Object.entries({ ...TINY, 'META.json': metaJson(NEEDS), ...changes }).filter(
      ([, text]) => text !== null,
    );
    for (const [index, expected] of outcomes.entries()) {
      const folder = scratch(t, Object.fromEntries(files));
      const context = createContext({ env: cleanEnv, chooseLikeCpanm: index === 1 });
      const needed = await configureRequirements(context, folder, shippedMeta(context.fs, folder));
      const { wrote } = await (await chooseBuilder(context, folder)).configure(context, folder, false);
      assert.deepEqual([wrote, needed], expected);
    }
  });
}

test('a sync takes Build.PL where there are both, as Carton does', needsModuleBuild, (t) => {
  const files = { 'Build.PL': buildPL(), 'lib/Foo/only-for-makemaker.txt': '' };
  const app = application(t, "requires 'Foo::Bar';\n", [
    { name: 'Foo::Bar', configureRequires: { strict: '0' }, files },
  ]);
  app.modmake(['sync']);
  assert.deepEqual(filesBelow(app.path('local/lib/perl5/Foo')), ['Bar.pm']);
  assert.deepEqual(filesBelow(app.path('local/man')), []);
});

const NO_PAGES = (section) =>
  ['', 'site', 'vendor'].map((scheme) => `--config install${scheme}man${section}dir=`).join(' ');

/** The arguments, the options, and the PERL_MB_OPT that Build.PL gets. */
const SETTINGS = [
  [
    ['INSTALL_BASE=/a b', 'INSTALLDIRS=perl', 'DESTDIR=/d'],
    {},
    '--install_base /a\\ b --installdirs core --destdir /d',
  ],
  [
    ['PREFIX=/p'],
    { env: { PERL_MB_OPT: '--install_base "/old" --verbose' } },
    '--verbose --install_base "" --prefix /p',
  ],
  [[], { env: { PERL_MM_OPT: 'INSTALL_BASE=~/perl5 OPTIMIZE=-g', HOME: '/home/u' } }, '--install_base /home/u/perl5'],
  [['DESTDIR=/d'], { env: { PERL_MM_OPT: 'INSTALL_BASE=/m' } }, '--install_base /m --destdir /d'],
  [
    [],
    { env: { PERL_MM_OPT: 'INSTALL_BASE=/m DESTDIR=/d', PERL_MB_OPT: 'install-base=b' } },
    '--install_base /src/b --destdir /d',
  ],
  [
    ['INSTALLVENDORLIB=/v', 'INSTALLSITELIB=/s', 'INSTALLDIRS=vendor'],
    {},
    '--installdirs vendor --install_path lib=/v',
  ],
  [
    ['LIB=/l', 'OPTIMIZE=-O1', 'UNINST=1'],
    {},
    '--install_path lib=/l --install_path arch=/l/arch --config optimize=-O1',
  ],
  [['INSTALLMAN3DIR=none'], {}, NO_PAGES(3)],
  [
    [],
    { manPages: false, env: { PERL_MB_OPT: '--uninst 1 --install_path libdoc=/m' } },
    `${NO_PAGES(1)} ${NO_PAGES(3)}`,
  ],
];

const settingsFor = (words, options) => buildSettings(createContext({ env: {}, ...options }), '/src', words, 'arch');

test('settings, PERL_MM_OPT and PERL_MB_OPT reach Build.PL as its own options', () => {
  for (const [words, options, expected] of SETTINGS) {
    assert.equal(environmentFor(settingsFor(words, options)).PERL_MB_OPT, expected);
  }
});

test('arguments that only Build.PL knows are passed on to it', () => {
  assert.deepEqual(settingsFor(['--with-x', 'CC=cc', 'mine=1', '--config', 'cc=gcc'], {}).scriptArguments, [
    '--with-x',
    'mine=1',
  ]);
});

test('an unclosed quote in PERL_MB_OPT is refused', () => {
  assert.throws(() => settingsFor([], { env: { PERL_MB_OPT: '--prefix "/p' } }), /quote that is not closed/);
});
