import type { z } from 'zod';
import { Outage } from '../../faults/outage.js';
import { createOutbound, jsonReply, type Outbound, type OutboundSettings } from '../../http/outbound.js';
import { withRetries } from './retry.js';

interface ApiServerSettings extends OutboundSettings {
  /** With no slash at the end. */
  readonly url: string;
  /** Postern's own token. */
  readonly token?: string;
}

interface ApiCall {
  /** Default: POST with a body, and GET without. */
  readonly method?: string;
  /** Sent as JSON, unless it is a form. */
  readonly body?: object;
  /** Sent in place of Postern's own. Empty: none. */
  readonly token?: string;
}

/** The API server of a cluster or a hub. Whatever goes wrong is an `Outage`. */
export class ApiServer {
  private readonly outbound: Outbound;

  constructor(private readonly settings: ApiServerSettings) {
    this.outbound = createOutbound(settings);
  }

  /** @param target A path on this server, or a whole URL. */
  send(
    target: string,
    { body, method = body ? 'POST' : 'GET', token = this.settings.token }: ApiCall = {},
  ): Promise<Response> {
    const isJson = body !== undefined && !(body instanceof URLSearchParams);
    return this.outbound.fetch(target.startsWith('/') ? this.settings.url + target : target, {
      method,
      headers: {
        accept: 'application/json',
        ...(isJson && { 'content-type': 'application/json' }),
        ...(token && { authorization: `Bearer ${token}` }),
      },
      body: isJson ? JSON.stringify(body) : (body as URLSearchParams | undefined),
    });
  }

  /** Like `send`, for a call that changes nothing. It is tried again if the server is busy or does not answer. */
  query(target: string, call?: ApiCall): Promise<Response> {
    return withRetries(() => this.send(target, call));
  }

  /** @param what What was asked, for the log. A refusal's `Status` is quoted, since it names the missing right. */
  async read<T>(reply: Response, schema: z.ZodType<T>, what: string): Promise<T> {
    const { dependency } = this.settings;
    if (reply.ok) return jsonReply(new Response(reply.body), schema, dependency, what);
    const status = (await reply.json().catch(() => undefined)) as { message?: unknown } | null | undefined;
    const detail = reply.status === 403 && status?.message ? `: ${String(status.message).slice(0, 500)}` : '';
    throw new Outage(dependency, `${what} answered ${reply.status}${detail}`);
  }

  close(): Promise<void> {
    return this.outbound.close();
  }
}
