import { randomUUID } from 'node:crypto';
import type { IncomingHttpHeaders, IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { detached } from './detached.js';
import { Memo } from './memo.js';
import { peerAddress, type TrustedProxies } from './trusted-proxies.js';

/** One request, as the client made it. Behind a trusted proxy, that is before the proxy. */
export interface Call {
  readonly id: string;
  readonly request: IncomingMessage;
  readonly socket: Socket;
  readonly headers: IncomingHttpHeaders;
  readonly method: string;
  /** The path and query, exactly as received. */
  readonly url: string;
  /** The path, exactly as received. */
  readonly path: string;
  readonly scheme: 'http' | 'https';
  /** As received, with its port. */
  readonly host: string;
  /** The client's address. */
  readonly address: string;
  /** Whether the peer is a trusted proxy. */
  readonly proxied: boolean;
  /** The protocol that the client asks to switch to, if Postern tunnels it. */
  readonly upgrade?: string;
  /** Set when an open stream is judged again. An `idle` one does not keep its session alive. */
  recheck?: 'idle' | 'active';

  // What the pipeline has learnt so far, for logs and refusals.
  upstream?: string;
  user?: string;
  impersonatedUser?: string;
  /** Why the session cookie that came with the request no longer counts. */
  sessionEnded?: string;
}

const REQUEST_ID = /^[\w.:-]{1,128}$/;
const ABSOLUTE_FORM = /^https?:\/\/([^/?#]*)(\/.*)$/i;

export function callOf(request: IncomingMessage, proxies: TrustedProxies, upgrade?: string): Call {
  const { headers, socket } = request;
  const proxied = proxies.includePeer(socket);
  // RFC 9112 section 3.2.2: the host in an absolute target wins over the Host header.
  const absolute = request.url?.[0] === '/' ? null : ABSOLUTE_FORM.exec(request.url ?? '');
  const url = absolute?.[2] ?? request.url ?? '';
  const scheme = proxied ? lastOf(headers['x-forwarded-proto']) : undefined;
  const id = proxied ? lastOf(headers['x-request-id']) : undefined;
  return {
    id: id && REQUEST_ID.test(id) ? id : randomUUID(),
    request,
    socket,
    headers,
    method: request.method ?? 'GET',
    url,
    path: pathOf(url),
    scheme: (scheme ? scheme === 'https' || scheme === 'wss' : (socket as TLSSocket).encrypted) ? 'https' : 'http',
    host: (proxied && lastOf(headers['x-forwarded-host'])) || (absolute?.[1] ?? headers.host ?? ''),
    address: proxied ? proxies.clientOf(socket, headers['x-forwarded-for']) : peerAddress(socket),
    proxied,
    upgrade,
    recheck: undefined,
    upstream: undefined,
    user: undefined,
    impersonatedUser: undefined,
    sessionEnded: undefined,
  };
}

export function pathOf(url: string): string {
  const query = url.indexOf('?');
  return query < 0 ? url : url.slice(0, query);
}

export function hasBody(headers: IncomingHttpHeaders): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

const hostnames = new Memo<string>();
const withoutPort = (host: string): string => detached(host.replace(/\.?(:\d*)?$/, '').toLowerCase());

/** In lower case, with no port and no final dot. */
export function hostnameOf(host: string): string {
  return hostnames.get(host, withoutPort, host);
}

/** Whether a browser is loading a page, and so can be sent to sign in. */
export function isNavigation({ method, headers, upgrade }: Call): boolean {
  if ((method !== 'GET' && method !== 'HEAD') || upgrade) return false;
  // Browsers send this header to secure origins only. Node.js's fetch sends "cors", whatever it is loading.
  const mode = headers['user-agent'] === 'node' ? undefined : headers['sec-fetch-mode'];
  return mode ? mode === 'navigate' : !headers['x-requested-with'] && (headers.accept ?? '').includes('text/html');
}

/** The value that the nearest proxy added. */
function lastOf(header: string | string[] | undefined): string | undefined {
  return typeof header === 'string' ? header.slice(header.lastIndexOf(',') + 1).trim() : undefined;
}
