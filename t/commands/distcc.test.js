import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { test } from 'node:test';
import { distribution, XS } from '../support/distributions.js';
import { needs } from '../support/helpers.js';

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((closed) => server.close(closed));
  return port;
}

test('--launcher distcc compiles on a distccd', needs('distcc', ['distccd', '--version']), async (t) => {
  const port = await freePort();
  const flags = ['--daemon', '--no-detach', '--log-stderr', '--log-level=info', '--jobs=1', '--enable-tcp-insecure'];
  const daemon = spawn('distccd', [...flags, '--listen=127.0.0.1', '--allow=127.0.0.1', `--port=${port}`], {
    cwd: '/',
  });
  t.after(() => daemon.kill());
  let log = '';
  daemon.stderr.on('data', (chunk) => {
    log += chunk;
  });
  const logged = async (pattern) => {
    while (!pattern.test(log)) await once(daemon.stderr, 'data', { signal: AbortSignal.timeout(30_000) });
  };
  await logged(/listening on/);

  const dist = distribution(t, XS);
  dist.modmake(['build', '--launcher', 'distcc'], {
    DISTCC_HOSTS: `127.0.0.1:${port}`,
    DISTCC_FALLBACK: '0',
    DISTCC_DIR: dist.top,
  });
  await logged(/COMPILE_OK.*Bar\.c/);
  assert.equal(dist.answer(), '42');
});
