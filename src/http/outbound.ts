import { createSecureContext } from 'node:tls';
import type { Dispatcher } from 'undici';
import type { z } from 'zod';
import { Outage } from '../faults/outage.js';
import { lazyImport } from '../files/lazy-import.js';
import type { Environment } from '../settings/sources.js';
import { settingName, validate } from '../settings/validate.js';
import { readUpTo } from './body.js';
import { proxyFor } from './egress-proxy.js';

const DEFAULT_TIMEOUT_MS = 10_000;
const DEFAULT_MAX_BYTES = 2 * 2 ** 20;

const loadUndici = lazyImport(() => import('undici'));

export interface OutboundSettings {
  /** What is called, in words that a user may see, such as "GitHub". */
  readonly dependency: string;
  /** Read for `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`. */
  readonly env: Environment;
  /** PEM. Trusted in place of the public CAs. */
  readonly ca?: string;
  /** A client certificate and its key, as PEM. */
  readonly cert?: string;
  readonly key?: string;
  /** The name to expect in the server's certificate, if not the URL's host. */
  readonly servername?: string;
  /** Accepts any certificate. Only for a user who has asked for that by name. */
  readonly insecure?: boolean;
  /** Milliseconds for a whole call, from connecting to the last byte. */
  readonly timeout?: number;
  readonly maxBytes?: number;
}

export interface OutboundRequest {
  readonly method?: string;
  readonly headers?: Headers | Readonly<Record<string, string>>;
  readonly body?: string | URLSearchParams | Uint8Array | null;
  /** Returns a redirect like any other reply. It is still not followed. */
  readonly redirect?: 'manual';
}

export interface Outbound {
  /**
   * Resolves once the whole reply is in, whatever its status. Throws an `Outage` if the reply is missing, late, too
   * large or a redirect: following one would hand a credential to a server that nobody configured.
   */
  fetch(url: string | URL, call?: OutboundRequest): Promise<Response>;
  /** Lets the calls in flight finish. */
  close(): Promise<void>;
}

/** Postern's own calls to another service. Nothing is loaded until the first one. */
export function createOutbound(settings: OutboundSettings): Outbound {
  const { dependency, env, timeout = DEFAULT_TIMEOUT_MS, maxBytes = DEFAULT_MAX_BYTES } = settings;
  const dispatchers = new Map<string | undefined, Promise<Dispatcher>>();

  async function send(url: URL, call: OutboundRequest, signal: AbortSignal): Promise<Response> {
    const { method = 'GET', headers, body, redirect } = call;
    const proxy = proxyFor(url, env);
    const dispatcher = dispatchers.get(proxy) ?? createDispatcher(settings, proxy, timeout);
    dispatchers.set(proxy, dispatcher);
    // One that could not be made is made anew for the next call.
    dispatcher.catch(() => dispatchers.delete(proxy));
    const isForm = body instanceof URLSearchParams;
    const reply = await (await dispatcher).request({
      origin: url.origin,
      path: url.pathname + url.search,
      method,
      headers: {
        'user-agent': 'postern',
        ...(isForm && { 'content-type': 'application/x-www-form-urlencoded' }),
        ...Object.fromEntries(new Headers(headers)),
      },
      body: isForm ? body.toString() : body,
      signal,
    });
    const response = await readReply(reply, maxBytes);
    const location = response.status >= 300 && response.status < 400 && response.headers.get('location');
    if (location && !redirect) throw new Error(`the reply is a redirect to ${location.replace(/[?#].*/s, '')}`);
    return response;
  }

  return {
    async fetch(target, call = {}) {
      const url = new URL(target);
      const deadline = new AbortController();
      const timer = setTimeout(() => deadline.abort(new Error(`no full reply within ${timeout} ms`)), timeout);
      // undici looks at the signal only once it has a connection.
      const late = new Promise<never>((_, reject) => {
        deadline.signal.addEventListener('abort', () => reject(deadline.signal.reason));
      });
      try {
        return await Promise.race([send(url, call, deadline.signal), late]);
      } catch (cause) {
        throw new Outage(dependency, new Error(`${call.method ?? 'GET'} ${url.origin}${url.pathname}`, { cause }));
      } finally {
        clearTimeout(timer);
      }
    },
    async close() {
      const open = [...dispatchers.values()];
      dispatchers.clear();
      await Promise.allSettled(open.map(async (dispatcher) => (await dispatcher).close()));
    },
  };
}

/**
 * The body of a 200 reply, if it has the expected shape. Anything else is an `Outage` that quotes none of the body.
 * @param source What was asked, for the log.
 */
export async function jsonReply<T>(
  reply: Response,
  schema: z.ZodType<T>,
  dependency: string,
  source: string,
): Promise<T> {
  if (reply.status !== 200) throw new Outage(dependency, `${source} answered ${reply.status}`);
  const body: unknown = await reply.json().catch(() => {
    throw new Outage(dependency, `${source} did not answer with JSON`);
  });
  const result = validate(schema, body);
  if (!result.problems) return result.value;
  const problems = result.problems.slice(0, 3).map(({ path, message }) => `${settingName(path) || 'body'}: ${message}`);
  throw new Outage(dependency, `${source} gave an unusable reply (${problems.join('; ')})`);
}

async function createDispatcher(
  { ca, cert, key, servername, insecure }: OutboundSettings,
  proxy: string | undefined,
  timeout: number,
): Promise<Dispatcher> {
  const { Agent, Pool, ProxyAgent } = await loadUndici();
  // Made once: with the public CAs among them, it is too slow to make for each connection. As in Kubernetes,
  // each certificate in a bundle is trusted, whether or not it is a root.
  const tls = {
    secureContext: createSecureContext({ ca, cert, key, allowPartialTrustChain: ca !== undefined }),
    servername,
    timeout,
    rejectUnauthorized: !insecure,
  };
  if (!proxy) return new Agent({ connect: tls });
  return new ProxyAgent({
    uri: proxy,
    requestTls: tls,
    proxyTls: { timeout },
    clientFactory: (origin, options) => new Pool(origin, { ...options, headersTimeout: timeout }),
  });
}

async function readReply({ statusCode, headers, body }: Dispatcher.ResponseData, maxBytes: number): Promise<Response> {
  const bytes = await readUpTo(maxBytes, body);
  if (!bytes) throw new Error(`the reply is larger than ${maxBytes} bytes`);
  const lines = Object.entries(headers).flatMap(([name, values = []]) =>
    [values].flat().map((value): [string, string] => [name, value]),
  );
  return new Response(bytes.length > 0 ? bytes : null, { status: statusCode, headers: lines });
}
