import type { ContentfulStatusCode } from 'hono/utils/http-status';
import { Refusal } from '../../http/refusal.js';
import { type RouteContext, readForm } from '../../http/routes.js';
import { recordRefusal } from '../../session/refusals.js';
import { authenticateClient } from '../clients/authenticate.js';
import type { Client } from '../clients/clients.js';
import { errorFields, OAuthError } from '../errors.js';
import type { OAuthParts } from '../parts.js';

/** These endpoints read no cookie, so a client that runs in a page on any site may call them. */
export const ANY_ORIGIN = { 'access-control-allow-origin': '*' };

const HEADERS = { ...ANY_ORIGIN, pragma: 'no-cache' };

type Endpoint = (context: RouteContext) => Promise<Response>;

/** Answers in JSON, with errors as in RFC 6749 section 5.2. */
export function jsonEndpoint({ telemetry }: OAuthParts, answer: (context: RouteContext) => Promise<object>): Endpoint {
  return async (context) => {
    try {
      return context.json(await answer(context), 200, HEADERS);
    } catch (error) {
      const refusal = Refusal.from(error);
      recordRefusal(telemetry, context.env.call, refusal);
      const status = refusal.status as ContentfulStatusCode;
      return context.json(errorFields(refusal), status, { ...HEADERS, ...refusal.headers });
    }
  };
}

/** An endpoint to which an authenticated client posts a form. */
export function clientEndpoint(
  parts: OAuthParts,
  answer: (client: Client, form: URLSearchParams, context: RouteContext) => Promise<object>,
): Endpoint {
  return jsonEndpoint(parts, async (context) => {
    const { call } = context.env;
    if (call.method !== 'POST' || !/^application\/x-www-form-urlencoded\b/i.test(call.headers['content-type'] ?? '')) {
      throw new OAuthError('invalid_request', 'Send a POST with an application/x-www-form-urlencoded body.');
    }
    const form = await readForm(context);
    return answer(await authenticateClient(parts.clients, call, form), form, context);
  });
}
