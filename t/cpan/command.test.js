import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { modmake, needs, scratch, writeFiles } from '../support/helpers.js';
import { makeMirror, modmakeAsync, serveMirror } from '../support/mirror.js';
import { certificate, filesIn, pathsAsked, withLogin } from '../support/mirror-client.js';

test('the help names the default hosts, each over HTTPS', () => {
  assert.deepEqual(modmake(['install', '--help']).stdout.match(/^ {2}\w+:\/\/\S+/gm), [
    '  https://cpan.metacpan.org/',
    '  https://cpanmetadb.plackperl.org/v1.0/',
    '  https://fastapi.metacpan.org/v1/',
    '  https://backpan.perl.org/',
  ]);
});

test('an empty --mirror is refused', () => {
  assert.equal(modmake(['install', 'Foo', '--mirror', '']).status, 2);
});

test('a damaged download is reported by its name, not by its path in the cache', async (t) => {
  const mirror = makeMirror(t, [{ name: 'Foo' }]);
  const whole = readFileSync(join(mirror.folder, 'authors/id', mirror.releases[0].pathname));
  writeFiles(mirror.folder, { 'Cut-1.0.tar.gz': whole.subarray(0, -30) });
  const { url } = await serveMirror(t, mirror);
  const { status, stderr } = await modmakeAsync(['install', `${url}Cut-1.0.tar.gz`, '--lib', scratch(t)]);
  assert.equal(status, 1);
  assert.match(stderr, /error: Cut-1\.0: the archive is damaged/);
});

const openssl = needs('openssl', ['openssl', 'version']);

test(
  'a name installs from a private mirror over TLS, and then offline, with no trace of the password',
  openssl,
  async (t) => {
    const [tls, top] = [certificate(t), scratch(t)];
    const server = await serveMirror(t, makeMirror(t, [{ name: 'Foo' }], { checksums: true }), { tls });
    const mirror = withLogin(server.url, 'me:s3cret');
    async function install(args, more) {
      const env = { MODMAKE_MIRROR: mirror, MODMAKE_CACHE: join(top, 'cache'), ...more };
      const { output } = await modmakeAsync(['install', '-v', ...args], { cwd: top, env });
      assert.doesNotMatch(output, /s3cret/);
      return output;
    }
    const unchecked = { NODE_TLS_REJECT_UNAUTHORIZED: '0' };
    assert.match(await install([`${mirror}Foo-1.00.tar.gz`, '-l', 'refused'], unchecked), /certificate was refused/);
    assert.match(await install(['Foo', '-l', 'online'], { NODE_EXTRA_CA_CERTS: tls.file }), /Installed Foo 1.00/);
    assert.equal(pathsAsked(server).length, 3);
    await install(['Foo', '-l', 'offline', '--offline']);
    assert.ok(existsSync(join(top, 'offline/lib/perl5/Foo.pm')));
    assert.match(await install(['Foo', '-l', 'none', '--offline', '--no-cache']), /has no index in the cache/);
    assert.deepEqual(pathsAsked(server), []);
    for (const path of filesIn(top)) assert.doesNotMatch(readFileSync(path, 'latin1'), /s3cret/, path);
  },
);
