// Reads the proxy variables as curl does.
import { BlockList, isIP } from 'node:net';
import { ModmakeError } from '../../../support/errors.ts';
import type { Environment } from '../../../support/process.ts';

export const withoutBrackets = (host: string): string => host.replace(/^\[|\]$/g, '');

function isInNetwork(address: string, network: string, bits: number): boolean {
  const family = isIP(address);
  if (family === 0 || isIP(network) !== family || bits > (family === 4 ? 32 : 128)) return false;
  const list = new BlockList();
  list.addSubnet(network, bits, family === 4 ? 'ipv4' : 'ipv6');
  return list.check(address, family === 4 ? 'ipv4' : 'ipv6');
}

function isExempt(url: URL, entry: string): boolean {
  const host = withoutBrackets(url.hostname).replace(/\.$/, '');
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (network !== undefined) return isInNetwork(host, withoutBrackets(network), Number(bits));
  const [, name = entry, port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? [];
  if (port !== undefined && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  const domain = withoutBrackets(name).replace(/^\*?\.|\.$/g, '');
  return entry === '*' || host === domain || (isIP(host) === 0 && host.endsWith(`.${domain}`));
}

export function proxyFor(url: URL, env: Environment): URL | undefined {
  const own = `${url.protocol.slice(0, -1)}_proxy`;
  // Under CGI, a request's Proxy header arrives as HTTP_PROXY.
  const isUsable = (name: string) => env[name]?.trim() && !(name === 'HTTP_PROXY' && env.REQUEST_METHOD);
  const variable = [own, own.toUpperCase(), 'all_proxy', 'ALL_PROXY'].find(isUsable);
  if (variable === undefined) return undefined;
  const exemptions = (env.no_proxy || env.NO_PROXY || '').toLowerCase().match(/[^\s,]+/g) ?? [];
  if (exemptions.some((entry) => isExempt(url, entry))) return undefined;

  const value = env[variable]?.trim() ?? '';
  const text = value.includes('://') ? value : `http://${value}`;
  if (/^https?:/i.test(text) && URL.canParse(text)) return new URL(text);
  throw new ModmakeError('bad-proxy', `${variable} is not the URL of an HTTP or HTTPS proxy`, {
    hint: 'write it as http://HOST:PORT, or http://USER:PASSWORD@HOST:PORT; SOCKS is not supported',
  });
}
