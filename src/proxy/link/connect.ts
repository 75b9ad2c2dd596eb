import { connect, isIP, type OnReadOpts, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';
import { bareHostOf } from '../../http/hosts.js';

const TCP_KEEP_ALIVE_MS = 60_000;
/** Resuming a TLS session checks no certificate, so it goes on for only this long after one was checked. */
const RESUME_MS = 60_000;

export interface Endpoint {
  readonly origin: string;
  readonly socketPath?: string;
  /** PEM. Absent: the public CAs. */
  readonly ca?: string;
  /** A client certificate and its key, as PEM. */
  readonly cert?: string;
  readonly key?: string;
}

/** Opens a connection. `ready` is called once it may be written to: over TLS, when its certificate has been verified. */
export type Connect = (onread: OnReadOpts, ready: () => void) => Socket;

export function connectorFor(endpoint: Endpoint): Connect {
  const url = new URL(endpoint.origin);
  const secure = url.protocol === 'https:';
  const host = bareHostOf(url);
  const address = { host, port: Number(url.port || (secure ? 443 : 80)), path: endpoint.socketPath };
  const open: Connect = secure ? overTls(address, endpoint) : (onread, ready) => connect({ ...address, onread }, ready);
  return (onread, ready) => open(onread, ready).setNoDelay(true).setKeepAlive(true, TCP_KEEP_ALIVE_MS);
}

function overTls(address: { host: string; port: number }, { ca, cert, key }: Endpoint): Connect {
  // The certificate must be for the upstream's URL, not for a Host header that the client chose.
  const servername = isIP(address.host) ? undefined : address.host;
  let secureContext: SecureContext | undefined;
  let resumable: { readonly session: Buffer; readonly until: number } | undefined;
  return (onread, ready) => {
    secureContext ??= createSecureContext({ ca, cert, key });
    const began = performance.now();
    const offered = resumable && began < resumable.until ? resumable : undefined;
    const options = { ...address, servername, secureContext, ALPNProtocols: ['http/1.1'], onread };
    const socket = connectTls({ ...options, session: offered?.session }, ready);
    socket.on('session', (session: Buffer) => {
      resumable = { session, until: offered && socket.isSessionReused() ? offered.until : began + RESUME_MS };
    });
    // The session may be what the upstream did not like. It is gone before the pool can repeat the request.
    return socket.on('error', () => {
      resumable = undefined;
    });
  };
}
