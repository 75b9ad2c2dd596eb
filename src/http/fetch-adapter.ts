import type { IncomingMessage, ServerResponse } from 'node:http';
import { getRequestListener } from '@hono/node-server';
import { RESPONSE_ALREADY_SENT } from '@hono/node-server/utils/response';

/** Answers one of Node.js's requests by a function of the Fetch API. If that rejects, `fail` must answer. */
export function answerWith(
  answer: (request: Request) => Promise<Response>,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
  fail: (error: unknown) => void,
): void {
  const orFail = (request: Request): Promise<Response> =>
    answer(request).catch((error) => {
      fail(error);
      return RESPONSE_ALREADY_SENT;
    });
  // Other libraries test `instanceof Response`, so the adapter must leave the globals alone.
  void getRequestListener(orFail, { overrideGlobalObjects: false })(incoming, outgoing);
}
