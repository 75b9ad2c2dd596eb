import { once } from 'node:events';
import { connect, isIP, type Socket } from 'node:net';
import { connect as connectTls } from 'node:tls';
import { Client, ResultCodeError } from 'ldapts';
import { describeError } from '../../../faults/fault.js';
import type { LdapSettings } from './settings.js';

const START_TLS = '1.3.6.1.4.1.1466.20037';

/** Lends `use` a new connection, with TLS as the settings say. It is cut when `signal` aborts. */
export async function withConnection<T>(
  { url, insecure, ca }: LdapSettings,
  signal: AbortSignal,
  use: (client: Client) => Promise<T>,
): Promise<T> {
  signal.throwIfAborted();
  const { host, port, ldaps } = url;
  let socket: Socket = connect({ host, port, noDelay: true }).on('error', ignore);
  const cut = (): void => void socket.destroy();
  signal.addEventListener('abort', cut);
  try {
    await once(socket, 'connect', { signal });
    if (!ldaps && !insecure) await step('StartTLS', requestTls(socket));
    if (ldaps || !insecure) {
      const servername = isIP(host) ? undefined : host;
      // Each certificate in `ca` is trusted, whether or not it is a root.
      const trust = { ca, allowPartialTrustChain: ca !== undefined, rejectUnauthorized: true };
      socket = connectTls({ socket, host, servername, ...trust }).on('error', ignore);
      await step('the TLS handshake', once(socket, 'secureConnect', { signal }));
    }
    const client = clientOver(socket);
    try {
      return await use(client);
    } finally {
      await client.unbind().catch(ignore);
    }
  } finally {
    signal.removeEventListener('abort', cut);
    cut();
  }
}

/**
 * The client that asks is thrown away, and with it any bytes that followed the reply in clear. The library's own
 * `startTLS` keeps them, and would take them for the start of the answer to a bind.
 */
async function requestTls(socket: Socket): Promise<void> {
  await clientOver(socket).exop(START_TLS);
  socket.removeAllListeners('data');
}

/** Left to itself, the library replaces a lost connection with one that has neither TLS nor a bind. */
function clientOver(socket: Socket): Client {
  const createConnection = (): Socket => {
    if (socket.readyState !== 'open') throw new Error('the server closed the connection');
    return socket;
  };
  return new Client({ url: 'ldap://unused.invalid', createConnection });
}

/** Words a failure for the operator: what was tried, and what came of it. */
export async function step<T>(tried: string, work: Promise<T>): Promise<T> {
  try {
    return await work;
  } catch (error) {
    const result = error instanceof ResultCodeError ? `${error.name.replace(/Error$/, '')}: ` : '';
    throw new Error(
      `${tried} failed: ${result}${describeError(error)
        .replace(/[\s\0]+/g, ' ')
        .trim()}`,
    );
  }
}

/** An error on a socket also fails whatever is waiting for that socket, and is reported there. */
function ignore(): void {}
