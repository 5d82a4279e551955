import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { STAND_IN } from '../../src/archive/stand-ins.ts';
import { unpackArchive } from '../../src/archive/unpack.ts';
import { JobThread } from '../../src/support/job-thread.ts';
import { scratch } from '../support/helpers.js';
import { link, tarOf, unpackBytes } from '../support/tar-bytes.js';

const NAMES = ['lib/A.t', 't/a.t', 't/deep/b.t', 't/lib/Helper.pm', 'tools/c.t', 'xt/d.t'];
const release = (top) => NAMES.map((name) => ({ path: top + name, data: name }));
const leftOutOf = (top) => NAMES.filter((name) => fs.readFileSync(join(top, name)).equals(STAND_IN));

test('leaveOut keeps every name, and all content but that of the test scripts', async (t) => {
  for (const prefix of ['A-1/', './']) {
    const top = await unpackBytes(t, gzipSync(tarOf(...release(prefix))), { leaveOut: ['t', 'xt'] });
    assert.deepEqual(leftOutOf(top), ['t/a.t', 't/deep/b.t', 'xt/d.t']);
    assert.equal(fs.readFileSync(join(top, 't/lib/Helper.pm'), 'utf8'), 't/lib/Helper.pm');
  }
});

test('nothing is left out of an archive in which a link could lead to it', async (t) => {
  const bytes = tarOf(...release('A/'), link('A/example', 't/a.t'));
  assert.deepEqual(leftOutOf(await unpackBytes(t, bytes, { leaveOut: ['t'] })), []);
});

test('among many archives at once, each gets its own content or its own failure', async (t) => {
  const bytesOf = (index) => {
    const tar = tarOf({ path: `A${index}/x`, data: `${index}` }, link('l', index % 5 === 4 ? '..' : '.'));
    return index % 7 === 6 ? tar : gzipSync(tar);
  };
  const indexes = [...Array(20).keys()];
  const folder = scratch(t, Object.fromEntries(indexes.map((index) => [index, bytesOf(index)])));
  const outcomeOf = (index) =>
    unpackArchive(`${folder}/${index}`, `${folder}/out${index}`).then(
      (top) => fs.readFileSync(`${top}/A${index}/x`, 'utf8'),
      ({ code, file }) => [code, file, fs.readdirSync(`${folder}/out${index}`)],
    );
  assert.deepEqual(
    await Promise.all(indexes.map(outcomeOf)),
    indexes.map((index) => (index % 5 === 4 ? ['unsafe-archive', `${folder}/${index}`, []] : `${index}`)),
  );
});

test('the worker unpacks a .tar.gz itself', async (t) => {
  const folder = scratch(t, { archive: gzipSync(tarOf(...release('A/'))) });
  const job = { archive: `${folder}/archive`, folder: `${folder}/out`, leaveOut: ['xt'], umask: 0o022 };
  assert.equal(await new JobThread('unpack').run(job), 'A');
  assert.deepEqual(leftOutOf(`${folder}/out/A`), ['xt/d.t']);
});
