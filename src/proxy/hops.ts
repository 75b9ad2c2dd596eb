// What RFC 9110 section 7.6 asks of each hop between a client and an app: Via, Max-Forwards and an end to loops.
import type { ServerResponse } from 'node:http';
import type { Call } from '../http/call.js';
import { Refusal } from '../http/refusal.js';
import { reply } from '../http/routes.js';

/** A request may rightly pass several Posterns, such as a front one and a sidecar, but not this many. */
const MAX_OWN_HOPS = 10;
const OWN_HOP = /\d postern\b/g;

/** Postern's entry in the `Via` header. It names the version of HTTP in which the request was received. */
export function viaOf({ request }: Call): string {
  return request.httpVersion === '1.1' ? '1.1 postern' : `${request.httpVersion} postern`;
}

/** Refuses a request that an upstream keeps sending back to Postern. */
export function checkLoop({ headers: { via } }: Call): Refusal | undefined {
  const hops = via?.match(OWN_HOP)?.length ?? 0;
  if (hops < MAX_OWN_HOPS) return undefined;
  return new Refusal(
    'bad_gateway',
    "The request is going round in a loop. Ask your administrator to check that the app's URL does not lead to Postern.",
    `its Via header names Postern ${hops} times`,
  );
}

/** The value of a `Max-Forwards` header for the next hop. */
export function nextMaxForwards(call: Call, value: string): string {
  const remaining = remainingHops(call, value);
  return remaining ? String(remaining - 1n) : value;
}

/** Answers a request that may not be forwarded any further, and returns whether it has. */
export function answerIfLastHop(call: Call, response: ServerResponse): boolean {
  if (remainingHops(call, call.headers['max-forwards']) !== 0n) return false;
  // The reply to TRACE would echo the request, cookies included, so Postern does not implement it.
  if (call.method === 'TRACE')
    reply(call, response, 501, { 'content-type': 'text/plain' }, 'Postern does not answer TRACE.\n');
  else reply(call, response, 200, {}, '');
  return true;
}

/** `Max-Forwards` applies only to OPTIONS and TRACE. */
function remainingHops({ method }: Call, value: string | string[] | undefined): bigint | undefined {
  if (method !== 'OPTIONS' && method !== 'TRACE') return undefined;
  return typeof value === 'string' && /^\d{1,20}$/.test(value) ? BigInt(value) : undefined;
}
