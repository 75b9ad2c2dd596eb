import { BlockList, isIP } from 'node:net';
import type { Environment } from '../settings/sources.js';
import { isLoopback } from '../settings/values.js';
import { bareHostOf } from './hosts.js';

/**
 * The proxy that the environment names for a call to `url`, if any. The rules are Go's, which clusters rely on:
 * `NO_PROXY` may hold address ranges, and loopback is never proxied.
 */
export function proxyFor(url: URL, env: Environment): string | undefined {
  const variable = (name: string): string => env[name] || env[name.toLowerCase()] || '';
  const name = url.protocol === 'https:' ? 'HTTPS_PROXY' : 'HTTP_PROXY';
  const setting = variable(name).trim();
  if (!setting || isLoopback(url.hostname)) return undefined;
  const exceptions =
    variable('NO_PROXY')
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [];
  if (exceptions.some((exception) => covers(exception, url))) return undefined;
  const proxy = setting.includes('://') ? setting : `http://${setting}`;
  // The value may hold a password, so the message does not quote it.
  if (!URL.canParse(proxy)) throw new Error(`${name} is not a URL`);
  return proxy;
}

function covers(exception: string, url: URL): boolean {
  const host = bareHostOf(url);
  if (exception === '*' || exception === host) return true;
  if (exception.includes('/')) return inRange(host, exception);
  const [, domain, port] = /^(?:\*?\.)?(.*?)(?::(\d+))?$/.exec(exception) ?? [];
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  return url.hostname === domain || (!isIP(host) && host.endsWith(`.${domain}`));
}

function inRange(host: string, range: string): boolean {
  const [network = '', bits = ''] = range.split('/');
  const version = isIP(network);
  if (!version || version !== isIP(host) || !/^\d+$/.test(bits)) return false;
  if (Number(bits) > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const list = new BlockList();
  list.addSubnet(network, Number(bits), family);
  return list.check(host, family);
}
