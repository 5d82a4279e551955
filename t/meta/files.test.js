import assert from 'node:assert/strict';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { readMetaFile, shippedMeta } from '../../src/meta/meta.ts';
import { formatYaml, parseYaml } from '../../src/meta/yaml.ts';
import { scratch, succeed } from '../support/helpers.js';

const fs = new NodeFileSystem();
const JSON_TEXT = '{\n"name": "Café",\n"version": "1.10",\n"meta-spec": {"version": 2}\n}\n';
const YAML_TEXT = '---\nname: Café\nversion: 1.10\n';

test('reads files with a byte-order mark, in UTF-16 and with CRLF', (t) => {
  for (const [name, text] of [
    ['META.json', JSON_TEXT],
    ['META.yml', YAML_TEXT],
  ]) {
    for (const content of [`\ufeff${text}`, Buffer.from(`\ufeff${text}`, 'utf16le'), text.replaceAll('\n', '\r\n')]) {
      const meta = readMetaFile(fs, join(scratch(t, { [name]: content }), name));
      assert.deepEqual([meta.name, meta.version], ['Café', '1.10']);
    }
  }
});

for (const [title, name, content, expected] of [
  ['JSON that is cut short', 'META.json', '{"name":', { message: /not valid JSON/ }],
  ['JSON in Latin-1', 'META.json', Buffer.from(JSON_TEXT, 'latin1'), { message: 'not saved as UTF-8' }],
  ['a JSON list', 'META.json', '[]', { message: 'not a JSON object' }],
  ['JSON nested without end', 'META.json', `${'['.repeat(500)}${']'.repeat(500)}`, { message: /more than 100 deep/ }],
  ['an empty file', 'META.yml', '', { message: /name must be/ }],
  ['a wrong indent', 'META.yml', `${YAML_TEXT}requires:\n    A: 1\n  B: 2\n`, { message: /indented/, line: 6 }],
  ['a bare colon', 'META.yml', `${YAML_TEXT}abstract: a: b\n`, { message: /put in quotes/, line: 4 }],
]) {
  test(`${title} is refused when read, and ignored with a warning in a release`, (t) => {
    const folder = scratch(t, { [name]: content });
    assert.throws(() => readMetaFile(fs, join(folder, name)), { file: join(folder, name), ...expected });
    const warnings = [];
    const shipped = shippedMeta(fs, folder, (message) => warnings.push(message));
    assert.equal(shipped, undefined);
    assert.ok(warnings[0].startsWith(`${name} is ignored: `));
    assert.match(warnings[0], new RegExp(expected.message));
  });
}

test('any data survives YAML, read by modmake or by CPAN::Meta::YAML', () => {
  const text = fc.string({ unit: fc.constantFrom(...'aN1 :#-~\'"\\\n\té☺{}[]|>&%'), maxLength: 6 });
  const map = (value) => fc.dictionary(text, value, { maxKeys: 3, noNullPrototype: true });
  const { value } = fc.letrec((tie) => ({
    value: fc.oneof(
      { maxDepth: 3 },
      text,
      fc.constant(null),
      fc.array(tie('value'), { maxLength: 3 }),
      map(tie('value')),
    ),
  }));
  const documents = fc.sample(fc.record({ data: value }, { noNullPrototype: true }), { seed: 3, numRuns: 500 });
  const written = documents.map(formatYaml);
  assert.deepEqual(
    written.map((yaml) => parseYaml(yaml, 'META.yml')),
    documents,
  );
  const load = 'print encode_json [ map { scalar Load($_) } @{ decode_json <STDIN> } ]';
  const { stdout } = succeed(['perl', '-MJSON::PP', '-MCPAN::Meta::YAML', '-e', load], {
    input: JSON.stringify(written),
  });
  assert.deepEqual(JSON.parse(stdout), documents);
});
