// Sends one request, directly or through a proxy, on connections that are kept open.
// It uses node:http because loading undici, and waiting for its WebAssembly at exit, adds 100 ms to a download.
import { Agent, type ClientRequest, type IncomingMessage, type RequestOptions, request } from 'node:http';
import { isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import type { Environment } from '../../../support/process.ts';
import { loginOf } from '../credentials.ts';
import { trustedAuthorities } from './certificates.ts';
import { HttpStatusError } from './download-errors.ts';
import { proxyFor, withoutBrackets } from './proxy.ts';

export type RequestHeaders = Record<string, string | undefined>;

/** The value of an Authorization header for the credentials in a URL. */
export function basicAuthorization(url: URL): string | undefined {
  const login = loginOf(url);
  return login && `Basic ${Buffer.from(`${login.user}:${login.password}`).toString('base64')}`;
}

function proxyHeaders(proxy: URL, host: string): RequestHeaders {
  return { host, 'proxy-authorization': basicAuthorization(proxy) };
}

/** By default Node tries each address of a host for 250 ms, which on a slow network is too short for all of them. */
const ADDRESS_TIMEOUT_MS = 1500;

export class Connections {
  readonly #env: Environment;
  readonly #agents = new Map<string, Agent>();
  /** Ends the CONNECT requests that are still waiting, which no agent knows about. */
  readonly #closer = new AbortController();

  constructor(env: Environment) {
    this.#env = env;
    process.getBuiltinModule('node:events').setMaxListeners(0, this.#closer.signal);
  }

  get(url: URL, headers: RequestHeaders, signal: AbortSignal): Promise<IncomingMessage> {
    const proxy = proxyFor(url, this.#env);
    const path = url.pathname + url.search;
    return new Promise((resolve, reject) => {
      // Plain HTTP uses no CONNECT tunnel, because proxies usually allow tunnels only to port 443.
      const sent =
        proxy && url.protocol === 'http:'
          ? this.#send(proxy, { path: url.origin + path, signal }, { ...headers, ...proxyHeaders(proxy, url.host) })
          : this.#send(url, { path, signal }, headers, proxy);
      sent.on('response', resolve).on('error', reject);
    });
  }

  close(): void {
    for (const agent of this.#agents.values()) agent.destroy();
    this.#closer.abort();
  }

  #send(server: URL, options: RequestOptions, headers: RequestHeaders, tunnelThrough?: URL): ClientRequest {
    const { protocol, port } = server;
    const hostname = withoutBrackets(server.hostname);
    const given = Object.fromEntries(Object.entries(headers).filter(([, value]) => value !== undefined));
    // By default Node takes the TLS server name from the Host header, which does not match a proxy's certificate.
    const address = { protocol, hostname, port, servername: isIP(hostname) ? '' : hostname };
    return request({ ...options, ...address, headers: given, agent: this.#agent(protocol, tunnelThrough) }).end();
  }

  #agent(protocol: string, tunnelThrough: URL | undefined): Agent {
    const key = `${protocol} ${tunnelThrough?.href}`;
    const agent = this.#agents.get(key) ?? this.#createAgent(protocol, tunnelThrough);
    this.#agents.set(key, agent);
    return agent;
  }

  #createAgent(protocol: string, tunnelThrough: URL | undefined): Agent {
    const options = { keepAlive: true, autoSelectFamilyAttemptTimeout: ADDRESS_TIMEOUT_MS };
    if (protocol === 'http:') return new Agent(options);
    // Set explicitly, so that a NODE_TLS_REJECT_UNAUTHORIZED meant for another program does not turn the check off.
    const tls = { secureContext: trustedAuthorities(this.#env), rejectUnauthorized: true };
    const agent = new (process.getBuiltinModule('node:https').Agent)({ ...options, ...tls });
    if (!tunnelThrough) return agent;
    const createConnection = (target: ConnectionOptions, done: (error: unknown, socket?: Duplex) => void) => {
      this.#openTunnel(tunnelThrough, target).then((socket) => done(null, socket), done);
    };
    return Object.assign(agent, { createConnection });
  }

  async #openTunnel(proxy: URL, target: ConnectionOptions): Promise<Duplex> {
    const { host = '', port } = target;
    const path = `${isIP(host) === 6 ? `[${host}]` : host}:${port}`;
    const socket = await new Promise<Duplex>((resolve, reject) => {
      this.#send(proxy, { method: 'CONNECT', path, signal: this.#closer.signal }, proxyHeaders(proxy, path))
        .on('error', reject)
        .on('connect', ({ statusCode = 0 }, tunnel) => {
          if (statusCode === 200) return resolve(tunnel);
          tunnel.on('error', () => undefined).destroy();
          reject(new HttpStatusError(statusCode, { fromProxy: true }));
        });
    });
    return process.getBuiltinModule('node:tls').connect({ ...target, socket });
  }
}
