import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { modmakePath, needs, projectRoot, scratch, succeed } from '../support/helpers.js';

const calling = (moduleName, expression) => ['perl', `-M${moduleName}`, '-le', `print ${expression}`];

const EXAMPLES = {
  'hello-world': [calling('Hello::World', 'Hello::World::greet("you")'), 'Hello, you!\n'],
  'pure-perl': [['bin/word-tally'], '2 b\n1 a\n', 'a b B\n'],
  'two-xs-files': [calling('Shape::Area', 'int Shape::Area::Round::circle(Shape::Area::rectangle(2, 5))'), '314\n'],
  'c-library': [calling('Running::Stats', 'map { $_->add(3); $_->add(5); $_->mean } Running::Stats->new'), '4\n'],
  postamble: [calling('Colour::Names', 'Colour::Names::hex_code("navy")'), '#000080\n'],
};

/** Only what MANIFEST lists, so that it is proved complete and an earlier build cannot help. */
function copyOf(t, name) {
  const [example, source] = [join(projectRoot, 'examples', name), scratch(t)];
  for (const file of readFileSync(join(example, 'MANIFEST'), 'utf8').trim().split('\n')) {
    cpSync(join(example, file), join(source, file));
  }
  return source;
}

for (const [name, [argv, expected, input]] of Object.entries(EXAMPLES)) {
  test(`examples/${name} builds, passes its tests and works once installed`, (t) => {
    const [source, base] = [copyOf(t, name), scratch(t)];
    const { output } = succeed([modmakePath, 'install', source, '--test', `INSTALL_BASE=${base}`]);
    assert.match(output, /Result: PASS/);
    const env = { PERL5LIB: join(base, 'lib', 'perl5') };
    assert.equal(succeed(argv, { cwd: base, env, input }).stdout, expected);
  });
}

const OTHER_TOOLS = [
  ['with clang', ['CC=clang', 'LD=clang'], needs('clang', ['clang', '--version']), /clang version/],
  [
    'for debugperl',
    ['--perl', 'debugperl', 'DEFINE=-DDEBUGGING'],
    needs('perl-debug', ['debugperl', '-e', '1']),
    /^FULLPERL = .*debugperl/m,
  ],
];

for (const [how, args, options, trace] of OTHER_TOOLS) {
  test(`the examples with XS build ${how}, without a warning, and pass their tests`, options, (t) => {
    for (const name of ['hello-world', 'two-xs-files', 'c-library']) {
      const cwd = copyOf(t, name);
      const { output } = succeed([modmakePath, 'test', 'OPTIMIZE=-O0 -Wall', ...args], { cwd });
      assert.match(output, /Result: PASS/);
      assert.doesNotMatch(output, /warning/);
      assert.match(succeed(['sh', '-c', 'cat Makefile *.o'], { cwd, encoding: 'latin1' }).stdout, trace);
    }
  });
}
