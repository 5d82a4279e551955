import assert from 'node:assert/strict';
import { test } from 'node:test';
import { distribution, makefilePL, PURE } from '../support/distributions.js';

function mymetaOf(t, attributes, files = {}) {
  const dist = distribution(t, { ...PURE, 'Makefile.PL': `use JSON::PP (); ${makefilePL(attributes)}`, ...files });
  const { stderr } = dist.modmake(['configure', '--quiet']);
  return { dist, stderr, meta: JSON.parse(dist.read('MYMETA.json')) };
}

test('UTF-8 and Latin-1 that are not declared reach MYMETA and META as the characters meant', (t) => {
  for (const encoding of ['utf8', 'latin1']) {
    const { dist, meta } = mymetaOf(t, String.raw`AUTHOR => ['Zoë', "Ren\xe9"], ABSTRACT_FROM => 'lib/Foo/Bar.pm'`, {
      'lib/Foo/Bar.pm': Buffer.from('$VERSION = 1;\n\n=head1 NAME\n\nFoo::Bar - café\n', encoding),
      MANIFEST: 'MANIFEST\n',
    });
    dist.make(['distdir']);
    for (const { abstract, author } of [meta, JSON.parse(dist.read('Foo-Bar-1/META.json'))]) {
      assert.deepEqual([abstract, author], ['café', ['Zoë', 'René']]);
    }
  }
});

test("JSON's true and false are 1 and 0", (t) => {
  const merge = 'META_MERGE => { x_yes => JSON::PP::true, x_deep => [{ no => JSON::PP::false }] }';
  const { meta } = mymetaOf(t, merge);
  assert.deepEqual([meta.x_yes, meta.x_deep], ['1', [{ no: '0' }]]);
});

test('a trial release is unstable', (t) => {
  assert.equal(mymetaOf(t, "DISTVNAME => 'Foo-Bar-1.00-TRIAL2'").meta.release_status, 'unstable');
});

test('--quiet keeps the warnings of configuring', (t) => {
  assert.match(mymetaOf(t, '', { 'META.json': '{' }).stderr, /META\.json is ignored: not valid JSON/);
  assert.match(mymetaOf(t, "CONFIG => ['nonsense']").stderr, /CONFIG key 'nonsense' does not exist/);
});
