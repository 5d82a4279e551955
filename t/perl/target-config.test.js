import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { chooseInterpreter } from '../../src/perl/choose-interpreter.ts';
import { loadTargetConfig } from '../../src/perl/target-config.ts';
import { nodeOnlyPath } from '../support/bundled.js';
import { modmake, scratch, succeed } from '../support/helpers.js';

const json = modmake(['config', '--json']).stdout;
const target = JSON.parse(json);

function load(t, content) {
  return loadTargetConfig(new NodeFileSystem(), join(scratch(t, { 'target.json': content }), 'target.json'));
}

test('config prints the keys asked for', () => {
  const expected = succeed(['perl', '-MConfig', '-le', 'print for @Config{qw(archname version)}']).stdout;
  assert.equal(modmake(['config', 'archname', 'version']).stdout, expected);
});

test('config with no keys starts with the path of the perl', () => {
  assert.ok(modmake(['config']).stdout.startsWith(`perl                ${target.path}\n`));
});

test('config suggests the nearest name for a misspelt key', () => {
  const { status, stderr } = modmake(['config', 'archnmae']);
  assert.equal(status, 2);
  assert.match(stderr, /did you mean archname\?/);
});

test('the bundled perl is chosen when PATH has no other', (t) => {
  const env = { PATH: nodeOnlyPath(t), PERL5LIB: '/somewhere' };
  const { config, inc } = JSON.parse(modmake(['config', '--json'], { env }).stdout);
  assert.deepEqual([config.archname, config.startperl], ['wasm32-wasi', '#!/usr/bin/perl']);
  assert.deepEqual(inc, ['/somewhere', config.installsitearch, config.installsitelib]);
});

test('a perl that was named is never replaced by the bundled one', async () => {
  await assert.rejects(chooseInterpreter('/no/such/perl'), { code: 'no-perl' });
});

test('a named perl together with a target configuration is a usage error', async () => {
  await assert.rejects(chooseInterpreter('perl', 'target.json'), { code: 'usage' });
});

test('a program sees the target perl in place of the bundled one', async (t) => {
  const file = join(scratch(t, { 'target.json': json }), 'target.json');
  const perl = await chooseInterpreter(undefined, file);
  assert.deepEqual(await perl.target(), target);
  const code = `use Config; use Errno; use File::Temp; use lib 'x'; use Encode;
    print "$] $^V $^O $^X @Config{qw(archname installsitelib startperl useithreads)}"`;
  const { stdout, stderr } = await perl.run(['-e', code]);
  assert.equal(`${stdout}${stderr}`, succeed(['perl', '-e', code]).stdout);
});

test('reads the file however it was saved', (t) => {
  assert.deepEqual(load(t, `\ufeff${json.replaceAll('\n', '\r\n')}`), target);
  assert.deepEqual(load(t, Buffer.from(`\ufeff${json}`, 'utf16le')), target);
});

test('names what is wrong with a file', (t) => {
  const changed = (config) => JSON.stringify({ ...target, config: { ...target.config, ...config } });
  for (const [content, message] of [
    ['', /not JSON/],
    [json.slice(0, 200), /not JSON/],
    ['[]', /not a JSON object/],
    [JSON.stringify({ ...target, path: 'perl' }), /"path" must be/],
    [JSON.stringify({ ...target, inc: 'lib' }), /"inc" must be/],
    [changed({ archname: undefined }), /has no "archname"/],
    [changed({ ivsize: 8 }), /not a string, for "ivsize"/],
    [changed({ version: '5.036' }), /'5.036'/],
  ]) {
    assert.throws(() => load(t, content), { code: 'bad-target-config', message, file: /target\.json$/ });
  }
  assert.throws(() => loadTargetConfig(new NodeFileSystem(), '/no/such.json'), /no such file/);
});
