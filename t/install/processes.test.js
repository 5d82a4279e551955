// Real processes upgrade a 2,000-file module. MODMAKE_STRESS=1 runs 50 kills and 20 races, not 4 and 1.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { test } from 'node:test';
import { isDeepStrictEqual } from 'node:util';
import { buildSync } from 'esbuild';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { cleanEnv, modmakePath, projectRoot, scratch, succeed } from '../support/helpers.js';
import { Site } from '../support/trees.js';

const [KILLS, RACES] = process.env.MODMAKE_STRESS ? [50, 20] : [4, 1];

/** Each version drops a tenth of the other's files, and changes the rest. */
function release(version) {
  const name = (index) => `lib/Big/${index < 200 ? `Only${version}` : `Part${index % 20}`}/M${index}.pm`;
  return Object.fromEntries(Array.from({ length: 2000 }, (_, index) => [name(index), `${version} ${index}`]));
}

test('real processes that upgrade one module', async (t) => {
  const site = new Site(new NodeFileSystem(), scratch(t));
  const program = join(site.top, 'upgrade.mjs');
  const entryPoints = [join(projectRoot, 't/support/upgrade-process.js')];
  buildSync({ entryPoints, outfile: program, bundle: true, platform: 'node', format: 'esm', packages: 'external' });
  for (const version of [0, 1]) {
    const extra = { folder: `v${version}`, fs: undefined, perllocal: undefined };
    site.write(`${site.top}/${version}.json`, JSON.stringify(site.request('Big', release(version), extra)));
  }

  async function together(...jobs) {
    const start = ([version, fatal = 0]) => [program, `${site.top}/${version}.json`, `${fatal}`];
    const children = jobs.map((job) => spawn(process.execPath, start(job), { env: cleanEnv }));
    await Promise.all(children.map((child) => once(child.stderr, 'data')));
    const finish = async (child) => {
      child.stdin.end();
      const [out, notices, [status, signal]] = await Promise.all([
        text(child.stdout),
        text(child.stderr),
        once(child, 'close'),
      ]);
      return { operations: Number(out), notices, ending: signal ?? status };
    };
    return Promise.all(children.map(finish));
  }

  await together([0]);
  const trees = [site.snapshot()];
  const [{ operations }] = await together([1]);
  trees.push(site.snapshot());
  function installedVersion() {
    const tree = site.snapshot();
    const version = trees.findIndex((whole) => isDeepStrictEqual(whole, tree));
    assert.notEqual(version, -1, 'the tree is mixed');
    return version;
  }

  let version = 1;
  await t.test('leave one whole version when they are killed', async () => {
    const outcomes = new Set();
    for (let kill = 0; kill < KILLS; kill++) {
      const [{ ending }] = await together([1 - version, Math.ceil((operations * (kill + 0.5)) / KILLS)]);
      assert.equal(ending, 'SIGKILL');
      assert.doesNotMatch(succeed([modmakePath, 'list', '--lib', site.base]).stderr, /waiting/);
      const before = version;
      version = installedVersion();
      outcomes.add(version === before ? 'undone' : 'finished');
    }
    assert.deepEqual(outcomes, new Set(['undone', 'finished']));
  });

  await t.test('leave one whole version when they race', async () => {
    for (let race = 0; race < RACES; race++) {
      const results = await together([1 - version], [version], [1 - version]);
      assert.deepEqual(
        results.map(({ ending }) => ending),
        [0, 0, 0],
      );
      assert.ok(results.some(({ notices }) => notices === 'waiting\n'));
      version = installedVersion();
    }
  });
});
