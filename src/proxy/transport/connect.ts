import { isIP, type OnReadOpts, type Socket } from 'node:net';
import { connect as connectTls, createSecureContext, type SecureContext } from 'node:tls';
import { bareHostOf } from '../../http/hosts.js';
import { TimeoutError } from './messages.js';
import { TcpSocket } from './tcp-socket.js';
import { UpstreamSocket } from './upstream-socket.js';

const CONNECT_TIMEOUT_MS = 10_000;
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

/** Opens a connection. Over TLS, it resolves only when the upstream's certificate has been verified. */
export type Connect = () => Promise<UpstreamSocket>;

type OpenSocket = (onread: OnReadOpts, onReady: () => void) => Socket;

interface Address {
  readonly host: string;
  readonly port: number;
  readonly path?: string;
}

export function connectorFor(endpoint: Endpoint): Connect {
  const url = new URL(endpoint.origin);
  const secure = url.protocol === 'https:';
  const port = Number(url.port || (secure ? 443 : 80));
  const address = { host: bareHostOf(url), port, path: endpoint.socketPath };
  const open = secure ? overTls(address, endpoint) : overTcp(address);

  return () =>
    new Promise((resolve, reject) => {
      const onReady = (): void => {
        clearTimeout(timer);
        socket.off('error', onError);
        socket.setNoDelay(true);
        socket.setKeepAlive(true, TCP_KEEP_ALIVE_MS);
        resolve(upstream);
      };
      const onError = (error: Error): void => {
        clearTimeout(timer);
        upstream.destroy();
        reject(error);
      };
      const upstream = new UpstreamSocket((onread) => open(onread, onReady));
      const socket = upstream.socket.on('error', onError);
      const timer = setTimeout(() => onError(new TimeoutError('a connection')), CONNECT_TIMEOUT_MS);
    });
}

function overTcp(address: Address): OpenSocket {
  return (onread, onReady) => {
    const options = { onread, allowHalfOpen: true };
    return new TcpSocket(options).connect(address, onReady);
  };
}

function overTls(address: Address, { ca, cert, key }: Endpoint): OpenSocket {
  // The certificate must be for the upstream's URL, not for a Host header that the client chose.
  const servername = isIP(address.host) ? undefined : address.host;
  let secureContext: SecureContext | undefined;
  let resumable: { readonly session: Buffer; readonly until: number } | undefined;

  return (onread, onReady) => {
    // As in Kubernetes, each certificate in `ca` is trusted, whether or not it is a root.
    secureContext ??= createSecureContext({ ca, cert, key, allowPartialTrustChain: ca !== undefined });
    const began = performance.now();
    const offered = resumable && began < resumable.until ? resumable : undefined;
    const options = { ...address, servername, secureContext, ALPNProtocols: ['http/1.1'], onread, allowHalfOpen: true };
    const socket = connectTls({ ...options, session: offered?.session }, onReady);
    socket.on('session', (session: Buffer) => {
      const until = offered && socket.isSessionReused() ? offered.until : began + RESUME_MS;
      resumable = { session, until };
    });
    // The session may be what the upstream rejected, so it is forgotten before the request is tried again.
    socket.on('error', () => {
      resumable = undefined;
    });
    return socket;
  };
}
