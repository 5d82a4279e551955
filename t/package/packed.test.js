import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { XS } from '../support/distributions.js';
import { projectRoot, scratch, succeed, writeFiles } from '../support/helpers.js';

const PROGRAM = `import { build, type Attributes } from 'modmake';
// @ts-expect-error
export const wrong: Attributes = { NO_SUCH_ATTRIBUTE: 1 };
console.log((await build('xs')).module);
`;

/** As npm would install it, with links to this checkout's copies of only the dependencies that it declares. */
function installPacked(folder) {
  const manifest = JSON.parse(readFileSync(join(projectRoot, 'package.json'), 'utf8'));
  // Packed from a copy without scripts: `prepare` would rebuild dist/ under the other tests.
  const copy = writeFiles(join(folder, 'copy'), { 'package.json': JSON.stringify({ ...manifest, scripts: {} }) });
  for (const part of manifest.files) cpSync(join(projectRoot, part), join(copy, part), { recursive: true });
  const env = { npm_config_cache: join(folder, 'cache'), npm_config_update_notifier: 'false' };
  const file = succeed(['npm', 'pack', '--offline', '--silent'], { cwd: copy, env }).stdout.trim();
  succeed(['tar', 'xzf', join(copy, file)], { cwd: folder });
  const modules = join(folder, 'node_modules');
  for (const name of [...Object.keys(manifest.dependencies), '@types/node']) {
    mkdirSync(dirname(join(modules, name)), { recursive: true });
    symlinkSync(join(projectRoot, 'node_modules', name), join(modules, name));
  }
  renameSync(join(folder, 'package'), join(modules, 'modmake'));
  // npm's own commands are links, too.
  symlinkSync(join(modules, 'modmake', manifest.bin.modmake), join(folder, 'modmake'));
}

test('the packed file works elsewhere: the command, the drop-in, the bundled perl and the typed library', (t) => {
  const cwd = scratch(t, { 'program.mts': PROGRAM });
  writeFiles(join(cwd, 'xs'), XS);
  installPacked(cwd);

  succeed(['./modmake', 'install', 'xs', 'INSTALL_BASE=base'], { cwd });
  const answer = ['perl', '-Ibase/lib/perl5', '-MFoo::Bar', '-e', 'print Foo::Bar::answer()'];
  assert.equal(succeed(answer, { cwd }).stdout, '42');
  assert.equal(succeed(['./modmake', 'perl', '-e', 'print 6 * 7'], { cwd }).stdout, '42');

  succeed([join(projectRoot, 'node_modules/.bin/tsc'), '--strict', '--module', 'nodenext', 'program.mts'], { cwd });
  assert.equal(succeed([process.execPath, 'program.mjs'], { cwd }).stdout, 'Foo::Bar\n');

  succeed(['sh', '-c', 'eval "$(../modmake env)" && perl Makefile.PL && make pm_to_blib'], { cwd: join(cwd, 'xs') });
  assert.ok(readFileSync(join(cwd, 'xs/Makefile'), 'utf8').includes(join(cwd, 'node_modules/modmake/bin')));
});
