import { withoutBearerProtocol } from '../authn/websocket.js';
import type { Cookies } from '../http/cookies.js';
import { peerAddress } from '../http/trusted-proxies.js';
import { namedByConnection, treatmentOf } from './header-names.js';
import { nextMaxForwards, viaOf } from './hops.js';
import type { Admission } from './upstream.js';

export interface HeaderPolicy {
  readonly cookies: Cookies;
  /** The Host header for the upstream. Absent: the client's. */
  readonly host?: string;
  /** Rules tell methods apart, so the app must not be told to read the method as another. */
  readonly judgesMethods: boolean;
  /** The identity headers include an Authorization, so the client's never passes. */
  readonly replacesAuthorization?: boolean;
}

/** The headers for the upstream: names and values, in turn. Postern's own come last, so no client can strip one. */
export function requestHeaders({ call, caller, identity }: Admission, policy: HeaderPolicy): string[] {
  const raw = call.request.rawHeaders;
  const hopByHop = namedByConnection(call.headers.connection);
  let dropAuthorization = policy.replacesAuthorization || caller.via === 'bearer' || caller.via === 'basic';
  const lines = ['host', policy.host ?? call.host];
  for (let at = 0; at < raw.length; at += 2) {
    const name = raw[at] as string;
    const value = raw[at + 1] as string;
    if (hopByHop?.includes(name.toLowerCase())) continue;
    switch (treatmentOf(name)) {
      case 'pass':
        lines.push(name, value);
        break;
      case 'from-proxy':
        if (call.proxied) lines.push(name, value);
        break;
      case 'method-override':
        if (!policy.judgesMethods) lines.push(name, value);
        break;
      case 'authorization':
        if (!dropAuthorization) lines.push(name, value);
        // Postern looked only at the first.
        dropAuthorization = true;
        break;
      case 'max-forwards':
        lines.push(name, nextMaxForwards(call, value));
        break;
      case 'cookie':
        pushUnlessEmpty(lines, name, policy.cookies.withoutOwn(value));
        break;
      case 'protocols':
        pushUnlessEmpty(lines, name, withoutBearerProtocol(value));
        break;
    }
  }
  const earlierHops = call.proxied && call.headers['x-forwarded-for'];
  lines.push('X-Forwarded-For', earlierHops ? `${earlierHops}, ${peerAddress(call.socket)}` : call.address);
  lines.push('X-Forwarded-Proto', call.scheme, 'X-Forwarded-Host', call.host, 'X-Request-Id', call.id);
  lines.push('Via', viaOf(call));
  for (const line of identity) lines.push(line);
  return lines;
}

function pushUnlessEmpty(lines: string[], name: string, value: string): void {
  if (value !== '') lines.push(name, value);
}
