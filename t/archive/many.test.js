import assert from 'node:assert/strict';
import * as fs from 'node:fs';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { unpackArchive } from '../../src/archive/unpack.ts';
import { JobThread } from '../../src/support/job-thread.ts';
import { scratch } from '../support/helpers.js';
import { link, tarOf } from '../support/tar-bytes.js';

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
  const folder = scratch(t, { archive: gzipSync(tarOf({ path: 'A/lib/A.pm', data: '1;' })) });
  const job = { archive: `${folder}/archive`, folder: `${folder}/out`, umask: 0o022 };
  assert.equal(await new JobThread('unpack').run(job), 'A');
  assert.equal(fs.readFileSync(`${folder}/out/A/lib/A.pm`, 'utf8'), '1;');
});
