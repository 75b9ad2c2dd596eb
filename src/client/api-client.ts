import { describeError } from '../faults/fault.js';
import { Outage } from '../faults/outage.js';
import { createOutbound, type Outbound, type OutboundRequest, type OutboundSettings } from '../http/outbound.js';
import type { Environment } from '../settings/sources.js';
import { isMapping } from '../settings/values.js';
import { type Connection, type ConnectionFlags, connectionOf } from './connection.js';

const TIMEOUT_MS = 60_000;
const MAX_REPLY_BYTES = 256 * 2 ** 20;

/** The server answered, but not with success. */
export class ServerError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

export function outboundFor({ cluster, cert, key }: Connection, env: Environment): OutboundSettings {
  const ca = cluster['certificate-authority-data'];
  return {
    dependency: cluster.server,
    env,
    ca: ca && Buffer.from(ca, 'base64').toString(),
    servername: cluster['tls-server-name'],
    insecure: cluster['insecure-skip-tls-verify'],
    cert,
    key,
    timeout: TIMEOUT_MS,
    maxBytes: MAX_REPLY_BYTES,
  };
}

/** Like `outbound.fetch`, with failures worded for a person at a terminal. */
export async function reach(outbound: Outbound, url: string | URL, call: OutboundRequest): Promise<Response> {
  try {
    return await outbound.fetch(url, call);
  } catch (error) {
    if (!(error instanceof Outage)) throw error;
    const cause = describeError((error.cause as Error).cause);
    const untrusted = /self.signed|unable to (verify|get)/.test(cause);
    const advice = untrusted ? ". Pass --certificate-authority; Postern's own CA is ca.crt in its store folder" : '';
    throw new Error(`cannot reach ${new URL(url).origin}: ${cause}${advice}`);
  }
}

/** Requests to the access API, as the user of one connection. */
export class ApiClient {
  private readonly outbound: Outbound;

  /** @param warn Takes the server's warnings. */
  constructor(
    readonly connection: Connection,
    env: Environment,
    private readonly actAs: Pick<ConnectionFlags, 'as'> = {},
    private readonly warn: (text: string) => void = () => {},
  ) {
    this.outbound = createOutbound(outboundFor(connection, env));
  }

  static from(flags: ConnectionFlags, env: Environment, warn?: (text: string) => void): ApiClient {
    return new ApiClient(connectionOf(flags, env), env, flags, warn);
  }

  get namespace(): string {
    return this.connection.namespace || 'default';
  }

  /** Sends JSON, and resolves to the JSON reply. Throws a `ServerError` with the server's message. */
  async send<T>(method: string, path: string, body?: unknown, headers: Record<string, string> = {}): Promise<T> {
    const { cluster, token } = this.connection;
    const reply = await reach(this.outbound, cluster.server + path, {
      method,
      headers: {
        accept: 'application/json',
        ...(body !== undefined && { 'content-type': 'application/json' }),
        ...(token && { authorization: `Bearer ${token}` }),
        ...(this.actAs.as && { 'impersonate-user': Buffer.from(this.actAs.as).toString('latin1') }),
        ...headers,
      },
      body: body === undefined ? undefined : JSON.stringify(body),
    });
    for (const [, text = ''] of reply.headers.get('warning')?.matchAll(/299 \S+ "((?:\\.|[^"])*)"/g) ?? []) {
      this.warn(text.replace(/\\(.)/g, '$1'));
    }
    const answer: unknown = await reply.json().catch(() => undefined);
    if (reply.ok && isMapping(answer)) return answer as T;
    if (reply.status === 401)
      throw new ServerError(401, `you are not signed in to ${cluster.server}. Run "postern login"`);
    if (isMapping(answer) && typeof answer.message === 'string') throw new ServerError(reply.status, answer.message);
    throw new ServerError(reply.status, `${cluster.server} answered ${reply.status}, and not as the access API would`);
  }

  /** Nothing if there is no such object. */
  async find<T>(path: string): Promise<T | undefined> {
    try {
      return await this.send<T>('GET', path);
    } catch (error) {
      if (error instanceof ServerError && error.status === 404) return undefined;
      throw error;
    }
  }
}
