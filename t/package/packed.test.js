import assert from 'node:assert/strict';
import { cpSync, mkdirSync, readFileSync, renameSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { distribution, PURE, XS } from '../support/distributions.js';
import { modmakePath, projectRoot, run, scratch, succeed, writeFiles } from '../support/helpers.js';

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

const otherNodes = process.env.OTHER_NODES?.split(':') ?? [];
const withoutOtherNodes = otherNodes.length === 0 && !process.env.CI && 'needs paths of Nodes in OTHER_NODES';

test('the packed file works on other Nodes than the one that built it', { skip: withoutOtherNodes }, (t) => {
  assert.notDeepEqual(otherNodes, []);
  const cwd = scratch(t, { 'program.mjs': "import { build } from 'modmake'; await build('pure');" });
  writeFiles(join(cwd, 'pure'), PURE);
  writeFiles(join(cwd, 'xs'), XS);
  installPacked(cwd);
  succeed(['tar', 'czf', 'xs.tgz', 'xs'], { cwd });
  for (const [index, node] of otherNodes.entries()) {
    const modmake = (...args) => succeed([node, 'modmake', ...args], { cwd });
    assert.doesNotMatch(modmake('install', 'xs.tgz', '--lib', `base${index}`).stderr, /warning/i);
    assert.equal(modmake('list', '--lib', `base${index}`).output, 'Foo::Bar  1.00\n');
    assert.equal(modmake('uninstall', '--yes', 'Foo::Bar', '--lib', `base${index}`).stdout, 'Removed Foo::Bar\n');
    assert.equal(modmake('perl', '-e', 'print 6 * 7').output, '42');
    assert.equal(succeed([node, 'program.mjs'], { cwd }).output, '');
  }
});

function asNode(version, ...args) {
  const disguise = `for (const [owner, key, value] of [[process, 'version', 'v${version}'], [process.versions, 'node', '${version}']])
    Object.defineProperty(owner, key, { value });`;
  return run([process.execPath, '--import', `data:text/javascript,${encodeURIComponent(disguise)}`, ...args]);
}

test('a Node that lacks what modmake needs is told so', () => {
  for (const version of ['18.20.4', '20.15.1', '21.7.3', '22.2.0']) {
    const { status, stderr } = asNode(version, modmakePath, '--version');
    assert.equal(status, 1);
    assert.match(stderr, new RegExp(`^error: modmake needs Node .* is v${version}\n  hint: .*\n$`));
  }
  assert.match(asNode('20.15.1', join(projectRoot, 'dist/lib/index.js')).stderr, /modmake needs Node/);
  assert.match(asNode('22.3.0', modmakePath, '--version').output, /^modmake \d/);
});

test('a Makefile outlives its Node, and says so when modmake has moved', (t) => {
  const dist = distribution(t, PURE);
  dist.configure();
  const written = dist.read('Makefile');
  dist.write({ Makefile: written.replaceAll(modmakePath, '/moved/modmake') });
  assert.match(run(['make'], { cwd: dist.source }).stderr, /modmake has left \/moved\/modmake: run Makefile.PL again/);
  dist.write({ Makefile: written.replaceAll(process.execPath, '/moved/node') });
  dist.make();
  assert.ok(dist.has('blib/lib/Foo/Bar.pm'));
});
