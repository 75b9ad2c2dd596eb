import type { ServerResponse } from 'node:http';
import type { Call } from './call.js';

/** An HTTP/1.0 client would take an interim reply for the final one (RFC 9110 section 15.2). */
export function acceptsInterimReplies({ request }: Call): boolean {
  return request.httpVersion !== '1.0';
}

/** Tells a client that waits for "100 Continue" to send its body. */
export function continueIfExpected(call: Call, response: ServerResponse): void {
  if (call.headers.expect && acceptsInterimReplies(call)) response.writeContinue();
}
