import { once } from 'node:events';
import { createServer, IncomingMessage, type Server, type ServerOptions, type ServerResponse } from 'node:http';
import { createServer as createTlsServer, type Server as TlsServer } from 'node:https';
import { type AddressInfo, createServer as createTcpServer, type Socket, type Server as TcpServer } from 'node:net';
import { type Address, formatAddress } from '../config/listen.js';
import { clientCertificateOptions } from '../http/client-certificate.js';
import { trackConnections } from './shutdown.js';

/** Not `h2c`, which would carry further requests past the pipeline. A request that asks for it is served as it is. */
const TUNNELLED = /^(websocket|spdy\/3\.1)$/i;

/** Node.js reads `upgrade` to choose between its `request` and `upgrade` events. */
class Request extends IncomingMessage {
  declare asksUpgrade: boolean;

  get upgrade(): boolean {
    return this.asksUpgrade && (this.method === 'CONNECT' || TUNNELLED.test(this.headers.upgrade ?? ''));
  }

  set upgrade(asks: boolean) {
    this.asksUpgrade = asks;
  }
}

const OPTIONS: ServerOptions = {
  IncomingMessage: Request,
  maxHeaderSize: 64 * 1024,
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
  request(request: IncomingMessage, response: ServerResponse): void;
  upgrade?(request: IncomingMessage, socket: Socket, head: Buffer): void;
}

/** @param setting Names the listener in an error. */
export async function openListener(
  setting: string,
  address: Address,
  handlers: Handlers,
  tls?: Credentials,
): Promise<Server> {
  const server = tls ? createTlsServer({ ...OPTIONS, handshakeTimeout: 30_000 }) : createServer(OPTIONS);
  if (tls) setCredentials(server as TlsServer, tls);
  // Node.js would drop headers past its default count without a word. Their size is limited already.
  server.maxHeadersCount = 0;
  // A client that waits for "100 Continue" gets it only once its request has been admitted.
  server.on('request', handlers.request).on('checkContinue', handlers.request);
  if (handlers.upgrade) server.on('upgrade', handlers.upgrade);
  trackConnections(server);
  await bind(server, setting, address);
  return server;
}

/** Applies to new connections. */
export function setCredentials(server: TlsServer, { cert, key, clientCAs }: Credentials): void {
  const { requestCert = false, ...options } = clientCertificateOptions(clientCAs);
  server.setSecureContext({ cert, key, ...options });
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
