import type { Dispatcher } from 'undici';
import buildConnector from 'undici/lib/core/connect.js';
import Pool from 'undici/lib/dispatcher/pool.js';

/** Shorter than common servers' idle limits (gunicorn's is 2 s), unless the upstream announces its own. */
const IDLE_MS = 1500;
const CONNECT_TIMEOUT_MS = 10_000;
const MAX_REPLY_HEADER_BYTES = 256 * 1024;

export interface Endpoint {
  readonly origin: string;
  readonly socketPath?: string;
  /** PEM. Absent: the public CAs. */
  readonly ca?: string;
  /** A client certificate and its key, as PEM. */
  readonly cert?: string;
  readonly key?: string;
}

export function openPool({ origin, socketPath, ca, cert, key }: Endpoint): Dispatcher {
  const connect = buildConnector({ socketPath, ca, cert, key, timeout: CONNECT_TIMEOUT_MS });
  return new Pool(origin, {
    // The certificate must be for the upstream's URL, not for a Host header that the client chose.
    connect: (options, callback) => connect({ ...options, servername: undefined }, callback),
    bodyTimeout: 0,
    keepAliveTimeout: IDLE_MS,
    maxHeaderSize: MAX_REPLY_HEADER_BYTES,
  });
}
