import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { modmakePath, projectRoot, scratch, succeed } from '../support/helpers.js';

const calling = (moduleName, expression) => ['perl', `-M${moduleName}`, '-le', `print ${expression}`];

const EXAMPLES = {
  'hello-world': [calling('Hello::World', 'Hello::World::greet("you")'), 'Hello, you!\n'],
  'pure-perl': [['bin/word-tally'], '2 b\n1 a\n'],
  'two-xs-files': [calling('Shape::Area', 'int Shape::Area::Round::circle(Shape::Area::rectangle(2, 5))'), '314\n'],
  'c-library': [calling('Running::Stats', 'map { $_->add(3); $_->add(5); $_->mean } Running::Stats->new'), '4\n'],
  postamble: [calling('Colour::Names', 'Colour::Names::hex_code("navy")'), '#000080\n'],
};

for (const [name, [argv, expected]] of Object.entries(EXAMPLES)) {
  test(`examples/${name} builds, passes its tests and works once installed`, (t) => {
    const [example, source, base] = [join(projectRoot, 'examples', name), scratch(t), scratch(t)];
    // Only what MANIFEST lists, so that it is proved complete and an earlier build cannot help.
    for (const file of readFileSync(join(example, 'MANIFEST'), 'utf8').trim().split('\n')) {
      cpSync(join(example, file), join(source, file));
    }
    const { output } = succeed([modmakePath, 'install', source, '--test', `INSTALL_BASE=${base}`]);
    assert.match(output, /Result: PASS/);
    const env = { PERL5LIB: join(base, 'lib', 'perl5') };
    assert.equal(succeed(argv, { cwd: base, env, input: 'a b B\n' }).stdout, expected);
  });
}
