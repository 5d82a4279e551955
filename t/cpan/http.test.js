import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { holdCredentials } from '../../src/cpan/fetch/credentials.ts';
import { Downloader } from '../../src/cpan/fetch/http/downloader.ts';
import { proxyFor } from '../../src/cpan/fetch/http/proxy.ts';
import { needs, scratch } from '../support/helpers.js';
import { serve, sha256 } from '../support/mirror.js';
import { basic, certificate, pathsAsked, serveProxy, withLogin } from '../support/mirror-client.js';

const openssl = needs('openssl', ['openssl', 'version']);
const hello = (_request, response) => response.end('hello');
const redirectTo = (location) => (_request, response) => response.writeHead(302, { location }).end();

/** A downloader that notes its pauses and does not take them. */
function client(t, env = {}, signal = new AbortController().signal) {
  const [pauses, events, folder] = [[], [], scratch(t)];
  const pause = async (milliseconds) => void pauses.push(milliseconds);
  const downloader = new Downloader({ env, signal, pause, onProgress: (event) => events.push(event) });
  t.after(() => downloader.close());
  let count = 0;
  const get = (url, more) =>
    downloader.download({ url: holdCredentials(url), limit: 1 << 20, ...more }, join(folder, String(count++)));
  const text = async (url) => readFileSync((await get(url)).path, 'latin1');
  return { get, text, pauses, events };
}

/** Answers each request with the next handler, and then goes on with the last. */
function inTurn(...handlers) {
  return (request, response) => (handlers.length > 1 ? handlers.shift() : handlers[0])(request, response);
}

const status = (code, headers) => (_request, response) => response.writeHead(code, headers).end('no');

function cutShort(_request, response) {
  response.writeHead(200, { 'content-length': 100 }).write('hel', () => response.destroy());
}

test('a download reports its hash and its progress', async (t) => {
  const { url } = await serve(t, hello);
  const { get, events } = client(t);
  assert.equal((await get(`${url}a%20b.tgz`)).sha256, sha256('hello'));
  assert.deepEqual(events.at(-1), { name: 'a b.tgz', url: `${url}a%20b.tgz`, received: 5, total: 5, done: true });
  assert.equal(events.filter(({ done }) => done).length, 1);
});

test('downloads reuse their connection', async (t) => {
  const { url, server } = await serve(t, hello);
  let connections = 0;
  server.on('connection', () => connections++);
  const { get } = client(t);
  for (let count = 0; count < 7; count++) await get(url);
  assert.ok(connections <= 2, `${connections} connections`);
});

test('eight downloads run at once, and no more', async (t) => {
  const waiting = [];
  const { url } = await serve(t, (_request, response) => {
    if (waiting.push(response) === 8) for (const each of waiting.splice(0)) each.end('hello');
  });
  const { get, events } = client(t);
  await Promise.all(Array.from({ length: 16 }, (_, index) => get(`${url}${index}`)));
  assert.equal(
    new Set(
      events
        .slice(
          0,
          events.findIndex(({ done }) => done),
        )
        .map(({ name }) => name),
    ).size,
    8,
  );
});

test('a server error or a cut connection is tried again, after longer and longer pauses', async (t) => {
  const { url } = await serve(
    t,
    inTurn(status(503), cutShort, (request) => request.socket.destroy(), hello),
  );
  const { text, pauses } = client(t);
  assert.equal(await text(url), 'hello');
  assert.equal(pauses.length, 3);
  assert.ok(pauses[0] >= 200 && pauses[1] > 2 * pauses[0] && pauses[2] > 2 * pauses[1], String(pauses));
});

test('each kind of failure has its own number of tries and its own message', async (t) => {
  const cases = [
    [status(500), 4, 'download-failed', /the server answered 500 Internal Server Error/],
    [cutShort, 4, 'download-failed', /the connection was closed unexpectedly/],
    [(request) => request.socket.end('nonsense\r\n\r\n'), 4, 'download-failed', /HTTP/],
    [status(400), 1, 'download-failed', /400 Bad Request/],
    [status(304), 1, 'download-failed', /304 Not Modified/],
    [status(401), 1, 'access-denied', /401 Unauthorized/],
    [status(429, { 'retry-after': 3600 }), 1, 'download-failed', /a wait of 3600 seconds/],
    [redirectTo('/again'), 11, 'download-failed', /redirects more than 10 times/],
    [redirectTo('file:///x'), 1, 'download-failed', /not HTTPS/],
  ];
  for (const [handle, tries, code, message] of cases) {
    const { url, requests } = await serve(t, handle);
    await assert.rejects(client(t).get(url), { code, message });
    assert.equal(requests.length, tries, String(message));
  }
});

test('Retry-After is obeyed, in seconds or as a date', async (t) => {
  const date = new Date(Date.now() + 50_000).toUTCString();
  const { url } = await serve(
    t,
    inTurn(status(429, { 'retry-after': 7 }), status(503, { 'retry-after': date }), hello),
  );
  const { text, pauses } = client(t);
  assert.equal(await text(url), 'hello');
  assert.equal(pauses[0], 7000);
  assert.ok(pauses[1] > 7000 && pauses[1] <= 50_000);
});

test('a server that is down is not tried again for each file', async (t) => {
  const { url, server } = await serve(t, hello);
  await new Promise((closed) => server.close(closed));
  const { get, pauses } = client(t);
  for (const name of ['a', 'b']) await assert.rejects(get(url + name), { message: /connection was refused/ });
  assert.equal(pauses.length, 3);
});

test('a server that falls silent runs out of time, before its answer or within it', async (t) => {
  for (const handle of [() => {}, (_request, response) => response.writeHead(200).write('hel')]) {
    const { get, pauses } = client(t, { MODMAKE_HTTP_TIMEOUT: '0.05' });
    await assert.rejects(get((await serve(t, handle)).url), { message: /timed out/, hint: /MODMAKE_HTTP_TIMEOUT/ });
    assert.equal(pauses.length, 1);
  }
});

test('a timeout that is not a number is refused', (t) => {
  assert.throws(() => client(t, { MODMAKE_HTTP_TIMEOUT: 'soon' }), { code: 'bad-setting' });
});

test('an abort ends a download with its own reason', async (t) => {
  const [stopper, reason] = [new AbortController(), new Error('stop')];
  const { url } = await serve(t, () => stopper.abort(reason));
  await assert.rejects(client(t, {}, stopper.signal).get(url), (error) => error === reason);
});

test('the size limit holds for what is announced, what is sent, and what it unpacks to', async (t) => {
  const large = Buffer.alloc(2 << 20);
  const handlers = [
    (_request, response) => response.writeHead(200, { 'content-length': large.length }).flushHeaders(),
    (_request, response) => response.writeHead(200).write(large),
    (_request, response) => response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(large)),
  ];
  for (const handle of handlers) {
    await assert.rejects(client(t).get((await serve(t, handle)).url), { code: 'too-large', message: /1 MiB/ });
  }
});

test('a Content-Encoding is undone, unless it only describes a .gz file', async (t) => {
  const file = gzipSync('hello');
  const cases = [
    ['a.tar.gz', 'gzip', file, file],
    ['a.tgz', 'x-gzip', file, file],
    ['a.tar.gz', 'gzip', gzipSync(file), file],
    ['a.tar.gz', 'br', brotliCompressSync(file), file],
    ['CHECKSUMS', 'gzip', file, 'hello'],
    ['a.zip', 'gzip', 'PK', 'PK'],
  ];
  for (const [name, encoding, body, expected] of cases) {
    const { url } = await serve(t, (_, response) =>
      response.writeHead(200, { 'content-encoding': encoding }).end(body),
    );
    assert.equal((await client(t).get(url + name)).sha256, sha256(expected), `${name} ${encoding}`);
  }
  const { url } = await serve(t, status(200, { 'content-encoding': 'zstd' }));
  await assert.rejects(client(t).get(url), { message: /unknown encoding "zstd"/ });
});

test('credentials go to their own origin only, and into no message or event', async (t) => {
  const other = await serve(t, status(400));
  const own = await serve(t, inTurn(redirectTo('/moved'), redirectTo(other.url)));
  const { get, events } = client(t);
  const error = await get(withLogin(`${own.url}a?token=s3cret`, 'me:s3cret%2F%')).catch((thrown) => thrown);
  const sent = [...own.requests, ...other.requests].map(({ path, headers }) => [path, headers.authorization]);
  const authorization = basic('me:s3cret/%');
  assert.deepEqual(sent, [
    ['/a?token=s3cret', authorization],
    ['/moved', authorization],
    ['/', undefined],
  ]);
  assert.match(error.message, /400/);
  assert.doesNotMatch(JSON.stringify([error.message, error.hint, events]), /s3cret/);
});

test('certificates are checked, against SSL_CERT_FILE and NODE_EXTRA_CA_CERTS too', openssl, async (t) => {
  const [tls, misnamed] = [certificate(t), certificate(t, 'DNS:other.invalid')];
  const { url, requests } = await serve(t, hello, tls);
  await assert.rejects(client(t).get(url), { code: 'bad-certificate', hint: /SSL_CERT_FILE/ });
  await assert.rejects(client(t, { SSL_CERT_FILE: misnamed.file }).get(url), { code: 'bad-certificate' });
  await assert.rejects(client(t, { SSL_CERT_FILE: `${tls.file}.no` }).get(url), { code: 'bad-certificates' });
  assert.deepEqual(requests, []);
  assert.equal(await client(t, { SSL_CERT_FILE: tls.file }).text(url), 'hello');
  assert.equal(await client(t, { NODE_EXTRA_CA_CERTS: tls.file }).text(url), 'hello');
  const impostor = await serve(t, hello, misnamed);
  await assert.rejects(client(t, { SSL_CERT_FILE: misnamed.file }).get(impostor.url), { code: 'bad-certificate' });
});

test('a redirect may lead from HTTP to HTTPS, but never back', openssl, async (t) => {
  const tls = certificate(t);
  const { get, text } = client(t, { SSL_CERT_FILE: tls.file });
  const [plain, secure] = [await serve(t, hello), await serve(t, hello, tls)];
  assert.equal(await text((await serve(t, redirectTo(secure.url))).url), 'hello');
  await assert.rejects(get((await serve(t, redirectTo(plain.url), tls)).url), { message: /which is not HTTPS/ });
  assert.deepEqual(plain.requests, []);
});

test('an https URL on a plain HTTP server gives a clear message', async (t) => {
  const { get } = client(t);
  const plain = await serve(t, hello);
  await assert.rejects(get(plain.url.replace('http', 'https')), { message: /no secure connection/ });
});

test('a proxy forwards an HTTP request, and tunnels an HTTPS one', openssl, async (t) => {
  const tls = certificate(t);
  const [plain, secure] = [await serve(t, status(400)), await serve(t, hello, tls)];
  for (const proxy of [await serveProxy(t, { handle: hello }), await serveProxy(t, { handle: hello, tls })]) {
    const { text } = client(t, { all_proxy: withLogin(proxy.url, 'me:p%40ss'), SSL_CERT_FILE: tls.file });
    assert.deepEqual([await text(`${plain.url}a`), await text(withLogin(secure.url, 'you:pw'))], ['hello', 'hello']);
    const seen = proxy.requests.map(({ path, headers }) => [
      path,
      headers['proxy-authorization'],
      headers.authorization,
    ]);
    assert.deepEqual(seen, [
      [`${plain.url}a`, basic('me:p@ss'), undefined],
      [`CONNECT ${new URL(secure.url).host}`, basic('me:p@ss'), undefined],
    ]);
    assert.equal(secure.requests.pop().headers['proxy-authorization'], undefined);
  }
});

test('a failure through a proxy names the proxy, without its password', async (t) => {
  const proxy = await serveProxy(t, { handle: status(400) });
  const download = client(t, { http_proxy: withLogin(proxy.url, 'me:secret') }).get(`${proxy.url}a`);
  const message = `cannot download ${proxy.url}a through the proxy ${new URL(proxy.url).host}: the server answered 400 Bad Request`;
  await assert.rejects(download, { message });
});

test("a server's certificate is checked through a proxy too", openssl, async (t) => {
  const secure = await serve(t, hello, certificate(t));
  const https_proxy = (await serveProxy(t)).url;
  await assert.rejects(client(t, { https_proxy }).get(secure.url), { code: 'bad-certificate' });
});

test('a proxy that refuses, hangs up or is silent gives a message after a few tries', async (t) => {
  const secureUrl = (await serve(t, hello)).url.replace('http', 'https');
  const cases = [
    [(socket) => socket.end('HTTP/1.1 407 No\r\n\r\n'), /the proxy answered 407/, 1],
    [(socket) => socket.destroy(), /connection was closed unexpectedly/, 4],
  ];
  for (const [refuse, message, tries] of cases) {
    const proxy = await serveProxy(t, { refuse });
    await assert.rejects(client(t, { HTTPS_PROXY: proxy.url }).get(secureUrl), { message });
    assert.equal(pathsAsked(proxy).length, tries);
  }
  const env = { https_proxy: (await serveProxy(t, { refuse: () => {} })).url, MODMAKE_HTTP_TIMEOUT: '0.05' };
  await assert.rejects(client(t, env).get(secureUrl), { message: /timed out/ });
});

const chosen = (url, env) => proxyFor(new URL(url), env)?.host;

test('the proxy variables are read as curl reads them', () => {
  const env = { http_proxy: 'a:1', HTTP_PROXY: 'b:2', https_proxy: '', HTTPS_PROXY: 'http://c:3', ALL_PROXY: 'd:4' };
  assert.deepEqual([chosen('http://h.invalid', env), chosen('https://h.invalid', env)], ['a:1', 'c:3']);
  assert.equal(chosen('https://h.invalid', { http_proxy: 'a:1' }), undefined);
  assert.equal(chosen('http://h.invalid', { HTTP_PROXY: 'b:2', REQUEST_METHOD: 'GET' }), undefined);
});

test('no_proxy is read as curl reads it', () => {
  const env = { HTTPS_PROXY: 'http://c:3' };
  const isExempt = (host, no_proxy) => chosen(`https://${host}`, { ...env, no_proxy }) === undefined;
  for (const list of ['*', 'x, H.invalid', '.h.invalid', '*.h.invalid', 'a.h.invalid:443']) {
    assert.ok(isExempt('a.h.invalid', list), list);
  }
  assert.ok(isExempt('192.0.2.7', '192.0.2.0/24') && isExempt('[::1]', '::1') && isExempt('[::1]:8', '[::1]:8'));
  assert.ok(!isExempt('ah.invalid', 'h.invalid') && !isExempt('h.invalid', 'h.invalid:80'));
  assert.ok(!isExempt('192.0.2.7', '192.0.3.0/24, 2.7, ::/0, 192.0.2.0/99'));
});

test('a SOCKS proxy is refused without showing its password', () => {
  assert.throws(
    () => chosen('https://h.invalid', { all_proxy: 'socks5://me:s3cret@p:1' }),
    ({ code, message }) => code === 'bad-proxy' && !message.includes('s3cret'),
  );
});

test("a secure proxy's certificate is checked against its own name", openssl, async (t) => {
  const tls = certificate(t);
  const proxy = await serveProxy(t, { handle: hello, tls });
  const url = (await serve(t, status(400))).url.replace('127.0.0.1', 'localhost');
  assert.equal(await client(t, { http_proxy: proxy.url, SSL_CERT_FILE: tls.file }).text(url), 'hello');
});
