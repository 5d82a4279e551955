// Sends one request, straight or through a proxy, on connections that are kept open.
import type { Socket } from 'node:net';
import { buildConnector, type Dispatcher, Pool } from 'undici';
import { errorMessage } from '../../../support/errors.ts';
import type { Environment } from '../../../support/process.ts';
import { loginOf } from '../credentials.ts';
import { trustedAuthorities } from './certificates.ts';
import { StatusFault } from './faults.ts';
import { proxyFor } from './proxy.ts';

export type Headers = Record<string, string | undefined>;

/** The value of an Authorization header for the credentials in a URL. */
export function basicAuthorization(url: URL): string | undefined {
  const login = loginOf(url);
  return login && `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}`;
}

/** Node gives each of a host's addresses a quarter of a second, which on a slow link is too short for any. */
const ADDRESS_MILLISECONDS = 1500;

export class Connections {
  readonly #env: Environment;
  readonly #pools = new Map<string, Pool>();
  readonly #connectors = new Map<string, buildConnector.connector>();
  /** Destroying a pool leaves alone a socket that is still connecting, which would keep the process alive. */
  readonly #closer = new AbortController();

  constructor(env: Environment) {
    this.#env = env;
    process.getBuiltinModule('node:events').setMaxListeners(0, this.#closer.signal);
  }

  get(url: URL, headers: Headers, signal: AbortSignal): Promise<Dispatcher.ResponseData> {
    const proxy = proxyFor(url, this.#env);
    const path = url.pathname + url.search;
    if (!proxy || url.protocol === 'https:') {
      return this.#pool(url, proxy).request({ method: 'GET', path, headers, signal });
    }
    // Not through a tunnel, as undici would: proxies usually allow those only to port 443.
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
    // The downloader has one time limit for every stage, so undici's own are off.
    const pool =
      this.#pools.get(key) ?? new Pool(url.origin, { connect: connector, headersTimeout: 0, bodyTimeout: 0 });
    this.#pools.set(key, pool);
    return pool;
  }

  #connector({ protocol }: URL): buildConnector.connector {
    const known = this.#connectors.get(protocol);
    if (known) return known;
    // Said outright, so that NODE_TLS_REJECT_UNAUTHORIZED, set for some other program, does not turn the check off.
    const tls = protocol === 'https:' && { secureContext: trustedAuthorities(this.#env), rejectUnauthorized: true };
    const options = {
      timeout: 0,
      autoSelectFamilyAttemptTimeout: ADDRESS_MILLISECONDS,
      signal: this.#closer.signal,
      ...tls,
    };
    const connect = buildConnector(options);
    // undici takes the name from the Host header, which a proxy's own certificate does not have.
    const connector: buildConnector.connector = (target, callback) => connect({ ...target, servername: '' }, callback);
    this.#connectors.set(protocol, connector);
    return connector;
  }

  /** undici's ProxyAgent reconnects without end or pause to a proxy that hangs up. */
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
            callback(new StatusFault(statusCode, { fromProxy: true }), null);
          },
          // Wrapped, because undici takes its own socket error as a reason to connect again.
          (cause) => callback(new Error(errorMessage(cause), { cause }), null),
        );
    };
  }
}
