// For the tests of the mirror client itself.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { openReleaseSource } from '../../src/cpan/source.ts';
import { cleanEnv, scratch, succeed } from './helpers.js';
import { serve } from './mirror.js';

/** A source that closes when the test ends, with the `warnings` that it has given. `env` adds to the clean one. */
export function openSource(t, { env, ...options } = {}) {
  const warnings = [];
  const source = openReleaseSource({
    onWarning: (text) => warnings.push(text),
    ...options,
    env: { ...cleanEnv, ...env },
  });
  t.after(() => source.close());
  return { ...source, warnings };
}

export const pathsAsked = ({ requests }) => requests.splice(0).map(({ path }) => path);

export const withLogin = (url, login) => url.replace('://', `://${login}@`);

export const basic = (login) => `Basic ${Buffer.from(login).toString('base64')}`;

export function filesIn(folder) {
  const paths = readdirSync(folder, { recursive: true }).map((path) => join(folder, path));
  return paths.filter((path) => statSync(path).isFile());
}

/** A certificate that is its own authority: `{ key, cert }` for a server, and `file` for whoever is to trust it. */
export function certificate(t, subject = 'IP:127.0.0.1') {
  const [keyFile, file] = ['key.pem', 'cert.pem'].map((name) => join(scratch(t), name));
  const kind = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1', '-nodes', '-days', '2'];
  const names = ['-subj', `/CN=${keyFile.split('/').at(-2)}`, '-addext', `subjectAltName=${subject}`];
  succeed(['openssl', 'req', '-x509', ...kind, ...names, '-keyout', keyFile, '-out', file]);
  return { key: readFileSync(keyFile), cert: readFileSync(file), file };
}

/** A proxy that answers plain requests with `handle`, and tunnels to ports of loopback unless given `refuse`. */
export async function serveProxy(t, { handle, refuse, tls } = {}) {
  const proxy = await serve(t, handle, tls);
  proxy.server.on('connect', (request, socket) => {
    proxy.requests.push({ path: `CONNECT ${request.url}`, headers: request.headers });
    t.after(() => socket.destroy());
    socket.on('error', () => {});
    if (refuse) return refuse(socket);
    const onward = connect(Number(request.url.split(':').at(-1)), '127.0.0.1', () => {
      socket.write('HTTP/1.1 200 OK\r\n\r\n');
      socket.pipe(onward).pipe(socket);
    });
    onward.on('error', () => socket.destroy());
    socket.on('close', () => onward.destroy());
  });
  return proxy;
}
