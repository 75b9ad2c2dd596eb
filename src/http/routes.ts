import { type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from 'node:http';
import { type Context, Hono } from 'hono';
import { lazyImport } from '../files/lazy-import.js';
import { cutReply } from './abort.js';
import { readUpTo } from './body.js';
import type { Call } from './call.js';
import { continueIfExpected } from './expect.js';
import { endAfterRequestBody } from './lingering-close.js';
import { Refusal } from './refusal.js';

/** What every route off the hot path is given. A route refuses by throwing a `Refusal`. */
interface RouteEnv {
  Bindings: { call: Call; incoming: IncomingMessage; outgoing: ServerResponse };
}
export type Routes = Hono<RouteEnv>;
export type RouteContext = Context<RouteEnv>;

export type Handler = (call: Call, response: ServerResponse) => void;
export type Refuse = (call: Call, response: ServerResponse, refusal: Refusal) => void;

const MAX_FORM_BYTES = 256 * 1024;

/** Sent with everything that Postern answers itself. */
export const OWN_HEADERS: Readonly<Record<string, string>> = {
  'cache-control': 'no-cache, no-store, max-age=0, must-revalidate',
  'x-frame-options': 'DENY',
  'x-content-type-options': 'nosniff',
  // Not `no-referrer`, with which browsers send `Origin: null` on a form's POST.
  'referrer-policy': 'same-origin',
};

/** It brings Node.js's whole Fetch API with it, which neither a start nor the hot path needs. */
const loadAdapter = lazyImport(() => import('./fetch-adapter.js'));

export function createRoutes(): Routes {
  return new Hono<RouteEnv>();
}

/** Serves groups of routes. What none of them matches, and whatever one throws, goes to `refuse`. */
export function serveRoutes(groups: readonly Routes[], refuse: Refuse): Handler {
  const app = createRoutes();
  for (const group of groups) app.route('/', group);
  app.notFound(() => {
    throw new Refusal('not_found', 'There is nothing at this address. Check it for a typing mistake.', 'no such route');
  });
  app.onError((error) => {
    throw error;
  });
  return (call, outgoing) => {
    for (const [name, value] of Object.entries(OWN_HEADERS)) outgoing.setHeader(name, value);
    outgoing.setHeader('x-request-id', call.id);
    continueIfExpected(call, outgoing);
    const answer = async (request: Request): Promise<Response> =>
      app.fetch(request, { call, incoming: call.request, outgoing });
    const fail = (error: unknown): void => refuse(call, outgoing, Refusal.from(error));
    loadAdapter().then(({ answerWith }) => answerWith(answer, call.request, outgoing, fail), fail);
  };
}

/** The fields of a posted form. */
export async function readForm({ env: { incoming } }: RouteContext): Promise<URLSearchParams> {
  const tooLarge = new Refusal('too_large', 'The form is larger than 256 KiB. Send less.', 'the form is too large');
  if (Number(incoming.headers['content-length']) > MAX_FORM_BYTES) throw tooLarge;
  const body = await readUpTo(MAX_FORM_BYTES, incoming.iterator({ destroyOnReturn: false })).catch(() => {
    throw new Refusal('bad_request', 'The form did not arrive whole. Send it again.', 'the client left mid-form');
  });
  if (!body) throw tooLarge;
  return new URLSearchParams(body.toString());
}

export function setCookie(context: RouteContext, cookie: string): void {
  context.header('set-cookie', cookie, { append: true });
}

/** Answers with no router. If a reply has already begun, it can only be cut. */
export function reply(
  call: Call,
  response: ServerResponse,
  status: number,
  headers: OutgoingHttpHeaders,
  body: string,
): void {
  if (response.headersSent) {
    cutReply(call.socket, response);
    return;
  }
  const length = Buffer.byteLength(body);
  response.writeHead(status, STATUS_CODES[status], {
    ...OWN_HEADERS,
    'x-request-id': call.id,
    ...headers,
    'content-length': length,
  });
  endAfterRequestBody(response, body);
}
