import assert from 'node:assert/strict';
import { dirname } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { installTrees } from '../../src/install/install.ts';
import { ARCHNAME, onDiskAndInMemory } from '../support/trees.js';

const name = fc.constantFrom('A', 'A::B', 'C');
const fileName = fc.constantFrom(
  'lib/A.pm',
  'lib/A/B.pm',
  'lib/A/B/x y=z',
  'script/tool',
  'man3/A.3',
  'arch/auto/A/A.so',
);
const files = fc.dictionary(fileName, fc.constantFrom('1', '2'));
const step = fc.oneof(
  fc.record({ install: fc.array(fc.record({ name, files }), { minLength: 1, maxLength: 3 }) }),
  fc.record({ remove: name }),
);

/** A file is there for as long as a module lists it, with the content of its last install. */
class Model {
  modules = new Map();
  content = new Map();

  install({ name, files }) {
    const arch = `lib/perl5/${ARCHNAME}`;
    const lib = 'arch/auto/A/A.so' in files ? arch : 'lib/perl5';
    const place = (file) => file.replace(/^\w+/, (role) => ({ lib, arch, script: 'bin', man3: 'man/man3' })[role]);
    this.modules.set(name, Object.keys(files).map(place));
    for (const [file, content] of Object.entries(files)) this.content.set(place(file), content);
  }

  tree() {
    return Object.fromEntries([...this.modules.values()].flat().map((path) => [path, this.content.get(path)]));
  }
}

function assertAgrees(site, model) {
  const actual = site.files().map((path) => [path, site.read(`${site.base}/${path}`)]);
  assert.deepEqual(Object.fromEntries(actual), model.tree());
  for (const [name, paths] of model.modules) {
    assert.equal(
      site.read(site.packlist(name)),
      paths
        .map((path) => `${site.base}/${path}\n`)
        .sort()
        .join(''),
    );
  }
  const entries = Object.keys(site.snapshot());
  const count = (pattern) => entries.filter((entry) => pattern.test(entry)).length;
  assert.deepEqual([count(/\.packlist$/), count(/\.modmake\/.*[^/]$/)], [model.modules.size, model.modules.size]);
  const logged = model.modules.size > 0 ? site.read(`${site.arch}/perllocal.pod`).match(/(?<=L<)[\w:]+/g) : [];
  assert.deepEqual(new Set(logged), new Set(model.modules.keys()));
  const parents = new Set(entries.map((entry) => `${dirname(entry)}/`));
  const emptyFolders = entries.filter((entry) => /^lib\/perl5\/.+\/$/.test(entry) && !parents.has(entry));
  assert.deepEqual(emptyFolders, []);
}

onDiskAndInMemory('any run of installs, upgrades and removals', (newSite) => {
  test('agrees with a simple model', async (t) => {
    const property = fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 8 }), async (steps) => {
      const [site, model] = [newSite(t), new Model()];
      for (const { install, remove } of steps) {
        if (install) {
          const requests = install.map(({ name, files }, index) => site.request(name, files, { folder: `${index}` }));
          await Promise.all(requests.map(installTrees));
          for (const distribution of install) model.install(distribution);
        } else if (model.modules.delete(remove)) {
          await site.uninstall(remove, { force: true });
        }
        assertAgrees(site, model);
      }
    });
    await fc.assert(property, { seed: 1, numRuns: 40 });
  });
});
