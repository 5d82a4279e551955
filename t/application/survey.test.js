// Trees as other installers leave them.
import assert from 'node:assert/strict';
import { rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { scanLocal } from '../../src/application/local/scan-local.ts';
import { NodeFileSystem } from '../../src/fs/node-file-system.ts';
import { moduleText } from '../support/distributions.js';
import { scratch, writeFiles } from '../support/helpers.js';

const ARCH = 'lib/perl5/x86_64-linux';
const CONFIG = { archname: 'x86_64-linux', dlext: 'so', api_revision: '5', api_version: '36', api_subversion: '0' };

function note(local, dist, name, provides, writtenAt) {
  const install = { name, dist, pathname: `A/AU/AUTHOR/${dist}.tar.gz`, provides };
  writeFiles(join(local, ARCH, '.meta', dist), { 'install.json': JSON.stringify(install), 'MYMETA.json': '{}' });
  if (writtenAt) utimesSync(join(local, ARCH, '.meta', dist, 'install.json'), writtenAt, writtenAt);
}

function install(local, name, files) {
  const packlist = Object.keys(files).map((path) => `${join(local, path)}\n`);
  writeFiles(local, { ...files, [`${ARCH}/auto/${name.replaceAll('::', '/')}/.packlist`]: packlist.join('') });
}

test("a scan identifies other installers' releases by their newest matching install metadata", (t) => {
  const local = scratch(t);
  const plain = (name, version) => install(local, name, { [`lib/perl5/${name}.pm`]: moduleText(name, version) });
  // cpm names the packlist after the distribution.
  install(local, 'libweb::perl', { 'lib/perl5/Web.pm': moduleText('Web') });
  note(local, 'libweb-perl-1.00', 'libweb::perl', { Web: { version: '1.00' } });
  // cpanm leaves the notes of earlier versions, and writes none for a folder.
  const bundle = { 'lib/perl5/Bundle/Downgraded.pm': moduleText('Bundle::Downgraded', '12') };
  install(local, 'Downgraded', { ...bundle, 'lib/perl5/Downgraded.pm': moduleText('Downgraded', '1.5') });
  note(local, 'Downgraded-2.0', 'Downgraded', { Downgraded: { version: '2.0' } }, 1000);
  note(local, 'Downgraded-1.5', 'Downgraded', { Downgraded: { version: 1.5 } });
  plain('Patched', '3.0');
  note(local, 'Patched-1.0', 'Patched', { Patched: { version: '1.0' } });
  plain('Lost', '1.0');
  note(local, 'Lost-1.0', 'Lost', { Lost: {} });
  rmSync(join(local, 'lib/perl5/Lost.pm'));
  for (const [name, api] of Object.entries({ Current: 'v5.36.0', Earlier: 'v5.30.0' })) {
    install(local, name, { [`${ARCH}/auto/${name}/${name}.so`]: `\x7fELF\0${api}\0` });
    note(local, `${name}-1.0`, name, { [name]: {} });
  }

  const found = scanLocal(new NodeFileSystem(), local, CONFIG);
  assert.deepEqual(
    Object.fromEntries(found.map(({ module, release, problem }) => [module.name, [release?.name, problem]])),
    {
      'libweb::perl': ['libweb-perl-1.00', undefined],
      Downgraded: ['Downgraded-1.5', undefined],
      Patched: [undefined, undefined],
      Lost: ['Lost-1.0', 'lib/perl5/Lost.pm was missing'],
      Current: ['Current-1.0', undefined],
      Earlier: ['Earlier-1.0', `${ARCH}/auto/Earlier/Earlier.so was for another perl`],
    },
  );
});
