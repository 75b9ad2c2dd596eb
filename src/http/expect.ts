import type { ServerResponse } from 'node:http';
import type { Call } from './call.js';

/** Tells a client that waits for "100 Continue" to send its body. HTTP/1.0 has no such reply (RFC 9110 section 15.2). */
export function continueIfExpected({ headers, request }: Call, response: ServerResponse): void {
  if (headers.expect && request.httpVersion !== '1.0') response.writeContinue();
}
