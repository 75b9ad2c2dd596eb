import { once } from 'node:events';
import { createServer, type Server, type ServerOptions } from 'node:http';
import { createServer as createTlsServer, type Server as TlsServer } from 'node:https';
import { type AddressInfo, createServer as createTcpServer, type Socket, type Server as TcpServer } from 'node:net';
import { type Address, formatAddress } from '../config/listen.js';
import { clientCertificateOptions } from '../http/client-certificate.js';
import type { ConnectionLimits } from './connection-limits.js';
import { Connections } from './connections.js';
import { IncomingRequest } from './incoming-request.js';
import { type RequestListener, upgradeListener } from './upgrade.js';

const OPTIONS: ServerOptions<typeof IncomingRequest> = {
  IncomingMessage: IncomingRequest,
  maxHeaderSize: 64 * 1024,
  // Postern checks this itself, since Node.js would go on to the requests behind the one that it refuses.
  requireHostHeader: false,
  headersTimeout: 30_000,
  requestTimeout: 0,
  connectionsCheckingInterval: 2000,
  // Longer than load balancers keep an idle connection (Google's: 600 s), so that they always close it first.
  keepAliveTimeout: 620_000,
};

export interface Credentials {
  readonly cert?: string;
  readonly key?: string;
  readonly clientCAs: readonly string[];
}

interface Handlers {
  readonly request: RequestListener;
  /** Whether upgrades are passed to `request` with their socket, so that it can tunnel them. */
  readonly tunnels?: boolean;
}

export interface Listener {
  readonly server: Server<typeof IncomingRequest>;
  readonly connections: Connections;
}

/** @param setting Names the listener in an error. */
export async function openListener(
  setting: string,
  address: Address,
  handlers: Handlers,
  limits: ConnectionLimits,
  tls?: Credentials,
): Promise<Listener> {
  const server = tls ? createTlsServer({ ...OPTIONS, handshakeTimeout: 30_000 }) : createServer(OPTIONS);
  if (tls) setCredentials(server, tls);
  server.on('secureConnection', parseFromStream);
  // Node.js would drop headers past its default count without a word. Their size is limited already.
  server.maxHeadersCount = 0;
  // A client that waits for "100 Continue" gets it only once its request has been admitted.
  server.on('request', handlers.request).on('checkContinue', handlers.request);
  if (handlers.tunnels) server.on('upgrade', upgradeListener(handlers.request));
  const connections = new Connections(server, limits);
  await bind(server, setting, address);
  return { server, connections };
}

/**
 * Node.js feeds its HTTP parser straight from TLS, and pauses that parser while an earlier reply waits to be sent. Bytes
 * that TLS has decrypted by then are taken for a parse error, and the upload is reset. Once a socket has had a `data`
 * listener, Node.js feeds the parser from the socket's stream instead, which holds such bytes until their turn.
 */
function parseFromStream(socket: Socket): void {
  const ignore = (): void => undefined;
  socket.on('data', ignore);
  socket.off('data', ignore);
}

/** Applies to new connections. */
export function setCredentials(server: Listener['server'], { cert, key, clientCAs }: Credentials): void {
  const { requestCert = false, ...options } = clientCertificateOptions(clientCAs);
  (server as TlsServer<typeof IncomingRequest>).setSecureContext({ cert, key, ...options });
  Object.assign(server, { requestCert, rejectUnauthorized: false });
}

/** Port 0 asks for any free port. It is chosen before anything is built, since the public URL may depend on it. */
export async function withPort(setting: string, address: Address): Promise<Address> {
  if (address.port !== 0) return address;
  const probe = createTcpServer();
  await bind(probe, setting, address);
  const { port } = probe.address() as AddressInfo;
  await once(probe.close(), 'close');
  return { ...address, port };
}

const BIND_ERRORS: Readonly<Record<string, string>> = {
  EADDRINUSE: 'the port is already in use. Stop what holds it, or choose another',
  EACCES: 'permission denied. Choose a port above 1023',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'the host name is not known',
};

async function bind(server: TcpServer, setting: string, address: Address): Promise<void> {
  try {
    await once(server.listen({ ...address, backlog: 4096 }), 'listening');
  } catch (error) {
    const { code = '', message } = error as NodeJS.ErrnoException;
    const place = `${formatAddress(address)} (listen.${setting}, --${setting}-address)`;
    throw new Error(`cannot listen on ${place}: ${BIND_ERRORS[code] ?? message}`);
  }
}
