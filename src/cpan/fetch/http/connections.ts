// Sends one request, directly or through a proxy, on connections that are kept open.
import type { Socket } from 'node:net';
import { buildConnector, type Dispatcher, Pool } from 'undici';
import { errorMessage } from '../../../support/errors.ts';
import type { Environment } from '../../../support/process.ts';
import { loginOf } from '../credentials.ts';
import { trustedAuthorities } from './certificates.ts';
import { HttpStatusError } from './download-errors.ts';
import { proxyFor } from './proxy.ts';

export type RequestHeaders = Record<string, string | undefined>;

/** The value of an Authorization header for the credentials in a URL. */
export function basicAuthorization(url: URL): string | undefined {
  const login = loginOf(url);
  return login && `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}`;
}

/** By default Node tries each address of a host for 250 ms, which on a slow network is too short for all of them. */
const ADDRESS_TIMEOUT_MS = 1500;

export class Connections {
  readonly #env: Environment;
  readonly #pools = new Map<string, Pool>();
  readonly #connectors = new Map<string, buildConnector.connector>();
  /** Destroying a pool does not close a socket that is still connecting, which would keep the process alive. */
  readonly #closer = new AbortController();

  constructor(env: Environment) {
    this.#env = env;
    process.getBuiltinModule('node:events').setMaxListeners(0, this.#closer.signal);
  }

  get(url: URL, headers: RequestHeaders, signal: AbortSignal): Promise<Dispatcher.ResponseData> {
    const proxy = proxyFor(url, this.#env);
    const path = url.pathname + url.search;
    if (!proxy || url.protocol === 'https:') {
      return this.#pool(url, proxy).request({ method: 'GET', path, headers, signal });
    }
    // Plain HTTP uses no CONNECT tunnel, unlike in undici, because proxies usually allow tunnels only to port 443.
    const proxied = { ...headers, host: url.host, 'proxy-authorization': basicAuthorization(proxy) };
    const options = { method: 'GET', path: url.origin + path, headers: proxied, signal } as const;
    return this.#pool(proxy).request(options);
  }

  async close(): Promise<void> {
    await Promise.all([...this.#pools.values()].map((pool) => pool.destroy()));
    this.#closer.abort();
  }

  #pool(url: URL, proxy?: URL): Pool {
    const key = `${url.origin} ${proxy?.origin}`;
    const connector = proxy ? this.#tunnel(url, proxy) : this.#connector(url);
    // The downloader has one timeout for all stages, so undici's timeouts are turned off.
    const pool =
      this.#pools.get(key) ?? new Pool(url.origin, { connect: connector, headersTimeout: 0, bodyTimeout: 0 });
    this.#pools.set(key, pool);
    return pool;
  }

  #connector({ protocol }: URL): buildConnector.connector {
    const known = this.#connectors.get(protocol);
    if (known) return known;
    // Set explicitly, so that a NODE_TLS_REJECT_UNAUTHORIZED meant for another program does not turn the check off.
    const tls = protocol === 'https:' && { secureContext: trustedAuthorities(this.#env), rejectUnauthorized: true };
    const options = {
      timeout: 0,
      autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS,
      signal: this.#closer.signal,
      ...tls,
    };
    const connect = buildConnector(options);
    // By default undici takes the TLS server name from the Host header, which does not match a proxy's certificate.
    const connector: buildConnector.connector = (target, callback) => connect({ ...target, servername: '' }, callback);
    this.#connectors.set(protocol, connector);
    return connector;
  }

  /** undici's ProxyAgent is not used: if the proxy closes the connection, it reconnects forever, with no delay. */
  #tunnel(url: URL, proxy: URL): buildConnector.connector {
    const secure = this.#connector(url);
    const path = `${url.hostname}:${url.port || 443}`;
    const headers = { host: path, 'proxy-authorization': basicAuthorization(proxy) };
    const options = { origin: proxy.origin, path, headers };
    return (target, callback) => {
      this.#pool(proxy)
        .connect(options)
        .then(
          ({ statusCode, socket }) => {
            if (statusCode === 200) return secure({ ...target, httpSocket: socket as Socket }, callback);
            socket.on('error', () => undefined).destroy();
            callback(new HttpStatusError(statusCode, { fromProxy: true }), null);
          },
          // Wrap the error, because undici would connect again after one of its own socket errors.
          (cause) => callback(new Error(errorMessage(cause), { cause }), null),
        );
    };
  }
}
